"""Bundles, and what players say they are worth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.engine.packed_bundles import distinct_rows, pack, pack_lists, unpack
from pacmarket.engine.threads import split_range
from pacmarket.model.market import Market, require_list
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.errors import InputError
from pacmarket.util.matrices import as_marks, as_matrix, as_values
from pacmarket.util.names import count_with_noun, quoted
from pacmarket.util.numbers import require_non_negative

# A table of this many values may be built whatever the number of answers.
_SMALL_TABLE = 5_000_000


class Origin(NamedTuple):
    """Where the values came from, for messages: a row number per sample, or one per value."""

    source: str
    rows: Ints

    def at(self, index: Any) -> "Origin":
        """The origin of some of the rows."""
        return Origin(self.source, self.rows[index])


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Samples:
    """Sampled bundles and the players' values for them.

    Args:
        bundles: bool (samples, goods).
        values: float (samples, players), NaN where a player gave no value.

    In a table, a sample is a bundle with everybody's values. Where players were asked about different
    bundles it is one (player, bundle) pair, and only those are stored. `earlier + later` joins two sets.
    """

    n_players: int
    n_goods: int
    packed: Words
    table: Floats  # (samples, players), or (samples, 1) for pairs
    who: Ints | None  # each pair's player
    origin: Origin | None
    names: tuple[tuple[str, ...], tuple[str, ...]] | None  # the players and goods, if built from names
    independent: bool  # whether the pairs are known to have been drawn one by one
    chosen: Bools | None  # the samples that were not drawn at random

    def __init__(self, bundles: ArrayLike, values: ArrayLike) -> None:
        marks = as_matrix(bundles, "bundles", "(samples, goods)")
        numbers = as_matrix(values, "values", "(samples, players)")
        if len(marks) != len(numbers):
            raise InputError(
                f"samples: bundles has {count_with_noun(len(marks), 'row')} but values has {len(numbers):,}. "
                "Give one row of values, with a column per player, for each bundle."
            )
        limits.enforce_samples(len(marks), marks.shape[1], numbers.shape[1], "samples")
        self.__dict__.update(
            Samples.assemble(pack(as_marks(marks)), marks.shape[1], as_values(numbers)).__dict__
        )

    @staticmethod
    def assemble(
        packed: Words,
        n_goods: int,
        table: Floats,
        who: Ints | None = None,
        n_players: int = 0,
        origin: Origin | None = None,
        names: tuple[tuple[str, ...], tuple[str, ...]] | None = None,
        independent: bool = False,
        chosen: Bools | None = None,
    ) -> "Samples":
        """Samples from parts that are already valid. Not part of the public surface."""
        samples = object.__new__(Samples)
        if who is None:
            n_players = table.shape[1]
        samples.__dict__.update(
            n_players=n_players,
            n_goods=n_goods,
            packed=packed,
            table=table,
            who=who,
            origin=origin,
            names=names,
            independent=independent,
            chosen=chosen if chosen is not None and chosen.any() else None,
        )
        # A bundle that nobody valued is no evidence, so it must not count towards a bound.
        if samples.full:
            return samples
        return samples._answered()

    def _answered(self) -> "Samples":
        given = ~np.isnan(self.table)
        counts = given.sum(axis=1)
        if not counts.all():
            return self.take(np.flatnonzero(counts))
        if counts.max() > 1:
            return self
        # One answer per row is a list of pairs.
        origin = self.origin
        if origin is not None and origin.rows.ndim == 2:
            origin = origin.at(given)
        table = self.table[given][:, None]
        who = given.argmax(axis=1)
        return self._with(table=table, who=who, origin=origin)

    def _with(self, **parts: Any) -> "Samples":
        return Samples.assemble(**{part.name: getattr(self, part.name) for part in fields(self)} | parts)

    @staticmethod
    def from_observations(market: Market, observations: Iterable[tuple[Any, Any, Any]]) -> "Samples":
        """Samples from (player, bundle, value) triples, a bundle being a collection of goods' names."""
        who = []
        bundles = []
        values = []
        for at, observation in enumerate(require_list(observations, "observations")):
            place = f"observations[{at}]"
            if not isinstance(observation, tuple | list) or len(observation) != 3:
                raise InputError(
                    f"{place}: {quoted(observation)} is no triple. Give (player, bundle, value)."
                )
            player, bundle, value = observation
            who.append(market.player_names.position(player, place))
            is_name = isinstance(bundle, str) and market.good_names.find(bundle) is not None
            if isinstance(bundle, str):
                if is_name:
                    bundle = [bundle]
                else:
                    bundle = [good for good in bundle.split(";") if good.strip()]
            bundles.append(market.positions(bundle, place))
            blank = value is None or (isinstance(value, float) and np.isnan(value))
            values.append(np.nan if blank else require_non_negative(value, f"value of {place}"))
        limits.enforce_samples(len(who), market.n_goods, 1, "observations")
        origin = Origin("observations", np.arange(len(who)))
        packed = pack_lists(bundles, market.n_goods)
        return from_pairs(
            (market.players, market.goods),
            np.array(who, np.int64),
            packed,
            np.array(values, np.float64),
            origin,
        )

    @staticmethod
    def from_dict(market: Market, answers: Mapping[Any, Mapping[Any, Any]]) -> "Samples":
        """Samples from `{player: {bundle: value}}`, a bundle being a tuple of names or 'a;b;c'."""
        if not isinstance(answers, Mapping) or not all(isinstance(own, Mapping) for own in answers.values()):
            raise InputError("answers: this is not a dict of dicts. Give {player: {bundle: value}}.")
        return Samples.from_observations(
            market, [(player, *answer) for player, own in answers.items() for answer in own.items()]
        )

    def __len__(self) -> int:
        return len(self.packed)

    @property
    def bundles(self) -> Bools:
        """(samples, goods): which goods each sample has."""
        return read_only(unpack(self.packed, self.n_goods))

    @property
    def values(self) -> Floats:
        """Float (samples, players). For pairs this table is built on each call, and can be large."""
        if self.who is None:
            return read_only(self.table)
        limits.VALUES.enforce(len(self) * self.n_players, "Samples.values")
        values = np.full((len(self), self.n_players), np.nan)
        values[np.arange(len(self)), self.who] = self.table[:, 0]
        return read_only(values)

    @cached_property
    def full(self) -> bool:
        """Whether the stored table has no blanks."""
        return not np.isnan(self.table.min(initial=0.0))

    @property
    def complete(self) -> bool:
        """Whether every player valued every sample, as in the paper."""
        return not len(self) or (self.who is None and self.full)

    @property
    def n_answers(self) -> int:
        """How many values were given."""
        if self.full:
            return self.table.size
        return int(np.count_nonzero(~np.isnan(self.table)))

    def answers_of(self, player: int) -> tuple[Ints, Floats]:
        """The samples that one player valued, and the values."""
        column = self.table[:, player if self.who is None else 0]
        rows = np.flatnonzero(~np.isnan(column) if self.who is None else self.who == player)
        return rows, column[rows]

    def take(self, rows: Ints) -> "Samples":
        """Some of the samples."""

        def part(array: Any) -> Any:
            if array is None:
                return None
            return array[rows]

        origin = self.origin and self.origin.at(rows)
        return self._with(
            packed=self.packed[rows],
            table=self.table[rows],
            who=part(self.who),
            origin=origin,
            chosen=part(self.chosen),
        )

    @property
    def drawn(self) -> "Samples":
        """Those that were drawn at random. No others count toward a bound."""
        # Not cached: samples that refer to themselves outlive their last use.
        if self.chosen is None:
            return self
        return self.take(np.flatnonzero(~self.chosen))

    @cached_property
    def draws(self) -> Ints:
        """A number for each sample, equal for those that may be one draw.

        Different players' answers about one bundle may all come from a single draw, so unless the design is
        known they count once.
        """
        if self.complete or self.independent:
            return np.arange(len(self))
        rows, who = self.pairs()[:2]
        bundle = distinct_rows(self.packed)[1]
        repeat = np.zeros(len(self), np.int64)
        np.maximum.at(repeat, rows, _repeats(bundle[rows] * self.n_players + who))
        return distinct_rows(np.stack([bundle, repeat], axis=1).astype(np.uint64))[1]

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """Each answer's sample, player and value."""
        rows, columns = np.nonzero(~np.isnan(self.table))
        return rows, columns if self.who is None else self.who[rows], self.table[rows, columns]

    def reordered(self, rows: Ints, players: Ints, goods: Ints) -> "Samples":
        """With samples, players and goods in these orders. Messages still give the rows that the user knows."""
        packed = self.packed[rows]
        origin = (self.origin or Origin("samples", np.arange(len(self)))).at(rows)
        if (np.diff(goods) < 0).any():
            for start, stop in split_range(len(packed), 65536):
                packed[start:stop] = pack(unpack(packed[start:stop], self.n_goods)[:, goods])
        place = np.zeros(self.n_players, np.int64)
        place[players] = np.arange(len(players))
        return self._with(
            n_players=len(players),
            packed=packed,
            table=self.table[rows] if self.who is not None else self.table[np.ix_(rows, players)],
            who=None if self.who is None else place[self.who[rows]],
            origin=origin.at(np.s_[:, players]) if origin.rows.ndim == 2 else origin,
            names=None,
            chosen=None if self.chosen is None else self.chosen[rows],
        )

    def __add__(self, later: "Samples") -> "Samples":
        if not len(self) or not len(later):
            if len(later):
                return later
            return self
        if (self.n_players, self.n_goods) != (later.n_players, later.n_goods) or (
            self.names and later.names and self.names != later.names
        ):
            raise InputError(
                "samples: these are for different markets, so they cannot be joined. Read both with one market."
            )
        parts = (self, later)
        n = self.n_players
        by_pair = all(part.who is not None for part in parts)
        if not by_pair:
            limits.VALUES.enforce((len(self) + len(later)) * n, "samples")
        numbers = [np.arange(len(part)) if part.origin is None else part.origin.rows for part in parts]
        if not by_pair and any(rows.ndim == 2 for rows in numbers):
            numbers = [np.broadcast_to(rows.reshape(len(rows), -1), (len(rows), n)) for rows in numbers]
        return Samples.assemble(
            np.concatenate([part.packed for part in parts]),
            self.n_goods,
            np.concatenate([part.table if by_pair else part.values for part in parts]),
            np.concatenate([part.pairs()[1] for part in parts]) if by_pair else None,
            n,
            Origin(" or ".join(dict.fromkeys(part.source for part in parts)), np.concatenate(numbers)),
            self.names or later.names,
            all(part.independent or not len(part.drawn) for part in parts),
            np.concatenate(
                [np.zeros(len(part), bool) if part.chosen is None else part.chosen for part in parts]
            ),
        )

    @property
    def source(self) -> str:
        """Where they came from, for messages."""
        if self.origin is None:
            return "samples"
        return self.origin.source

    def row_number(self, row: int, player: int) -> int:
        """The row under which the user knows this value."""
        if self.origin is None:
            return int(row)
        return int(self.origin.rows[row] if self.origin.rows.ndim == 1 else self.origin.rows[row, player])

    def fitted_to(self, market: Market) -> "Samples":
        """These samples, once it is clear that their columns mean this market's players and goods."""
        if not len(self):
            nothing = np.zeros((0, market.n_goods), bool)
            return Samples(nothing, np.zeros((0, market.n_players)))
        for what, kind, have, want in (
            ("bundles", "good", self.n_goods, market.n_goods),
            ("values", "player", self.n_players, market.n_players),
        ):
            if have != want:
                raise InputError(
                    f"samples: {what} has {count_with_noun(have, 'column')}, but the market has "
                    f"{count_with_noun(want, kind)}. Give one column per {kind}, in the market's order."
                )
        if self.names not in (None, (market.players, market.goods)):
            raise InputError(
                "samples: they were built for a market with other names, or another order of names. "
                "Build them again with this market."
            )
        return self

    def __repr__(self) -> str:
        if self.who is None:
            unit = "bundle"
        else:
            unit = "(player, bundle) pair"
        return f"Samples({count_with_noun(len(self), unit)}, {count_with_noun(self.n_players, 'player')})"


def from_pairs(
    names: tuple[tuple[str, ...], tuple[str, ...]],
    who: Ints,
    packed: Words,
    values: Floats,
    origin: Origin,
    independent: bool = False,
) -> Samples:
    """Samples from one row per answer; NaN marks a question that was asked and left blank.

    If the players were mostly asked about the same bundles, the answers become a table. Counting
    each as an independent draw would overstate the evidence by the number of players.
    """
    n = len(names[0])
    k = len(names[1])
    bundle = distinct_rows(packed)[1]
    if independent:
        return Samples.assemble(packed, k, values[:, None].copy(), who, n, origin, names, True)
    repeat = _repeats(bundle * n + who)
    firsts, row = distinct_rows(np.stack([bundle, repeat], axis=1).astype(np.uint64))
    cells = len(firsts) * n
    if len(who) != cells and not (
        _shared(who, bundle, len(firsts)) and cells <= max(16 * len(who), _SMALL_TABLE)
    ):
        return Samples.assemble(packed, k, values[:, None].copy(), who, n, origin, names)
    table = np.full((len(firsts), n), np.nan)
    rows = np.zeros((len(firsts), n), np.int64)
    table[row, who] = values
    rows[row, who] = origin.rows
    return Samples.assemble(packed[firsts], k, table, None, n, Origin(origin.source, rows), names)


def _repeats(keys: Ints) -> Ints:
    """How often each key has come before."""
    order = np.argsort(keys, kind="stable")
    repeat = np.empty(len(keys), np.int64)
    repeat[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return repeat


def _shared(who: Ints, bundle: Ints, rows: int) -> bool:
    """Whether the answers fill over half of a table, or mostly belong to cohorts with the same questions."""
    asked = np.bincount(who)
    questions = np.bincount(who, np.random.default_rng(0).integers(2**30, size=rows)[bundle])
    _, cohort, members = np.unique(questions, return_inverse=True, return_counts=True)
    in_cohorts = asked[(members[cohort] > 1) & (asked > 2)].sum()
    return bool(len(who) > max(rows, rows * np.count_nonzero(asked) / 2) or 2 * in_cohorts > len(who))


def require_samples(samples: object, market: Market) -> Samples:
    """The samples, fitted to the market. Anything but `Samples` is refused."""
    if not isinstance(samples, Samples):
        raise InputError(
            f"samples: a {type(samples).__name__} cannot be used. Pass Samples(bundles, values), "
            "or convert it with Samples.from_dict, Samples.from_observations or read_samples."
        )
    return samples.fitted_to(market)
