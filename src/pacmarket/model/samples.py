"""Bundles, and what players say they are worth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.model.market import Market, listed
from pacmarket.support import limits
from pacmarket.support.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.support.bundles import distinct, pack, pack_lists, unpack
from pacmarket.support.errors import SHOWN_PROBLEMS, InputError, refuse
from pacmarket.support.names import counted, quoted
from pacmarket.support.numbers import non_negative, real

# A table of this many values may be built whatever the number of answers.
_SMALL_TABLE = 5_000_000


class Origin(NamedTuple):
    """Where the values came from, for messages: a row number per sample, or one per value."""

    source: str
    rows: Ints


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Samples:
    """Sampled bundles and the players' values for them.

    Args:
        bundles: bool (samples, goods).
        values: float (samples, players), NaN where a player gave no value.

    A sample is one independent draw. In a table it is a bundle with everybody's values. Where players
    were asked about different bundles it is one (player, bundle) pair, and only those are stored.
    """

    n_players: int
    n_goods: int
    packed: Words
    table: Floats  # (samples, players), or (samples, 1) for pairs
    who: Ints | None  # each pair's player
    origin: Origin | None
    names: tuple[tuple[str, ...], tuple[str, ...]] | None  # the players and goods, if built from names

    def __init__(self, bundles: ArrayLike, values: ArrayLike) -> None:
        marks = _matrix(bundles, "bundles", "(samples, goods)")
        numbers = _matrix(values, "values", "(samples, players)")
        if len(marks) != len(numbers):
            raise InputError(
                f"samples: bundles has {counted(len(marks), 'row')} but values has {len(numbers):,}. "
                "Give one row of values, with a column per player, for each bundle."
            )
        limits.enforce_samples(len(marks), marks.shape[1], numbers.shape[1], "samples")
        self.__dict__.update(
            Samples.assemble(pack(_as_marks(marks)), marks.shape[1], _as_values(numbers)).__dict__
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
    ) -> "Samples":
        """Samples from parts that are already valid. Not part of the public surface."""
        samples = object.__new__(Samples)
        n_players = table.shape[1] if who is None else n_players
        samples.__dict__.update(
            n_players=n_players,
            n_goods=n_goods,
            packed=packed,
            table=table,
            who=who,
            origin=origin,
            names=names,
        )
        # A bundle that nobody valued is no evidence, so it must not count towards a bound.
        return samples if samples.full else samples._answered()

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
            origin = origin._replace(rows=origin.rows[given])
        table, who = self.table[given][:, None], given.argmax(axis=1)
        return Samples.assemble(self.packed, self.n_goods, table, who, self.n_players, origin, self.names)

    @staticmethod
    def from_observations(market: Market, observations: Iterable[tuple[Any, Any, Any]]) -> "Samples":
        """Samples from (player, bundle, value) triples, a bundle being a collection of goods' names."""
        who, bundles, values = [], [], []
        for at, observation in enumerate(listed(observations, "observations")):
            place = f"observations[{at}]"
            if not isinstance(observation, tuple | list) or len(observation) != 3:
                raise InputError(
                    f"{place}: {quoted(observation)} is no triple. Give (player, bundle, value)."
                )
            player, bundle, value = observation
            who.append(market.player_names.position(player, place))
            is_name = isinstance(bundle, str) and market.good_names.find(bundle) is not None
            if isinstance(bundle, str):
                bundle = [bundle] if is_name else [good for good in bundle.split(";") if good.strip()]
            bundles.append(market.positions(bundle, place))
            blank = value is None or (isinstance(value, float) and np.isnan(value))
            values.append(np.nan if blank else non_negative(value, f"value of {place}"))
        limits.enforce_samples(len(who), market.n_goods, 1, "observations")
        origin = Origin("observations", np.arange(len(who)))
        packed = pack_lists(bundles, market.n_goods)
        return from_pairs(market, np.array(who, np.int64), packed, np.array(values, np.float64), origin)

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
        return self.table.size if self.full else int(np.count_nonzero(~np.isnan(self.table)))

    def answers_of(self, player: int) -> tuple[Ints, Floats]:
        """The samples that one player valued, and the values."""
        column = self.table[:, player if self.who is None else 0]
        rows = np.flatnonzero(~np.isnan(column) if self.who is None else self.who == player)
        return rows, column[rows]

    def take(self, rows: Ints) -> "Samples":
        origin = self.origin and Origin(self.origin.source, self.origin.rows[rows])
        who = None if self.who is None else self.who[rows]
        return Samples.assemble(
            self.packed[rows], self.n_goods, self.table[rows], who, self.n_players, origin, self.names
        )

    @property
    def source(self) -> str:
        return "samples" if self.origin is None else self.origin.source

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
                    f"samples: {what} has {counted(have, 'column')}, but the market has "
                    f"{counted(want, kind)}. Give one column per {kind}, in the market's order."
                )
        if self.names not in (None, (market.players, market.goods)):
            raise InputError(
                "samples: they were built for a market with other names, or another order of names. "
                "Build them again with this market."
            )
        return self

    def __repr__(self) -> str:
        unit = "bundle" if self.who is None else "(player, bundle) pair"
        return f"Samples({counted(len(self), unit)}, {counted(self.n_players, 'player')})"


def from_pairs(market: Market, who: Ints, packed: Words, values: Floats, origin: Origin) -> Samples:
    """Samples from one row per answer; NaN marks a question that was asked and left blank.

    If the players were mostly asked about the same bundles, the answers become a table. Counting
    each as an independent draw would overstate the evidence by the number of players.
    """
    names, n = (market.players, market.goods), market.n_players
    bundle = distinct(packed)[1]
    order = np.argsort(bundle * n + who, kind="stable")
    keys = (bundle * n + who)[order]
    repeat = np.empty(len(who), np.int64)
    repeat[order] = np.arange(len(who)) - np.searchsorted(keys, keys)
    firsts, row = distinct(np.stack([bundle, repeat], axis=1).astype(np.uint64))
    cells = len(firsts) * n
    if len(who) != cells and not (
        _shared(who, bundle, len(firsts)) and cells <= max(16 * len(who), _SMALL_TABLE)
    ):
        return Samples.assemble(packed, market.n_goods, values[:, None].copy(), who, n, origin, names)
    table, rows = np.full((len(firsts), n), np.nan), np.zeros((len(firsts), n), np.int64)
    table[row, who], rows[row, who] = values, origin.rows
    return Samples.assemble(
        packed[firsts], market.n_goods, table, None, n, Origin(origin.source, rows), names
    )


def _shared(who: Ints, bundle: Ints, rows: int) -> bool:
    """Whether the answers fill over half of a table, or mostly belong to cohorts with the same questions."""
    asked = np.bincount(who)
    questions = np.bincount(who, np.random.default_rng(0).integers(2**30, size=rows)[bundle])
    _, cohort, members = np.unique(questions, return_inverse=True, return_counts=True)
    in_cohorts = asked[(members[cohort] > 1) & (asked > 2)].sum()
    return bool(len(who) > max(rows, rows * np.count_nonzero(asked) / 2) or 2 * in_cohorts > len(who))


def require_samples(samples: object, market: Market) -> Samples:
    if not isinstance(samples, Samples):
        raise InputError(
            f"samples: a {type(samples).__name__} cannot be used. Pass Samples(bundles, values), "
            "or convert it with Samples.from_dict, Samples.from_observations or read_samples."
        )
    return samples.fitted_to(market)


def _matrix(given: ArrayLike, name: str, shape: str) -> Any:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give an array of shape {shape}.") from None
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise InputError(f"{name}: its shape is {array.shape}. Give an array of shape {shape}.")
    return array if array.dtype.kind in "biuf" else np.asarray(given, dtype=object)


def _refuse_cells(name: str, array: Any, bad: Bools, remedy: str) -> None:
    cells = np.argwhere(bad)
    refuse(
        [
            f"{name}[{r}, {c}]: {quoted(array[r, c])} cannot be used. {remedy}"
            for r, c in cells[:SHOWN_PROBLEMS]
        ],
        len(cells),
    )


def _as_marks(marks: Any) -> Bools:
    if marks.dtype != np.bool_:
        _refuse_cells("bundles", marks, (marks != 0) & (marks != 1), "Mark each good True or False, 1 or 0.")
    return np.asarray(marks, np.bool_)


def _as_values(given: Any) -> Floats:
    remedy = "Give a finite number, 0 or more, or NaN for no answer."
    if given.dtype == object:
        values = np.vectorize(real, otypes=[np.float64])(given)
        blank = np.vectorize(lambda cell: cell is None or isinstance(cell, float), otypes=[np.bool_])(given)
        _refuse_cells("values", given, np.isnan(values) & ~blank, remedy)
    else:
        values = np.array(given, np.float64, order="C")
    if not (values.min(initial=0.0) >= 0 and values.max(initial=0.0) <= limits.LARGEST_NUMBER):
        _refuse_cells("values", given, (values < 0) | (values > limits.LARGEST_NUMBER), remedy)
    return np.ascontiguousarray(values)
