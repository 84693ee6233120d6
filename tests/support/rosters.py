"""The shift scheduling benchmark of Curtois and Qu (2014), read from its own files. It uses nothing from pacmarket.

A roster is a dict from a nurse and a day, counted from 0, to a kind of shift. Day 0 is a Monday.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

BEST_KNOWN = {1: 607, 2: 828, 4: 1716, 5: 1143, 7: 1056, 8: 1300}


class Contract(NamedTuple):
    """One nurse's limits. `max_shifts` has one for each kind of shift."""

    max_shifts: dict
    max_minutes: int
    min_minutes: int
    max_run: int
    min_run: int
    min_days_off: int
    max_weekends: int


class Instance(NamedTuple):
    """One problem.

    Attributes:
        minutes: The length of each kind of shift.
        may_not_follow: For each kind, the kinds that may not be worked on the next day.
        days_off: Pairs of a nurse and a day.
        on_requests: The cost of not working, by nurse, day and kind.
        off_requests: The cost of working, in the same way.
        cover: By day and kind: how many are needed, and the costs of each too few and each too many.
    """

    n_days: int
    minutes: dict
    may_not_follow: dict
    contracts: dict
    days_off: set
    on_requests: dict
    off_requests: dict
    cover: dict


def read_instance(path):
    """Return the problem in a file `original.txt`."""
    sections = {}
    for line in map(str.strip, path.read_text().splitlines()):
        if line.startswith("SECTION_"):
            rows = sections.setdefault(line.removeprefix("SECTION_"), [])
        elif line and not line.startswith("#"):
            rows.append(line.split(","))

    def requests(name):
        return {(nurse, int(day), kind): int(cost) for nurse, day, kind, cost in sections[name]}

    contracts = {}
    for nurse, max_shifts, *limits in sections["STAFF"]:
        pairs = [entry.split("=") for entry in max_shifts.split("|")]
        contracts[nurse] = Contract({kind: int(count) for kind, count in pairs}, *map(int, limits))
    return Instance(
        n_days=int(sections["HORIZON"][0][0]),
        minutes={kind: int(length) for kind, length, _ in sections["SHIFTS"]},
        may_not_follow={kind: set(later.split("|")) - {""} for kind, _, later in sections["SHIFTS"]},
        contracts=contracts,
        days_off={(nurse, int(day)) for nurse, *days in sections["DAYS_OFF"] for day in days},
        on_requests=requests("SHIFT_ON_REQUESTS"),
        off_requests=requests("SHIFT_OFF_REQUESTS"),
        cover={(int(day), kind): tuple(map(int, rest)) for day, kind, *rest in sections["COVER"]},
    )


def roster_from(bundles):
    """Return the roster for bundles such as {'Nurse A': ['03 Mar E']}, where the first of March is day 0."""
    entries = [
        ((nurse.removeprefix("Nurse "), int(shift.split()[0]) - 1), shift.split()[-1])
        for nurse, shifts in bundles.items()
        for shift in shifts
    ]
    roster = dict(entries)
    assert len(roster) == len(entries), "somebody has two shifts on one day"
    return roster


def broken_hard_rules(instance, roster):
    """Yield a nurse and a phrase for each hard rule that the roster breaks."""
    for nurse, contract in instance.contracts.items():
        kinds = [roster.get((nurse, day)) for day in range(instance.n_days)]
        if any(kinds[day] for other, day in instance.days_off if other == nurse):
            yield nurse, "a day off"
        if any(kind and later in instance.may_not_follow[kind] for kind, later in pairwise(kinds)):
            yield nurse, "a succession"
        if any(kinds.count(kind) > most for kind, most in contract.max_shifts.items()):
            yield nurse, "the shifts of one kind"
        if (
            not contract.min_minutes
            <= sum(instance.minutes[kind] for kind in kinds if kind)
            <= contract.max_minutes
        ):
            yield nurse, "the minutes"
        if len({day // 7 for day, kind in enumerate(kinds) if kind and day % 7 >= 5}) > contract.max_weekends:
            yield nurse, "the weekends"
        runs = [(works, len(list(days))) for works, days in groupby(map(bool, kinds))]
        if any(works and length > contract.max_run for works, length in runs):
            yield nurse, "a long run"
        # A run at either end may go on outside the roster.
        if any(
            length < (contract.min_run if works else contract.min_days_off) for works, length in runs[1:-1]
        ):
            yield nurse, "a short run"


def cover_penalty(instance, roster):
    """Return the cost of the shifts that have too few or too many nurses."""
    penalty = 0
    for (day, kind), (needed, under, over) in instance.cover.items():
        on_duty = sum(roster.get((nurse, day)) == kind for nurse in instance.contracts)
        penalty += under * max(needed - on_duty, 0) + over * max(on_duty - needed, 0)
    return penalty


def score(instance, roster):
    """Return the benchmark's score, which is the lower the better."""
    missed = sum(
        cost for (nurse, day, kind), cost in instance.on_requests.items() if roster.get((nurse, day)) != kind
    )
    forced = sum(
        cost for (nurse, day, kind), cost in instance.off_requests.items() if roster.get((nurse, day)) == kind
    )
    return missed + forced + cover_penalty(instance, roster)
