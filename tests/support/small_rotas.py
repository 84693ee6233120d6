"""Random tiny rotas with rules about time, penalties and gaps, and what brute force says of them.

A case judges a bundle by walking through its days, as a manager would. It uses the product only to build the
`pm.Market` and the last rota's outcome that are handed to the code under test.
"""

from datetime import date, timedelta
from functools import cache
from itertools import combinations, groupby, product
from typing import NamedTuple

import numpy as np

import pacmarket as pm

# This is a Friday, so that a few days can reach into two weekends.
FIRST_DATE = date(2027, 3, 5)
HOURS = {"early": (6, 14), "late": (14, 21.5), "night": (22, 31), "long": (8, 20)}
# What each kind of rule may have as its min and its max.
LIMITS = {
    "": [(None, 1), (2, None), (1, 2)],
    "hours": [(None, 16), (15.5, None), (8, 20)],
    "credits": [(None, 3.5), (2, None)],
    "days": [(None, 2), (2, 3)],
    "weekends": [(None, 1), (None, 0), (1, None), (2, None)],
    "days in a row": [(None, 1), (None, 2), (2, None), (2, 3), (3, None)],
    "days off in a row": [(None, 2), (None, 4), (2, None), (3, 5)],
    "hours of rest": [(11, None), (24, None), (40.5, None)],
    "then": [(None, 0), (None, 0), (None, 1), (1, None)],
}


class Shift(NamedTuple):
    """A shift on a day, which is counted from `FIRST_DATE`."""

    day: int
    kind: str

    @property
    def date(self):
        return FIRST_DATE + timedelta(self.day)

    @property
    def name(self):
        return f"{self.date:%d %b} {self.kind}"

    @property
    def start(self):
        return 24 * self.day + HOURS[self.kind][0]

    @property
    def end(self):
        return 24 * self.day + HOURS[self.kind][1]

    @property
    def credits(self):
        return 1.5 if self.kind == "night" else 1


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _draw_shifts(rng, days, count):
    choices = list(product(days, HOURS))
    return sorted(Shift(*choices[index]) for index in rng.permutation(len(choices))[:count])


def _market(players, shifts, **further):
    def clock(hour):
        return f"{int(hour) % 24:02}:{round(hour % 1 * 60):02}"

    return pm.Market(
        dict.fromkeys(players, 100),
        [shift.name for shift in shifts],
        days=[str(shift.date) for shift in shifts],
        time=["-".join(map(clock, HOURS[shift.kind])) for shift in shifts],
        tags=[shift.kind for shift in shifts],
        credits=[shift.credits for shift in shifts],
        **further,
    )


class Rota:
    """Two or three nurses, and five or six shifts. A bundle is a frozenset of `Shift`s.

    Attributes:
        market: The market, as the product takes it.
        ratings: The answers, by nurse and by the name of a shift.
        options: Further arguments for `pm.allocate`, which may allow gaps and name a last rota.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.players = ["Ann", "Bo", "Cy"][: _pick(rng, [2, 2, 3])]
        days = _pick(rng, [range(3), range(4), range(6), [0, 1, 2, 7, 8, 9]])
        self.shifts = _draw_shifts(rng, days, 8 - len(self.players))
        self.days = range(self.shifts[0].day, self.shifts[-1].day + 1)
        self.needed = {shift: _pick(rng, [0, 0, 1, 1, 1, 2]) for shift in self.shifts}
        self.copies = {shift: max(needed, _pick(rng, [1, 2])) for shift, needed in self.needed.items()}
        self.ratings = {
            player: {shift.name: _pick(rng, [0, 0, 1, 1, 2, 3, 5, -1, -2, "never"]) for shift in self.shifts}
            for player in self.players
        }
        self.rules = [self._draw_rule(rng, f"Rule {number}") for number in range(rng.integers(1, 4))]
        self.market = _market(
            self.players,
            self.shifts,
            copies=list(self.copies.values()),
            min_copies=list(self.needed.values()),
            rules=self.rules,
        )
        self.options = {"allow_gaps": bool(rng.random() < 0.7)}
        self.past = {}
        self.past_days = range(0)
        if rng.random() < 0.4:
            self._draw_last_rota(rng)
        self.breaches = cache(self._breaches)

    def _draw_rule(self, rng, name):
        kinds = sorted({shift.kind for shift in self.shifts})
        count = _pick(rng, list(LIMITS))
        low, high = _pick(rng, LIMITS[count])
        has_then = count == "then" or (count == "hours of rest" and rng.random() < 0.3)
        may_have_window = "row" not in count and "rest" not in count
        per = _pick(rng, ["player", "good", ""]) if count == "" else "player"
        return {
            "rule": name,
            "players": _pick(rng, [[], [], ["Bo"]]) if per == "player" else [],
            "goods": _pick(rng, [[], [], kinds[:1], kinds[-2:]]),
            "per": per,
            "min": low,
            "max": high,
            "within_days": _pick(rng, [None, None, 2, 3]) if may_have_window and per != "good" else None,
            "count": "" if count == "then" else count,
            "then": _pick(rng, [kinds[:1], kinds[-2:], kinds]) if has_then else [],
            "penalty": _pick(rng, [None, None, 0.5, 1, 4]),
        }

    def _draw_last_rota(self, rng):
        """Give Ann and Bo some shifts in the days before. Cy is new."""
        shifts = _draw_shifts(rng, range(self.days.start - 3, self.days.start), 5)
        self.past_days = range(shifts[0].day, self.days.start)
        for player in self.players[:2]:
            by_day = {shift.day: shift for shift in shifts if rng.random() < 0.6 and shift.kind != "long"}
            self.past[player] = [
                shift for shift in by_day.values() if shift.kind != "early" or len(by_day) == 1
            ]
        assigned = {player: [shift.name for shift in held] for player, held in self.past.items()}
        market = _market([*self.past, "Di"], shifts, copies=3, assigned=assigned)
        wishes = {
            "Di": {shifts[0].name: 1},
            **{player: dict.fromkeys(held, 1) for player, held in assigned.items()},
        }
        if any(assigned.values()):
            self.options["after"] = pm.allocate(market, wishes)
        else:
            self.past = {}

    # One nurse

    def value(self, player, bundle):
        return sum(self.ratings[player][shift.name] for shift in bundle)

    def _windows(self, rule):
        length = rule["within_days"]
        if length is None:
            return [self.days]
        starts = range(self.days.start, max(self.days.stop - length, self.days.start) + 1)
        return [range(start, start + length) for start in starts]

    def _breaches(self, player, bundle):
        """Return how far a bundle breaks each part of the nurse's own rules, by the rule's number and the part."""
        breaches = {}
        for number, rule in enumerate(self.rules):
            if rule["per"] == "player" and player in (rule["players"] or self.players):
                for part, amount in self._walk(rule, player, bundle):
                    if amount > 0:
                        breaches[number, part] = amount
        return breaches

    def _walk(self, rule, player, bundle):
        """Yield each part of one rule, and by how much it is broken, which may be negative."""
        everything = sorted([*self.past.get(player, ()), *bundle], key=lambda shift: shift.start)
        counted = _among(everything, rule["goods"])
        later = _among(everything, rule["then"])
        today = self.days.start
        if rule["count"] == "hours of rest":
            for shift in counted:
                following = next((other for other in later if other.start > shift.start), None)
                if following is not None and following.day >= today:
                    yield (shift, following), rule["min"] - (following.start - shift.end)
        elif "row" in rule["count"]:
            days = range(self.past_days.start, self.days.stop) if player in self.past else self.days
            yield from _walk_runs(rule, days, {shift.day for shift in counted}, today)
        else:
            for window in self._windows(rule):
                inside = [[shift for shift in shifts if shift.day in window] for shifts in (counted, later)]
                yield from _beyond_limits(rule, window, _count(rule, *inside))
            if rule["then"] and rule["max"] == 0:
                yield "from the last rota", sum(a.day + 1 == b.day == today for a in counted for b in later)

    def bundles(self, player):
        """Return every bundle that keeps the nurse's hard rules."""
        open_shifts = [shift for shift in self.shifts if self.ratings[player][shift.name] != "never"]
        subsets = (frozenset(shifts) for size in range(7) for shifts in combinations(open_shifts, size))
        return [
            bundle
            for bundle in subsets
            if not any(a.start < b.end and b.start < a.end for a, b in combinations(bundle, 2))
            and all(self.rules[number]["penalty"] is not None for number, _ in self.breaches(player, bundle))
        ]

    def better_bundles(self, player, bundle):
        """Return the bundles that the nurse prefers to this one, and that break no rule any further."""
        allowed = self.breaches(player, bundle)
        return [
            other
            for other in self.bundles(player)
            if self.value(player, other) > self.value(player, bundle)
            and all(amount <= allowed.get(part, 0) for part, amount in self.breaches(player, other).items())
        ]

    # Everybody

    def shared_breaches(self, allocation):
        """Return how far an allocation breaks each part of the rules on several nurses. Gaps have the number None."""
        holders = {shift: sum(shift in bundle for bundle in allocation) for shift in self.shifts}
        breaches = {(None, shift): needed - holders[shift] for shift, needed in self.needed.items()}
        for number, rule in enumerate(self.rules):
            counted = _among(self.shifts, rule["goods"])
            counts = {}
            if rule["per"] == "good":
                counts = {shift: holders[shift] for shift in counted}
            elif rule["per"] == "":
                counts = {
                    days: sum(holders[s] for s in counted if s.day in days) for days in self._windows(rule)
                }
            for where, count in counts.items():
                breaches |= {(number, part): amount for part, amount in _beyond_limits(rule, where, count)}
        return {part: amount for part, amount in breaches.items() if amount > 0}

    def keeps_shared_rules(self, allocation):
        if any(
            sum(shift in bundle for bundle in allocation) > copies for shift, copies in self.copies.items()
        ):
            return False
        return all(
            self.options["allow_gaps"] if number is None else self.rules[number]["penalty"] is not None
            for number, _ in self.shared_breaches(allocation)
        )

    def allocations(self):
        """Return every allocation that keeps the hard rules."""
        return list(filter(self.keeps_shared_rules, product(*map(self.bundles, self.players))))

    def gaps_and_penalty(self, allocation):
        breaches = list(self.shared_breaches(allocation).items())
        for player, bundle in zip(self.players, allocation, strict=True):
            breaches += self.breaches(player, bundle).items()
        gaps = sum(amount for (number, _), amount in breaches if number is None)
        return gaps, sum(
            amount * self.rules[number]["penalty"] for (number, _), amount in breaches if number is not None
        )

    def total(self, allocation):
        return sum(map(self.value, self.players, allocation))

    def allocation_of(self, outcome):
        by_name = {shift.name: shift for shift in self.shifts}
        return tuple(frozenset(map(by_name.get, outcome.bundles[player])) for player in self.players)

    def assert_sound(self, outcome):
        """Assert that the hard rules hold, that the breaches and who is exact are told truly, and nothing is wasted."""
        allocation = self.allocation_of(outcome)
        assert self.keeps_shared_rules(allocation)
        gaps, penalty = self.gaps_and_penalty(allocation)
        assert sum(breach.amount for breach in outcome.breaches if breach.is_gap) == gaps
        assert sum(breach.penalty or 0 for breach in outcome.breaches) == penalty

        allowed = self.shared_breaches(allocation)
        for i, player in enumerate(self.players):
            assert allocation[i] in self.bundles(player)
            prices = dict(
                zip(self.shifts, np.round(outcome.prices_for(i) / float(outcome.tick)), strict=True)
            )
            budget = round(outcome.budgets[i] / float(outcome.tick))
            better = self.better_bundles(player, allocation[i])
            assert outcome.exact[player] == all(sum(map(prices.get, bundle)) > budget for bundle in better)
            for bundle in better:
                moved = (*allocation[:i], bundle, *allocation[i + 1 :])
                is_free = all(
                    amount <= allowed.get(part, 0) for part, amount in self.shared_breaches(moved).items()
                )
                assert not (len(bundle - allocation[i]) == 1 and is_free and self.keeps_shared_rules(moved))


def _among(shifts, kinds):
    return [shift for shift in shifts if not kinds or shift.kind in kinds]


def _count(rule, shifts, later):
    """Return what a rule counts among these shifts."""
    if rule["then"]:
        return sum(first.day + 1 == second.day for first in shifts for second in later)
    return {
        "": len(shifts),
        "hours": sum(shift.end - shift.start for shift in shifts),
        "credits": sum(shift.credits for shift in shifts),
        "days": len({shift.day for shift in shifts}),
        "weekends": len({shift.date.isocalendar().week for shift in shifts if shift.date.weekday() >= 5}),
    }[rule["count"]]


def _beyond_limits(rule, where, count):
    if rule["min"] is not None:
        yield (where, "min"), rule["min"] - count
    if rule["max"] is not None:
        yield (where, "max"), count - rule["max"]


def _walk_runs(rule, days, worked, today):
    """Yield each day by which a run is too long, and each run that is too short and ends within this rota."""
    for is_worked, run in groupby(days, worked.__contains__):
        run_days = list(run)
        if is_worked != (rule["count"] == "days in a row"):
            continue
        if rule["max"] is not None:
            yield from ((day, 1) for day in run_days[rule["max"] :] if day >= today)
        is_inside = days.start < run_days[0] and today <= run_days[-1] + 1 < days.stop
        if rule["min"] is not None and is_inside:
            yield tuple(run_days), rule["min"] - len(run_days)
