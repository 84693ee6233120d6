"""`Market`: the players and their budgets, the goods, and the rules that every allocation must keep.

The paper's markets have only budgets and single goods. Real ones have further rules, which come in three forms:

- `copies`, `groups`, `max_goods` and `pools`, which are fields of their own;
- *rule columns*, such as `min_goods` or `days`, which have an entry for each player or each good;
- *stated rules*, the rows of a rules file, such as "a senior on every shift".

A market checks all of these when it is made. `constraints.py` says what they ask of an allocation.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import bundle_sizes, pack_lists, unpack
from pacmarket.model.arguments import count_per_name, require_list, require_names
from pacmarket.model.details import Details
from pacmarket.model.labels import Labels, Reservation
from pacmarket.model.measurable import require_measurable
from pacmarket.model.rule_columns import RULES_BY_NAME, parse_columns
from pacmarket.model.stated_rules import Count, StatedRule
from pacmarket.model.timetable import clashing_sets
from pacmarket.model.wording import Wording
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, fold_name, quoted, tidy_name
from pacmarket.util.numbers import as_float, require_whole_number


class Provenance(NamedTuple):
    """What the reader found in a market's files besides the market itself.

    `read_market` cannot know whether `learn` or `allocate` will be called, and the two treat extra columns
    differently. So it leaves here what each of them needs to know.

    Attributes:
        notes: Sentences about the extra columns, for the output of `learn`.
        not_kept: Those of the notes that `learn` still has to issue as warnings.
        learnable_market: The market without the rules that only `allocate` can keep, if it has any.
        refusal: The error with which `allocate` must refuse these files, or an empty string.
        details: The columns that are no rules, such as rooms and e-mail addresses.
        wording: The words for players and goods that the files' headers suggest.
        unread_rules: A sentence for each column that may be a rule, but that `allocate` does not apply.
        unconfirmed: If the files were read to check an outcome, each part that was taken from that outcome instead:
            a few words on why, and a sentence.
        lacks_rules_file: Whether the stated rules are such a part.
    """

    notes: tuple[str, ...] = ()
    not_kept: tuple[str, ...] = ()
    learnable_market: "Market | None" = None
    refusal: str = ""
    details: Details = Details()
    wording: Wording = Wording()
    unread_rules: tuple[str, ...] = ()
    unconfirmed: tuple[tuple[str, str], ...] = ()
    lacks_rules_file: bool = False


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market:
    """Players with budgets, indivisible goods, and the rules for dividing them. A market cannot be changed.

    `copies`, `max_goods` and the rule columns may each be one entry for all, a sequence, or a dict by name.

    Args:
        budgets: `{player: budget}`, or a sequence of budgets for players named p1, p2, ...
        goods: The goods' names, or a count for goods named g1, g2, ...
        copies: How many there are of each good. The default is 1, and 0 closes a good.
        groups: Lists of goods. A player may hold at most one good of each list.
        max_goods: The most goods that each player may hold. The default, None, is no limit.
        pools: `{pool: copies}`. The goods whose `pool` column has that name share so many copies.
        rules: Dicts whose keys are the columns of a rules file, such as
            `{"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1}`.
        **columns: Rule columns. Players have `min_goods`, `min_credits`, `max_credits`, `barred`, `assigned`,
            `cohort` and `with` (or `with_`). Goods have `min_copies`, `optional`, `credits`, `days`, `time`,
            `pool`, `open_to`, `tags`, `session_of`, `requires` and `reserved`.

    Attributes:
        players: The players' names. Every array by player is in this order.
        goods: The goods' names. Every array by good is in this order.
        budgets: Each player's budget, before the lottery.
        copies: The number of copies of each good.
        groups: The groups, by the names of their goods.
        max_goods: The most goods that each player may hold. Without a limit, it is the number of goods.
        pools: The copies of each pool, by its name.
        rules: The rule columns that are in use, each with an entry for every player or good.
        stated: The rules that were given as the argument `rules`.
        requirements: For each entry of `requires`, the good's position, what it requires, and the positions of
            the goods of which any one meets that.

    Raises:
        InputError: An argument cannot be used. The message says which, and why.
    """

    players: tuple[str, ...]
    goods: tuple[str, ...]
    budgets: Floats
    copies: Ints
    groups: tuple[tuple[str, ...], ...]
    max_goods: Ints
    pools: dict[str, int]
    rules: dict[str, tuple[Any, ...]]
    stated: tuple[StatedRule, ...]
    requirements: tuple[tuple[int, str, Ints], ...]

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
        # The class is frozen, so its fields can only be set through `__dict__`. Each step uses the earlier ones.
        fields = self.__dict__
        fields["players"], amounts = _players_and_budgets(budgets)
        fields["goods"] = require_names("good", goods, limits.GOODS)
        limits.ALLOCATION.enforce(self.n_players * self.n_goods, "market")
        fields["budgets"] = _require_budgets(self.players, amounts)
        max_counts = count_per_name(
            max_goods, self.player_names, "max_goods", default=self.n_goods, minimum=1
        )
        fields["max_goods"] = read_only(np.minimum(max_counts, self.n_goods))
        fields["copies"] = read_only(count_per_name(copies, self.good_names, "copies", default=1, minimum=0))
        fields["groups"] = self._parse_groups(groups)
        fields["pools"] = {
            tidy_name(str(pool)): require_whole_number(count, f"copies of {quoted(pool)}")
            for pool, count in (pools or {}).items()
        }
        fields["rules"] = parse_columns(columns, self.player_names, self.good_names)
        fields["stated"] = tuple(
            StatedRule.from_dict(rule, f"rules[{index}]")
            for index, rule in enumerate(require_list(rules or (), "rules"))
        )
        for rule in self.stated:
            # This raises an error if the rule names something that the market lacks.
            self.scope_of(rule, f"the rule {quoted(rule.rule)}")
        self._require_enough_seats()
        fields["requirements"] = self._parse_requirements()

    def _parse_groups(self, groups: Any) -> tuple[tuple[str, ...], ...]:
        """Return the argument `groups`, a list or a dict of lists, with the goods spelt as the market does."""
        if groups is None:
            return ()
        if isinstance(groups, Mapping):
            groups = groups.values()
        return tuple(
            tuple(self.goods[good] for good in self.positions(group, f"groups[{index}]"))
            for index, group in enumerate(require_list(groups, "groups"))
        )

    def _parse_requirements(self) -> tuple[tuple[int, str, Ints], ...]:
        return tuple(
            (good, label, self.good_labels.find([label], f"requires of {quoted(self.goods[good])}"))
            for good, labels in enumerate(self.rule("requires"))
            for label in labels
        )

    def _require_enough_seats(self) -> None:
        """Raise `InputError` if more seats of a good are reserved than it has."""
        reserved: Counter[int] = Counter()
        for reservation in self.reservations:
            reserved[reservation.good] += reservation.seats
        raise_problems(
            [
                f"reserved of {quoted(self.goods[good])}: {count:,} seats are reserved, and it has only "
                f"{self.copies[good]:,}. Reserve fewer, or add copies."
                for good, count in reserved.items()
                if count > self.copies[good]
            ]
        )

    # Sizes and names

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
        """An index that finds players by name."""
        return NameIndex("player", self.players)

    @cached_property
    def good_names(self) -> NameIndex:
        """An index that finds goods by name."""
        return NameIndex("good", self.goods)

    @cached_property
    def answerable(self) -> NameIndex:
        """An index of all that answers may name: the goods, and then the workshops that have sessions."""
        workshops = [name for name in self.sessions if self.good_names.find(name) is None]
        return NameIndex("good", [*self.goods, *workshops])

    @cached_property
    def player_labels(self) -> Labels:
        """An index that finds players by cohort or by name."""
        return Labels(self.player_names, "cohort", self.rule("cohort"))

    @cached_property
    def good_labels(self) -> Labels:
        """An index that finds goods by tag, by their `session_of`, or by name."""
        columns = zip(self.rule("tags"), self.rule("session_of"), strict=True)
        return Labels(self.good_names, "tag", [(*tags, workshop) for tags, workshop in columns])

    @cached_property
    def name_order(self) -> tuple[Ints, Ints]:
        """The positions of the players and of the goods, sorted by name. No file's order can change this order."""
        players = sorted(range(self.n_players), key=self.players.__getitem__)
        goods = sorted(range(self.n_goods), key=self.goods.__getitem__)
        return np.array(players), np.array(goods)

    def positions(self, bundle: Iterable[Any], place: str) -> list[int]:
        """Return the positions of a bundle's goods. An unknown or repeated name is an `InputError` at `place`."""
        positions = [self.good_names.position(good, place) for good in require_list(bundle, place)]
        if len(set(positions)) < len(positions):
            repeated = self.goods[Counter(positions).most_common(1)[0][0]]
            raise InputError(f"{place}: the good {quoted(repeated)} is named twice. Name each good once.")
        return positions

    def named(self, bundle: Bools) -> tuple[str, ...]:
        """Return the names of the goods that a mask marks."""
        return tuple(self.goods[good] for good in np.flatnonzero(bundle))

    def label(self, good: int) -> str:
        """Return a good's name for people. A session gets its workshop's name too, unless its own shows that."""
        workshop = self.rule("session_of")[good]
        if fold_name(workshop) in fold_name(self.goods[good]):
            return self.goods[good]
        return f"{self.goods[good]} ({workshop})"

    # Rules

    def rule(self, name: str) -> tuple[Any, ...]:
        """Return a rule column's entry for each player or good. If the column is not in use, all are its default."""
        if name in self.rules:
            return self.rules[name]
        column = RULES_BY_NAME[name]
        count = self.n_players if column.owner == "player" else self.n_goods
        return (column.default,) * count

    def marks(self, name: str) -> Bools:
        """Return a rule column that lists goods for each player, such as `barred`, as a (players, goods) mask."""
        mask = np.zeros((self.n_players, self.n_goods), bool)
        for i, goods in enumerate(self.rules.get(name, ())):
            mask[i, self.positions(goods, name)] = True
        return mask

    def scope_of(self, rule: StatedRule, place: str = "rules") -> tuple[Ints, Ints]:
        """Return the positions of the players and of the goods that a stated rule is about.

        Raises:
            InputError: The rule names something unknown, or its goods lack the days, times or credits that it counts.
        """
        players = self.player_labels.find(rule.players, place)
        goods = self.good_labels.find(rule.goods, place)
        involved = goods
        if rule.then or rule.count == Count.HOURS_OF_REST:
            involved = np.union1d(goods, self.good_labels.find(rule.then, f"{place}, then"))
        columns = {name: self.rule(name) for name in ("days", "time", "credits")}
        require_measurable(rule, involved.tolist(), self.goods, columns, place)
        return players, goods

    def is_private(self, rule: StatedRule) -> bool:
        """Return whether a stated rule keeps named players apart. Such a rule is never published or priced."""
        names_players = not all(map(self.player_labels.is_label, rule.players))
        return names_players and rule.per != "player" and rule.max is not None

    @property
    def has_minimums(self) -> bool:
        """Whether any rule sets a minimum, which can force a good on somebody."""
        if self.rules.keys() & {"min_goods", "min_credits", "min_copies"}:
            return True
        return any(rule.demands_goods for rule in self.stated)

    @property
    def has_rota_rules(self) -> bool:
        """Whether any stated rule has a `count`, a `then` or a `penalty`."""
        return any(rule.is_rota_rule for rule in self.stated)

    @cached_property
    def may_be_cancelled(self) -> Bools:
        """A mask of the optional goods that have a minimum, and so run only if enough players take them."""
        has_minimum = np.array(self.rule("min_copies")) > 0
        for rule in self.stated:
            if rule.per == "good" and rule.min and rule.penalty is None:
                _, goods = self.scope_of(rule)
                has_minimum[goods] = True
        return read_only(has_minimum & np.array(self.rule("optional")) & (self.copies > 0))

    @cached_property
    def sessions(self) -> dict[str, list[int]]:
        """For each workshop or course in the column `session_of`, the positions of its sessions."""
        first_spelling: dict[str, str] = {}
        sessions = defaultdict(list)
        for good, name in enumerate(self.rule("session_of")):
            if name:
                workshop = first_spelling.setdefault(fold_name(name), name)
                sessions[workshop].append(good)
        return dict(sessions)

    @cached_property
    def reservations(self) -> tuple[Reservation, ...]:
        """The seats that are reserved for cohorts, in goods that are not closed."""
        reservations = []
        for good, texts in enumerate(self.rule("reserved")):
            copies = int(self.copies[good])
            if copies and texts:
                place = f"reserved of {quoted(self.goods[good])}"
                reservations += [
                    Reservation.parse(text, good, copies, self.player_labels, place) for text in texts
                ]
        return tuple(reservations)

    @cached_property
    def meetings(self) -> tuple[str, ...]:
        """The days and the time of each good, as one text in the organiser's own spelling."""
        columns = zip(self.rule("days"), self.rule("time"), strict=True)
        return tuple(f"{days} {time}".strip() for days, time in columns)

    @cached_property
    def pooled(self) -> tuple[tuple[str, Ints, int], ...]:
        """For each pool that has both a limit and goods: its name, the positions of its goods, and its copies."""
        goods_by_pool = defaultdict(list)
        for good, pool in enumerate(self.rule("pool")):
            goods_by_pool[pool.casefold()].append(good)
        return tuple(
            (pool, np.array(goods_by_pool[pool.casefold()]), copies)
            for pool, copies in sorted(self.pools.items())
            if pool.casefold() in goods_by_pool
        )

    @cached_property
    def packed_groups(self) -> Words:
        """The sets of goods of which a player may hold only one, as rows of bits.

        They are the `groups`, the sessions of each workshop, and the goods that meet at the same time.
        """
        sets = [self.positions(group, "groups") for group in self.groups if len(group) > 1]
        sets += [goods for goods in self.sessions.values() if len(goods) > 1]
        sets += clashing_sets(self.rule("days"), self.rule("time"))
        return pack_lists(sets, self.n_goods)

    @cached_property
    def exclusive(self) -> Bools:
        """The sets of goods of which a player may hold only one, as a (sets, goods) mask."""
        return unpack(self.packed_groups, self.n_goods)

    def room_needed(self, packed: Words) -> Ints:
        """Return the `max_goods` that a player needs in order to hold each of these packed bundles.

        That is the bundle's size. If its goods exclude each other, it is more than any player has.
        """
        room = bundle_sizes(packed)
        for group in self.packed_groups:
            room[bundle_sizes(packed & group) > 1] = self.n_goods + 1
        return room

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """The names of the features that this market has and the paper's markets lack."""
        features = []
        if (self.copies > 1).any():
            features.append("copies")
        if len(self.packed_groups):
            features.append("groups")
        if (self.max_goods < self.n_goods).any():
            features.append("max_goods")
        return (*features, *self.beyond_learning)

    @cached_property
    def beyond_learning(self) -> tuple[str, ...]:
        """The names of this market's rules that `allocate` can keep and `learn` cannot."""
        names = [name for name in self.rules if not RULES_BY_NAME[name].learnable]
        if self.stated:
            names.append("rules")
        if self.pooled:
            names.append("pools")
        if (self.copies == 0).any():
            names.append("closed goods (0 copies)")
        return tuple(names)

    # Related markets

    @cached_property
    def provenance(self) -> Provenance:
        """What the reader noted about the files. It is for pacmarket's own use, and `==` ignores it."""
        return Provenance()

    def read_as(self, provenance: Provenance) -> "Market":
        """Return the same market with another `provenance`."""
        market = copy.copy(self)
        market.__dict__["provenance"] = provenance
        return market

    def without_private_rules(self) -> "Market":
        """Return the market as it may be published, without the rules that keep named players apart."""
        if not any(map(self.is_private, self.stated)):
            return self
        market = copy.copy(self)
        market.__dict__["stated"] = tuple(rule for rule in self.stated if not self.is_private(rule))
        # Building the market again drops the cached properties, which still reflect the private rules.
        return market.reordered(np.arange(self.n_players), np.arange(self.n_goods))

    def reordered(self, players: Ints, goods: Ints) -> "Market":
        """Return the market of the players and goods at these positions, in this order."""
        order = {"player": players.tolist(), "good": goods.tolist()}
        columns: dict[str, Any] = {
            name: [entries[position] for position in order[RULES_BY_NAME[name].owner]]
            for name, entries in self.rules.items()
        }
        return Market(
            {self.players[i]: self.budgets[i] for i in players},
            [self.goods[good] for good in goods],
            copies=self.copies[goods],
            groups=sorted(sorted(group) for group in self.groups),
            max_goods=self.max_goods[players],
            pools=self.pools,
            rules=self.stated,
            **columns,
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Market)
            and (self.players, self.goods, self.groups) == (other.players, other.goods, other.groups)
            and (self.pools, self.rules, self.stated) == (other.pools, other.rules, other.stated)
            and np.array_equal(self.budgets, other.budgets)
            and np.array_equal(self.copies, other.copies)
            and np.array_equal(self.max_goods, other.max_goods)
        )

    def __repr__(self) -> str:
        sizes = [count_with_noun(self.n_players, "player"), count_with_noun(self.n_goods, "good")]
        return f"Market({', '.join([*sizes, *self.extensions])})"


def require_market(market: object) -> None:
    """Raise `InputError` unless a caller's argument is a `Market`."""
    if not isinstance(market, Market):
        raise InputError(f"market: a {type(market).__name__} cannot be used. Pass Market(budgets, goods).")


def _players_and_budgets(budgets: Any) -> tuple[tuple[str, ...], list[Any]]:
    """Return the players' names and their unchecked budgets, from a sequence or from anything like a dict."""
    if hasattr(budgets, "keys"):
        amounts = list(dict(budgets).values())
        return require_names("player", budgets.keys(), limits.PLAYERS), amounts
    amounts = require_list(budgets, "budgets")
    return require_names("player", len(amounts), limits.PLAYERS), amounts


def _require_budgets(players: Sequence[str], amounts: list[Any]) -> Floats:
    """Return the budgets as an array, or raise one `InputError` for all that are not positive numbers."""
    raise_problems(
        [
            f"budget of {quoted(player)}: {quoted(amount)} cannot be used. "
            "Give a positive number, between 1e-100 and 1e100."
            for player, amount in zip(players, amounts, strict=True)
            if not limits.SMALLEST_BUDGET <= as_float(amount) <= limits.LARGEST_NUMBER
        ]
    )
    return read_only(np.array(amounts, np.float64))
