"""`Edit`: one thing that the organiser changed by hand between an outcome and its amendment.

Budgets and prices cannot explain such a change, so each is recorded, and is named by `check` and on the public page.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from pacmarket.model.details import Details
from pacmarket.model.hours import credit_unit
from pacmarket.model.market import Market
from pacmarket.model.rule_columns import RULES
from pacmarket.model.timetable import parse_days, parse_time


class EditKind(StrEnum):
    """What was changed. Each value is as an outcome file stores it."""

    REMOVED = "removed"  # a player
    ADDED = "added"  # a player
    PLACED = "placed"  # a player, in a good
    NEW_GOOD = "new good"
    COPIES = "copies"  # of a good, which is cancelled if it then has 0
    RESCHEDULED = "rescheduled"  # a good has another time or room
    RULES = "rules"  # of a player or a good, or without a name those of the whole market


class Edit(NamedTuple):
    """One change.

    Attributes:
        kind: What was changed.
        name: The player or the good.
        before: The earlier number of copies, or the earlier days of a rescheduled good. For a removed player, it is
            `UNLISTED` if they were left out of the players, and not named as having left.
        after: The new number of copies, the good in which a player was placed, or the names of the rules that differ.
    """

    kind: EditKind
    name: str
    before: str = ""
    after: str = ""

    @staticmethod
    def from_record(record: Sequence[object]) -> "Edit":
        """Return the edit that an outcome file stores. Raise `ValueError` if the record is not one."""
        kind, name, before, after = map(str, record)
        edit = Edit(EditKind(kind), name, before, after)
        if edit.kind is EditKind.COPIES and min(int(before), int(after)) < 0:
            raise ValueError(kind)
        return edit


UNLISTED = "unlisted"
EDITED_RULES_FILE = Edit(EditKind.RULES, "", after="the rules file")
# A change in these columns is a new time, and no new rule.
_TIMETABLE = ("days", "time")


def edits_of_goods(old: Market, new: Market, old_details: Details, new_details: Details) -> Iterator[Edit]:
    """Yield an edit for each good that is new, or whose copies, time or room differ. None of the old is missing."""
    for name in sorted(new.goods):
        good = new.good_names.position(name, "goods")
        earlier = old.good_names.find(name)
        if earlier is None:
            yield Edit(EditKind.NEW_GOOD, name)
            continue
        if old.copies[earlier] != new.copies[good]:
            yield Edit(EditKind.COPIES, name, str(old.copies[earlier]), str(new.copies[good]))
        if new.copies[good] and _when_and_where(old, earlier, old_details) != _when_and_where(
            new, good, new_details
        ):
            yield Edit(EditKind.RESCHEDULED, name, old.rule("days")[earlier])


def _when_and_where(market: Market, good: int, details: Details) -> tuple[object, ...]:
    days, time = (market.rule(name)[good] for name in _TIMETABLE)
    return parse_days(days), parse_time(time), details.room_of(market.goods[good])


def edits_of_rules(old: Market, new: Market) -> Iterator[Edit]:
    """Yield an edit for each player and each open good whose own rules have changed.

    Further edits name a newcomer's unusual rules, and any change to the rules file, the pools or the groups.
    """
    for owner, old_names, new_names in (
        ("player", old.player_names, new.player_names),
        ("good", old.good_names, new.good_names),
    ):
        old_columns = _columns(old, owner)
        new_columns = _columns(new, owner)
        if credit_unit(old) == credit_unit(new) == "hours":
            new_columns.pop("credits", None)  # they follow from the times
        for name in sorted(set(old_names.names).intersection(new_names.names)):
            earlier = old_names.position(name, owner)
            later = new_names.position(name, owner)
            differing = [key for key in new_columns if old_columns[key][earlier] != new_columns[key][later]]
            if differing and (owner == "player" or new.copies[later]):
                yield Edit(EditKind.RULES, name, after=", ".join(differing))
    yield from _rules_of_newcomers(old, new)
    differs = {
        EDITED_RULES_FILE.after: set(old.stated) != set(new.stated),
        "the pools": old.pools != new.pools,
        "the groups": set(map(frozenset, old.groups)) != set(map(frozenset, new.groups)),
    }
    for part, is_different in differs.items():
        if is_different:
            yield Edit(EditKind.RULES, "", after=part)


def _rules_of_newcomers(old: Market, new: Market) -> Iterator[Edit]:
    """Yield an edit for each new player who has assigned goods, a team, or a rule that no earlier player had."""
    old_columns = _columns(old, "player")
    new_columns = _columns(new, "player")
    for name in sorted(set(new.players) - set(old.players)):
        i = new.player_names.position(name, "player")
        unusual = [
            key
            for key, entries in new_columns.items()
            if (entries[i] if key in ("assigned", "with") else entries[i] not in old_columns[key])
        ]
        if unusual:
            yield Edit(EditKind.RULES, name, after=", ".join(unusual))


def _columns(market: Market, owner: str) -> dict[str, Sequence[object]]:
    """Return the entries of each rule for the players or for the goods."""
    names = [rule.name for rule in RULES if rule.owner == owner and rule.name not in _TIMETABLE]
    columns: dict[str, Sequence[object]] = {name: market.rule(name) for name in names}
    if owner == "player":
        # A limit of all the goods is no limit, however many there are.
        columns["max_goods"] = [
            None if limit >= market.n_goods else limit for limit in market.max_goods.tolist()
        ]
    return columns
