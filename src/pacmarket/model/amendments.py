"""What an amendment records, and the changes to a market that it is made of."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pacmarket.model.market import Market
from pacmarket.model.rules import RULES
from pacmarket.model.stated import StatedRule
from pacmarket.util.names import NameIndex

# Why a player's goods changed.
REASONS = {
    "left": "left",
    "joined": "joined late",
    "placed": "placed by hand",
    "cut": "one of their goods was cut, cancelled or closed to them",
    "needed": "the rules could not hold otherwise",
    "freed": "a copy that they prefer became free",
    "moved": "moved to make room, and no worse off",
    "swapped": "an exchange that hurts nobody",
}


class Change(NamedTuple):
    player: str
    lost: tuple[str, ...]
    gained: tuple[str, ...]
    reason: str  # one of `REASONS`
    worse_off: bool = False


class Amendment(NamedTuple):
    """How an outcome follows from its parent. The last three add up over a chain of amendments."""

    parent: str  # its digest
    changes: tuple[Change, ...] = ()
    swaps: bool = False
    left: tuple[str, ...] = ()
    placed: tuple[tuple[str, str], ...] = ()  # by hand: a player and a good
    first: tuple[str, ...] = ()  # those who were made worse off, and so head the waiting lists

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Amendment":
        """From what `_asdict` gives, after it has been JSON."""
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
        )

    def before(self, bundles: Mapping[str, Sequence[str]]) -> dict[str, set[str]]:
        """What those who stayed held in the parent, given what they hold now."""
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
) -> Market:
    """The market without some players, with others who are like its first, and with other copies and placements.

    `copies` may name goods that are new to it. Rules lose the names of those who leave.
    """
    gone = set(without).intersection(market.players)
    if not (gone or joining or copies or placed):
        return market
    rows = {player: i for i, player in enumerate(market.players) if player not in gone}
    rows |= dict.fromkeys(joining, 0)
    supply = dict(zip(market.goods, market.copies.tolist(), strict=True)) | dict(copies or {})
    columns: dict[str, Any] = {}
    for rule in RULES:
        entries = market.rule(rule.name)
        if rule.owner == "good":
            columns[rule.name] = dict(zip(market.goods, entries, strict=True))
        else:
            columns[rule.name] = {player: entries[i] for player, i in rows.items()}
    for player in rows:
        by_hand = [good for who, good in placed if who == player]
        assigned = dict.fromkeys([*columns["assigned"][player], *by_hand])
        columns["assigned"][player] = [good for good in assigned if supply[good]]
        columns["with"][player] = [friend for friend in columns["with"][player] if friend not in gone]
    for good, count in (copies or {}).items():
        if not count:
            columns["reserved"][good] = ()
    return Market(
        {player: market.budgets[i] for player, i in rows.items()},
        list(supply),
        copies=supply,
        groups=market.groups,
        max_goods={player: int(market.max_goods[i]) for player, i in rows.items()},
        pools=market.pools,
        rules=_rules_without(market, gone),
        **columns,
    ).read_as(market.provenance)


def _rules_without(market: Market, gone: Collection[str]) -> list[StatedRule]:
    def has_stayers(label: str) -> bool:
        return any(market.players[i] not in gone for i in market.player_labels.find([label], "rules"))

    kept = []
    for rule in market.stated:
        players = tuple(filter(has_stayers, rule.players))
        is_for_all = not rule.players
        if players or is_for_all:
            kept.append(rule._replace(players=players))
        elif rule.min and rule.per != "player":
            # It can no longer hold, and the market says so.
            kept.append(rule)
    return kept


def find_newcomers(names: Iterable[str], known: Sequence[str]) -> list[str]:
    """Return those of the typed `names` that match none of the `known` players."""
    index = NameIndex("player", known)
    return [name for name in names if index.match(name) is None]


def players_are_alike(market: Market) -> bool:
    """Whether all players have one budget and the same rules, so that a newcomer's go without saying."""
    columns = [market.budgets.tolist(), market.max_goods.tolist()]
    columns += [list(market.rule(rule.name)) for rule in RULES if rule.owner == "player"]
    return all(len(set(column)) == 1 for column in columns)
