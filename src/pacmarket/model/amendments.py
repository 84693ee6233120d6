"""Amendments: the record of how an outcome was changed, and the changes to its market.

After an allocation is published, players leave or join, and goods are cut or cancelled. `amend` then makes a new
outcome from the old one, which is called its *parent*. The new outcome carries an `Amendment`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pacmarket.model.details import Details
from pacmarket.model.edits import UNLISTED, Edit, EditKind, edits_of_goods, edits_of_rules
from pacmarket.model.market import Market
from pacmarket.model.rule_columns import RULES
from pacmarket.model.stated_rules import StatedRule
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex

# Why a player's goods changed: the key that is stored, and the words that the organiser reads.
REASONS = {
    "left": "left",
    "joined": "joined late",
    "placed": "placed by hand",
    "cut": "what they had no longer fits the copies or the rules",
    "needed": "somebody had to give way for the rules to hold",
    "freed": "a copy that they prefer became free",
    "moved": "moved so that the rules hold, and no worse off",
    "swapped": "an exchange that hurts nobody",
    "rescheduled": "one of their goods has a new time or room",
}


class Change(NamedTuple):
    """How one player's goods changed in an amendment.

    Attributes:
        player: The player's name.
        lost: The goods that they held before, and no longer do.
        gained: The goods that are new to them.
        reason: One of "left", "joined", "placed", "cut", "needed", "freed", "moved" and "swapped". It is
            "rescheduled" if they keep their goods, and one of those has a new time or room.
        worse_off: Whether they like their new bundle less than their old one.
    """

    player: str
    lost: tuple[str, ...]
    gained: tuple[str, ...]
    reason: str
    worse_off: bool = False


class Amendment(NamedTuple):
    """How an outcome follows from its parent.

    An amended outcome can be amended again. `left`, `placed`, `first` and `history` cover that whole chain.

    Attributes:
        parent: The digest of the parent outcome.
        changes: An entry for each player whose goods differ from those in the parent, or who joined or left.
        swaps: Whether the organiser asked for exchanges that hurt nobody.
        left: The players who left.
        placed: The pairs of a player and a good that the organiser placed by hand.
        first: The players who were made worse off, and who therefore head the waiting lists.
        history: The organiser's edits in each amendment, ending with this one. Those made by version 0.3 are missing.
    """

    parent: str
    changes: tuple[Change, ...] = ()
    swaps: bool = False
    left: tuple[str, ...] = ()
    placed: tuple[tuple[str, str], ...] = ()
    first: tuple[str, ...] = ()
    history: tuple[tuple[Edit, ...], ...] = ()

    def edits(self, kind: EditKind) -> list[Edit]:
        """Return the edits of one kind along the whole chain, starting with the earliest."""
        return [edit for edits in self.history for edit in edits if edit.kind is kind]

    @property
    def unlisted(self) -> set[str]:
        """The players whose latest removal came about because the market no longer listed them."""
        last_removals = {edit.name: edit for edit in self.edits(EditKind.REMOVED)}
        return {name for name, edit in last_removals.items() if edit.before == UNLISTED}

    @property
    def rescheduled(self) -> set[str]:
        """The goods to which this amendment gave a new time or room."""
        return {
            edit.name for edits in self.history[-1:] for edit in edits if edit.kind is EditKind.RESCHEDULED
        }

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Amendment":
        """Return the amendment that an outcome file stores. Raise `KeyError` if the record is not one."""
        changes = tuple(
            Change(str(player), tuple(map(str, lost)), tuple(map(str, gained)), reason, bool(worse_off))
            for player, lost, gained, reason, worse_off in record["changes"]
        )
        if not {change.reason for change in changes} <= REASONS.keys():
            raise KeyError("reason")
        return Amendment(
            parent=str(record["parent"]),
            changes=changes,
            swaps=bool(record["swaps"]),
            left=tuple(map(str, record["left"])),
            placed=tuple((str(player), str(good)) for player, good in record["placed"]),
            first=tuple(map(str, record["first"])),
            history=tuple(tuple(map(Edit.from_record, edits)) for edits in record.get("history", ())),
        )

    def before(self, bundles: Mapping[str, Sequence[str]]) -> dict[str, set[str]]:
        """Undo the changes: from what players hold now, return what those who stayed held in the parent."""
        held = {player: set(goods) for player, goods in bundles.items()}
        for change in self.changes:
            if change.reason == "joined":
                held.pop(change.player, None)
            elif change.player in held:
                held[change.player] = held[change.player].difference(change.gained).union(change.lost)
        return held


def change_market(
    market: Market,
    *,
    without: Collection[str] = (),
    joining: Sequence[str] = (),
    copies: Mapping[str, int] | None = None,
    placed: Sequence[tuple[str, str]] = (),
    limits_from: Market | None = None,
) -> Market:
    """Return the market after some changes. With no change, it is the same object.

    Args:
        market: The market before the changes.
        without: Players who leave. Their names are removed from the rules too.
        joining: New players. They get the budget and the rules of the market's first player.
        copies: New numbers of copies. A good that the market lacks is added.
        placed: Pairs of a player and a good that is assigned to them from now on.
        limits_from: A market cuts `max_goods` off at its number of goods. If goods are added, such a limit is raised
            again to what it is in this other market.
    """
    leavers = set(without).intersection(market.players)
    if not (leavers or joining or copies or placed):
        return market
    copies = copies or {}
    # For each player of the new market, the position in the old one from which their budget and rules are taken.
    source_of = {player: i for i, player in enumerate(market.players) if player not in leavers}
    source_of |= dict.fromkeys(joining, 0)
    new_copies = dict(zip(market.goods, market.copies.tolist(), strict=True)) | dict(copies)

    columns = _rule_columns_by_name(market, source_of)
    for player in joining:
        # The first player may have been placed by hand.
        columns["assigned"][player] = sorted(set.intersection(*map(set, market.rule("assigned"))))
    for player in source_of:
        placed_goods = [good for placed_player, good in placed if placed_player == player]
        assigned = dict.fromkeys([*columns["assigned"][player], *placed_goods])
        columns["assigned"][player] = [good for good in assigned if new_copies[good]]
        columns["with"][player] = [friend for friend in columns["with"][player] if friend not in leavers]
    for good, count in copies.items():
        if not count:
            columns["reserved"][good] = ()

    max_goods = {player: int(market.max_goods[i]) for player, i in source_of.items()}
    if limits_from is not None and len(new_copies) > market.n_goods:
        for player, limit in zip(limits_from.players, limits_from.max_goods.tolist(), strict=True):
            if max_goods.get(player) == market.n_goods:
                max_goods[player] = max(limit, market.n_goods)

    new_market = Market(
        {player: market.budgets[i] for player, i in source_of.items()},
        list(new_copies),
        copies=new_copies,
        groups=market.groups,
        max_goods=max_goods,
        pools=market.pools,
        rules=_stated_rules_without(market, leavers),
        **columns,
    )
    return new_market.read_as(market.provenance)


def _rule_columns_by_name(market: Market, source_of: Mapping[str, int]) -> dict[str, Any]:
    """Return every rule column as a dict by name, for all the goods and for the players in `source_of`."""
    columns = {}
    for rule in RULES:
        entries = market.rule(rule.name)
        if rule.owner == "good":
            columns[rule.name] = dict(zip(market.goods, entries, strict=True))
        else:
            columns[rule.name] = {player: entries[i] for player, i in source_of.items()}
    return columns


def _stated_rules_without(market: Market, leavers: Collection[str]) -> list[StatedRule]:
    """Return the rules of the rules file, without the names and cohorts that only the leavers made up."""

    def has_remaining_player(label: str) -> bool:
        return any(market.players[i] not in leavers for i in market.player_labels.find([label], "rules"))

    rules = []
    for rule in market.stated:
        players = tuple(filter(has_remaining_player, rule.players))
        is_for_everybody = not rule.players
        if players or is_for_everybody:
            rules.append(rule._replace(players=players))
        elif rule.min and rule.per != "player":
            # Nobody is left who could meet this minimum. The rule is kept as it is, so that `Market` reports it.
            rules.append(rule)
    return rules


def edits_between(
    old: Market, new: Market, old_details: Details, new_details: Details, placed: Sequence[tuple[str, str]]
) -> list[Edit]:
    """Return what the organiser changed in a market. `placed` has the placements by hand that now stand."""
    removed = sorted(set(old.players) - set(new.players))
    added = sorted(set(new.players) - set(old.players))
    edits = [Edit(EditKind.REMOVED, name) for name in removed]
    edits += [Edit(EditKind.ADDED, name) for name in added]
    assigned = dict(zip(old.players, old.rule("assigned"), strict=True))
    edits += [
        Edit(EditKind.PLACED, name, after=good) for name, good in placed if good not in assigned.get(name, ())
    ]
    edits += edits_of_goods(old, new, old_details, new_details)
    # Rules that merely follow from those changes are no edits of their own.
    closed = [
        good for good, copies in zip(new.goods, new.copies, strict=True) if not copies and good in old.goods
    ]
    open_goods = set(old.named(old.copies > 0))
    placed = [(player, good) for player, good in placed if good in open_goods]
    # That fails if a rule was about nobody but the leavers. It has then been edited too.
    with suppress(InputError):
        old = change_market(old, without=removed, copies=dict.fromkeys(closed, 0), placed=placed)
    return [*edits, *edits_of_rules(old, new)]


def find_newcomers(names: Iterable[str], known: Sequence[str]) -> list[str]:
    """Return those of the typed `names` that match none of the `known` players."""
    index = NameIndex("player", known)
    return [name for name in names if index.match(name) is None]


def players_are_alike(market: Market, amendment: Amendment | None = None) -> bool:
    """Return whether all players have the same budget and rules, so that a newcomer can be given those too.

    What the `amendment` lists as placed by hand is left aside.
    """
    placed = amendment.placed if amendment else ()
    assigned = [
        tuple(good for good in goods if (player, good) not in placed)
        for player, goods in zip(market.players, market.rule("assigned"), strict=True)
    ]
    columns: list[Sequence[Any]] = [market.budgets.tolist(), market.max_goods.tolist(), assigned]
    columns += [
        market.rule(rule.name) for rule in RULES if rule.owner == "player" and rule.name != "assigned"
    ]
    return all(len(set(column)) == 1 for column in columns)
