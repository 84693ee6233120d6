"""Who takes part, with what budgets, and what there is to divide."""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import bundle_sizes, pack_lists, unpack
from pacmarket.model.details import Details
from pacmarket.model.labels import Labels, Reservation
from pacmarket.model.rules import RULES, parse_entry
from pacmarket.model.stated import StatedRule
from pacmarket.model.timetable import DAYS_A_WEEK, clashing_sets, parse_days
from pacmarket.model.wording import Wording
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, did_you_mean, fold_name, quoted, tidy_name
from pacmarket.util.numbers import as_float, require_whole_number

_RULES = {rule.name: rule for rule in RULES}


class Provenance(NamedTuple):
    """What became of the extra columns of a market that was read without knowing for which door."""

    notes: tuple[str, ...] = ()  # for the output of `learn`
    not_kept: tuple[str, ...] = ()  # those of them that `learn` has yet to warn of
    learnable_market: "Market | None" = None  # the market without the columns that only `allocate` can keep
    refusal: str = ""  # why `allocate` could not have read the files
    details: Details = Details()
    wording: Wording = Wording()  # from the files' headers
    unread_rules: tuple[
        str, ...
    ] = ()  # a sentence for each column that may be a rule, and that `allocate` passed over


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market:
    """Players with budgets, and indivisible goods.

    Args:
        budgets: `{player: budget}`, or a sequence for players named p1, p2, ...
        goods: their names, or a count for goods named g1, g2, ...
        copies: how many there are of each good; 1 by default, and 0 for one that is closed.
        groups: lists of goods of which a player may hold at most one.
        max_goods: the most goods that each player may hold; no limit by default, or where `None`.
        pools: `{pool: copies}`. The goods whose `pool` has that name share so many copies.
        rules: dicts such as `{"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1}`,
            with the columns of a rules file as their keys.
        columns: for players `min_goods`, `min_credits`, `max_credits`, `barred`, `assigned`, `cohort` and `with`
            (or `with_`); for goods `min_copies`, `optional`, `credits`, `days`, `time`, `pool`, `open_to`, `tags`,
            `session_of`, `requires` and `reserved`.

    `copies`, `max_goods` and the columns may each be one entry for all, a sequence, or a dict by name.
    """

    players: tuple[str, ...]
    goods: tuple[str, ...]
    budgets: Floats
    copies: Ints
    groups: tuple[tuple[str, ...], ...]
    max_goods: Ints
    pools: dict[str, int]
    rules: dict[str, tuple[Any, ...]]  # the columns that are in use, with an entry per player or good
    stated: tuple[StatedRule, ...]  # the argument `rules`
    requirements: tuple[
        tuple[int, str, Ints], ...
    ]  # a good, what it requires, and the goods of which one will do

    def __init__(
        self,
        budgets: Mapping[Any, float] | Sequence[float] | Floats,
        goods: int | Iterable[Any],
        *,
        copies: Any = None,
        groups: Iterable[Iterable[Any]] | Mapping[Any, Iterable[Any]] | None = None,
        max_goods: Any = None,
        pools: Mapping[Any, int] | None = None,
        rules: Iterable[Any] | None = None,
        **columns: Any,
    ) -> None:
        named = hasattr(budgets, "keys")
        amounts = require_list(dict(budgets).values() if named else budgets, "budgets")  # type: ignore[arg-type]
        players = _names("player", budgets.keys() if named else len(amounts), limits.PLAYERS)  # type: ignore[union-attr]
        fields = self.__dict__
        fields.update(players=players, goods=_names("good", goods, limits.GOODS))
        limits.ALLOCATION.enforce(self.n_players * self.n_goods, "market")
        raise_problems(
            [
                f"budget of {quoted(player)}: {quoted(amount)} cannot be used. "
                "Give a positive number, between 1e-100 and 1e100."
                for player, amount in zip(players, amounts, strict=True)
                if not limits.SMALLEST_BUDGET <= as_float(amount) <= limits.LARGEST_NUMBER
            ]
        )
        most = _counts(max_goods, self.player_names, "max_goods", self.n_goods, 1)
        fields.update(
            budgets=read_only(np.array(amounts, np.float64)),
            copies=read_only(_counts(copies, self.good_names, "copies", 1, 0)),
            groups=self._groups(groups),
            max_goods=read_only(np.minimum(most, self.n_goods)),
            pools={
                tidy_name(str(pool)): require_whole_number(c, f"copies of {quoted(pool)}")
                for pool, c in (pools or {}).items()
            },
            rules=self._rules(columns),
            stated=tuple(
                StatedRule.from_dict(rule, f"rules[{at}]")
                for at, rule in enumerate(require_list(rules or (), "rules"))
            ),
        )
        for rule in self.stated:
            self.scope_of(rule, f"the rule {quoted(rule.rule)}")
        self._require_seats()
        fields.update(requirements=self._requirements())

    def scope_of(self, rule: StatedRule, place: str = "rules") -> tuple[Ints, Ints]:
        """The players and the goods that a stated rule is about."""
        players = self.player_labels.find(rule.players, place)
        goods = self.good_labels.find(rule.goods, place)
        if rule.within_days is not None:
            days = [parse_days(self.rule("days")[good]) for good in goods]
            if [] in days or len({day < DAYS_A_WEEK for own in days for day in own}) > 1:
                example = quoted(self.goods[goods[days.index([]) if [] in days else 0]])
                raise InputError(
                    f"{place}: it counts within days, so each of its goods needs a date, or each a weekday. "
                    f"Fill in the column 'days', as for {example}."
                )
        return players, goods

    def is_private(self, rule: StatedRule) -> bool:
        """Whether a rule keeps named players apart. Such a rule is never published, and has no price."""
        names_players = not all(map(self.player_labels.is_label, rule.players))
        return names_players and rule.per != "player" and rule.max is not None

    def without_private_rules(self) -> "Market":
        """The market as it may be published."""
        if not any(map(self.is_private, self.stated)):
            return self
        market = copy.copy(self)
        market.__dict__["stated"] = tuple(rule for rule in self.stated if not self.is_private(rule))
        return market.reordered(np.arange(self.n_players), np.arange(self.n_goods))

    @cached_property
    def player_labels(self) -> Labels:
        """Finds players by cohort or name."""
        return Labels(self.player_names, "cohort", self.rule("cohort"))

    @cached_property
    def good_labels(self) -> Labels:
        """Finds goods by tag, `session_of` or name."""
        labels = zip(self.rule("tags"), self.rule("session_of"), strict=True)
        return Labels(self.good_names, "tag", [(*tags, whole) for tags, whole in labels])

    @cached_property
    def sessions(self) -> dict[str, list[int]]:
        """The goods that are sessions of each workshop or course."""
        spelt: dict[str, str] = {}
        sessions = defaultdict(list)
        for good, name in enumerate(self.rule("session_of")):
            if name:
                sessions[spelt.setdefault(fold_name(name), name)].append(good)
        return dict(sessions)

    @cached_property
    def answerable(self) -> NameIndex:
        """All that answers may name: the goods, and the workshops that have sessions."""
        return NameIndex(
            "good", [*self.goods, *(name for name in self.sessions if self.good_names.find(name) is None)]
        )

    @cached_property
    def reservations(self) -> tuple[Reservation, ...]:
        """The seats that cohorts have first."""
        return tuple(
            Reservation.parse(
                text, good, int(self.copies[good]), self.player_labels, f"reserved of {quoted(name)}"
            )
            for good, (name, texts) in enumerate(zip(self.goods, self.rule("reserved"), strict=True))
            for text in texts
            if self.copies[good]
        )

    def _requirements(self) -> tuple[tuple[int, str, Ints], ...]:
        return tuple(
            (good, label, self.good_labels.find([label], f"requires of {quoted(self.goods[good])}"))
            for good, labels in enumerate(self.rule("requires"))
            for label in labels
        )

    def _require_seats(self) -> None:
        seats: Counter[int] = Counter()
        for reservation in self.reservations:
            seats[reservation.good] += reservation.seats
        raise_problems(
            [
                f"reserved of {quoted(self.goods[good])}: {count:,} seats are reserved, and it has only "
                f"{self.copies[good]:,}. Reserve fewer, or add copies."
                for good, count in seats.items()
                if count > self.copies[good]
            ]
        )

    @cached_property
    def may_be_cancelled(self) -> Bools:
        """The optional goods that need takers in order to run."""
        needs = np.array(self.rule("min_copies")) > 0
        for rule in self.stated:
            if rule.per == "good" and rule.min:
                needs[self.scope_of(rule)[1]] = True
        return read_only(needs & np.array(self.rule("optional")) & (self.copies > 0))

    def _rules(self, given: dict[str, Any]) -> dict[str, tuple[Any, ...]]:
        if "with_" in given:
            given["with"] = given.pop("with_")
        if unknown := given.keys() - _RULES.keys():
            name = min(unknown)
            raise TypeError(f"Market has no argument {quoted(name)}.{did_you_mean(name, _RULES)}")
        rules = {}
        for rule in (rule for rule in RULES if given.get(rule.name) is not None):
            if rule.owner == "player":
                names = self.player_names
            else:
                names = self.good_names
            listable = self.player_names if rule.kind == "players" else self.good_names
            entries = tuple(
                parse_entry(rule, entry, f"{rule.name} of {quoted(name)}", listable)
                for name, entry in zip(
                    names.names, entry_per_name(given[rule.name], names, rule.name), strict=True
                )
            )
            if any(entry != rule.default for entry in entries):
                rules[rule.name] = entries
        if rules.keys() & {"min_credits", "max_credits"} and "credits" not in rules:
            raise InputError(
                "credits: players have limits on credits, but no good has any. Give each good's credits."
            )
        return rules

    @cached_property
    def provenance(self) -> Provenance:
        """Not part of the public surface, and no part of what makes two markets equal."""
        return Provenance()

    def read_as(self, provenance: Provenance) -> "Market":
        """The same market, with a note of how it was read."""
        market = copy.copy(self)
        market.__dict__["provenance"] = provenance
        return market

    def rule(self, name: str) -> tuple[Any, ...]:
        """A rule's entry for each player or good."""
        rule = _RULES[name]
        return self.rules.get(name) or (rule.default,) * (
            self.n_players if rule.owner == "player" else self.n_goods
        )

    def marks(self, name: str) -> Bools:
        """(players, goods): a rule that lists goods for each player."""
        marks = np.zeros((self.n_players, self.n_goods), bool)
        for i, goods in enumerate(self.rules.get(name, ())):
            marks[i, self.positions(goods, name)] = True
        return marks

    @property
    def has_minimums(self) -> bool:
        """Whether any rule can force a good on somebody."""
        return bool(self.rules.keys() & {"min_goods", "min_credits", "min_copies"}) or any(
            rule.min for rule in self.stated
        )

    @cached_property
    def meetings(self) -> tuple[str, ...]:
        """When each good meets, as it was written."""
        return tuple(
            f"{days} {time}".strip() for days, time in zip(self.rule("days"), self.rule("time"), strict=True)
        )

    @cached_property
    def pooled(self) -> tuple[tuple[str, Ints, int], ...]:
        """Each pool that has a limit and goods: its name, its goods and its copies."""
        members = defaultdict(list)
        for good, pool in enumerate(self.rule("pool")):
            members[pool.casefold()].append(good)
        return tuple(
            (pool, np.array(members[pool.casefold()]), copies)
            for pool, copies in sorted(self.pools.items())
            if pool.casefold() in members
        )

    def reordered(self, players: Ints, goods: Ints) -> "Market":
        """The market of these players and goods, in this order."""
        order = {"player": players.tolist(), "good": goods.tolist()}
        return Market(
            {self.players[i]: self.budgets[i] for i in players},
            [self.goods[good] for good in goods],
            copies=self.copies[goods],
            groups=sorted(sorted(group) for group in self.groups),
            max_goods=self.max_goods[players],
            pools=self.pools,
            rules=self.stated,
            **{
                name: [entries[at] for at in order[_RULES[name].owner]]
                for name, entries in self.rules.items()
            },
        )

    @cached_property
    def name_order(self) -> tuple[Ints, Ints]:
        """The players and the goods sorted by name, an order that no file's layout can change."""
        players, goods = (
            sorted(range(len(names)), key=names.__getitem__) for names in (self.players, self.goods)
        )
        return np.array(players), np.array(goods)

    def _groups(self, groups: Any) -> tuple[tuple[str, ...], ...]:
        given: Any
        if isinstance(groups, Mapping):
            given = groups.values()
        elif groups is None:
            given = ()
        else:
            given = groups
        return tuple(
            tuple(self.goods[good] for good in self.positions(group, f"groups[{at}]"))
            for at, group in enumerate(require_list(given, "groups"))
        )

    @property
    def n_players(self) -> int:
        """How many players there are."""
        return len(self.players)

    @property
    def n_goods(self) -> int:
        """How many goods there are, not counting copies."""
        return len(self.goods)

    @cached_property
    def player_names(self) -> NameIndex:
        """Finds players by name."""
        return NameIndex("player", self.players)

    @cached_property
    def good_names(self) -> NameIndex:
        """Finds goods by name."""
        return NameIndex("good", self.goods)

    @cached_property
    def packed_groups(self) -> Words:
        """The groups that rule something out, and the goods that meet at one time, as packed bundles."""
        groups = [self.positions(group, "groups") for group in self.groups if len(group) > 1]
        groups += [goods for goods in self.sessions.values() if len(goods) > 1]
        return pack_lists(groups + clashing_sets(self.rule("days"), self.rule("time")), self.n_goods)

    @cached_property
    def exclusive(self) -> Bools:
        """(sets, goods): the same, unpacked."""
        return unpack(self.packed_groups, self.n_goods)

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """What this market has that the paper's markets lack."""
        has = {
            "copies": (self.copies > 1).any(),
            "groups": len(self.packed_groups),
            "max_goods": (self.max_goods < self.n_goods).any(),
        }
        return (*(name for name, present in has.items() if present), *self.beyond_learning)

    @cached_property
    def beyond_learning(self) -> tuple[str, ...]:
        """The rules in use that only `allocate` can honour."""
        names = [name for name in self.rules if not _RULES[name].learnable]
        if self.stated:
            names.append("rules")
        if self.pooled:
            names.append("pools")
        if (self.copies == 0).any():
            names.append("closed goods (0 copies)")
        return tuple(names)

    def positions(self, bundle: Iterable[Any], place: str) -> list[int]:
        """The positions of a bundle's goods, which must be known and named once each."""
        found = [self.good_names.position(good, place) for good in require_list(bundle, place)]
        if len(set(found)) < len(found):
            twice = self.goods[Counter(found).most_common(1)[0][0]]
            raise InputError(f"{place}: the good {quoted(twice)} is named twice. Name each good once.")
        return found

    def label(self, good: int) -> str:
        """A good's name, with that of its workshop where the name does not show it."""
        workshop = self.rule("session_of")[good]
        if fold_name(workshop) in fold_name(self.goods[good]):
            return self.goods[good]
        return f"{self.goods[good]} ({workshop})"

    def named(self, bundle: Bools) -> tuple[str, ...]:
        """The names of the marked goods."""
        return tuple(self.goods[good] for good in np.flatnonzero(bundle))

    def room_needed(self, packed: Words) -> Ints:
        """The `max_goods` that a player needs to hold each bundle; more than anybody has if goods clash."""
        room = bundle_sizes(packed)
        for group in self.packed_groups:
            room[bundle_sizes(packed & group) > 1] = self.n_goods + 1
        return room

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Market)
            and (self.players, self.goods, self.groups) == (other.players, other.goods, other.groups)
            and (self.pools, self.rules, self.stated) == (other.pools, other.rules, other.stated)
            and all(
                np.array_equal(getattr(self, name), getattr(other, name))
                for name in ("budgets", "copies", "max_goods")
            )
        )

    def __repr__(self) -> str:
        parts = [
            count_with_noun(self.n_players, "player"),
            count_with_noun(self.n_goods, "good"),
            *self.extensions,
        ]
        return f"Market({', '.join(parts)})"


def require_list(items: Any, place: str) -> list[Any]:
    """The items as a list. Text is refused, since it would fall apart into letters."""
    if not isinstance(items, str | bytes):
        try:
            return list(items)
        except TypeError:
            pass
    raise InputError(f"{place}: {quoted(items)} is not a list. Give a list, even of one.")


def entry_per_name(given: Any, names: NameIndex, place: str) -> list[Any]:
    """One entry per name, from one number, a sequence or a dict; `None` where a dict has none."""
    if isinstance(given, Mapping):
        by_position = {names.position(name, place): entry for name, entry in given.items()}
        return [by_position.get(at) for at in range(len(names.names))]
    if given is None or np.isscalar(given):
        return [given] * len(names.names)
    entries = require_list(given, place)
    if len(entries) != len(names.names):
        raise InputError(
            f"{place}: {count_with_noun(len(entries), 'entry', 'entries')} for "
            f"{count_with_noun(len(names.names), names.kind)}. Give one for each {names.kind}."
        )
    return entries


def _counts(given: Any, names: NameIndex, place: str, default: int, least: int) -> Ints:
    counts = [
        default if entry is None else require_whole_number(entry, f"{place} of {quoted(name)}", least)
        for name, entry in zip(names.names, entry_per_name(given, names, place), strict=True)
    ]
    return np.array(counts, np.int64)


def _names(kind: str, given: Any, limit: limits.Limit) -> tuple[str, ...]:
    if isinstance(given, Integral):
        limit.enforce(int(given), "market")
        given = [f"{kind[0]}{at + 1}" for at in range(int(given))]
    names = tuple(str(name) for name in require_list(given, f"{kind}s"))
    limit.enforce(len(names), "market")
    if not names:
        raise InputError(f"{kind}s: there are none. A market needs at least one {kind}.")
    raise_problems(
        [
            f"{kind}s: the name {quoted(name)} is {'repeated' if name else 'empty'}. "
            f"Give each {kind} a name of its own."
            for name, count in Counter(map(tidy_name, names)).items()
            if count > 1 or not name
        ]
    )
    return names


def require_market(market: object) -> None:
    """Refuse anything but a `Market`."""
    if not isinstance(market, Market):
        raise InputError(f"market: a {type(market).__name__} cannot be used. Pass Market(budgets, goods).")
