"""`Samples`: bundles and what players say they are worth, which is the input of `learn`.

Samples are stored in one of two forms:

- As a *table*, as in the paper. Each row is a bundle, with a column of values for each player.
- As *pairs*, where each player was asked about bundles of their own. Each row is one player, one bundle and one
  value. A table would then be nearly empty, and far too large.

The form matters for the bounds too, which count independent random draws. A bundle that everybody valued is one
draw, and not one for each player.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.engine.packed_bundles import distinct_rows, pack, pack_lists, unpack
from pacmarket.engine.threads import split_range
from pacmarket.model.arguments import require_list
from pacmarket.model.market import Market
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.errors import InputError
from pacmarket.util.matrices import as_marks, as_matrix, as_values
from pacmarket.util.names import count_with_noun, quoted
from pacmarket.util.numbers import require_non_negative

# Answers are stored as a table only if it has at most this many cells for each answer, or is small anyway.
_MAX_CELLS_PER_ANSWER = 16
_SMALL_TABLE = 5_000_000
# Bundles are unpacked this many at a time, since a mask of all of them could fill the memory.
_UNPACKED_AT_ONCE = 65_536


class Origin(NamedTuple):
    """Where the user can find each value, for messages.

    Attributes:
        source: The name of the file or of the argument.
        rows: The row number there: one for each sample, or a (samples, players) array with one for each value.
    """

    source: str
    rows: Ints

    def at(self, index: Any) -> "Origin":
        """Return the origin of the samples that a NumPy index selects."""
        return Origin(self.source, self.rows[index])


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Samples:
    """Sampled bundles and the players' values for them.

    Pass two arrays if the players valued the same bundles. If each valued bundles of their own, use `from_dict` or
    `from_observations`. `earlier + later` joins two sets of samples, and `len` counts them.

    Args:
        bundles: A boolean array (samples, goods), which marks the goods in each sample.
        values: A float array (samples, players), with NaN where a player gave no value.

    Raises:
        InputError: The arrays do not match, or a value is negative or not a number.
    """

    n_players: int
    n_goods: int
    packed: Words  # the bundles, with a bit for each good
    table: Floats  # the values: (samples, players) for a table, or (samples, 1) for pairs
    who: Ints | None  # for pairs, each row's player; None for a table
    origin: Origin | None
    names: (
        tuple[tuple[str, ...], tuple[str, ...]] | None
    )  # the players and the goods, if they were given by name
    independent: bool  # whether each pair is known to be a draw of its own
    chosen: Bools | None  # marks the questions that were chosen and not drawn at random, if there are any

    def __init__(self, bundles: ArrayLike, values: ArrayLike) -> None:
        mask = as_matrix(bundles, "bundles", "(samples, goods)")
        table = as_matrix(values, "values", "(samples, players)")
        if len(mask) != len(table):
            raise InputError(
                f"samples: bundles has {count_with_noun(len(mask), 'row')} but values has {len(table):,}. "
                "Give one row of values, with a column per player, for each bundle."
            )
        n_samples, n_goods = mask.shape
        limits.enforce_samples(n_samples, n_goods, table.shape[1], "samples")
        samples = Samples.assemble(pack(as_marks(mask)), n_goods, as_values(table))
        # The class is frozen, so its fields can only be set through `__dict__`.
        self.__dict__.update(samples.__dict__)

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
        """Return samples made of fields that are known to be valid. This is for pacmarket's own use.

        `n_players` is needed only for pairs, since a table shows it.
        """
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
        return samples._without_unanswered()

    def _without_unanswered(self) -> "Samples":
        """Return the samples without rows that nobody valued, and as pairs if no row has more than one value."""
        is_answered = ~np.isnan(self.table)
        answers_per_row = is_answered.sum(axis=1)
        if not answers_per_row.all():
            return self.take(np.flatnonzero(answers_per_row))
        if answers_per_row.max() > 1:
            return self
        origin = self.origin
        if origin is not None and origin.rows.ndim == 2:
            origin = origin.at(is_answered)
        return self._replace(
            table=self.table[is_answered][:, None], who=is_answered.argmax(axis=1), origin=origin
        )

    def _replace(self, **changes: Any) -> "Samples":
        """Return the samples with some fields changed."""
        current = {field.name: getattr(self, field.name) for field in fields(self)}
        return Samples.assemble(**(current | changes))

    @staticmethod
    def from_observations(market: Market, observations: Iterable[tuple[Any, Any, Any]]) -> "Samples":
        """Return the samples in a list of single answers.

        Args:
            market: The market that names the players and the goods.
            observations: `(player, bundle, value)` triples. A bundle is a collection of names, or text such as
                'a;b;c'. A value of None or NaN is a question that was left unanswered.
        """
        players = []
        bundles = []
        values = []
        for index, observation in enumerate(require_list(observations, "observations")):
            place = f"observations[{index}]"
            if not isinstance(observation, tuple | list) or len(observation) != 3:
                raise InputError(
                    f"{place}: {quoted(observation)} is no triple. Give (player, bundle, value)."
                )
            player, bundle, value = observation
            players.append(market.player_names.position(player, place))
            bundles.append(_parse_bundle(market, bundle, place))
            is_blank = value is None or (isinstance(value, float) and np.isnan(value))
            values.append(np.nan if is_blank else require_non_negative(value, f"value of {place}"))
        limits.enforce_samples(len(players), market.n_goods, 1, "observations")
        return from_pairs(
            (market.players, market.goods),
            np.array(players, np.int64),
            pack_lists(bundles, market.n_goods),
            np.array(values, np.float64),
            Origin("observations", np.arange(len(players))),
        )

    @staticmethod
    def from_dict(market: Market, answers: Mapping[Any, Mapping[Any, Any]]) -> "Samples":
        """Return the samples in a dict of each player's answers.

        Args:
            market: The market that names the players and the goods.
            answers: `{player: {bundle: value}}`. A bundle is a tuple of names, or text such as 'a;b;c'.
        """
        if not isinstance(answers, Mapping) or not all(
            isinstance(entry, Mapping) for entry in answers.values()
        ):
            raise InputError("answers: this is not a dict of dicts. Give {player: {bundle: value}}.")
        observations = [
            (player, bundle, value) for player, values in answers.items() for bundle, value in values.items()
        ]
        return Samples.from_observations(market, observations)

    def __len__(self) -> int:
        return len(self.packed)

    @property
    def bundles(self) -> Bools:
        """A (samples, goods) mask of the goods in each sample."""
        return read_only(unpack(self.packed, self.n_goods))

    @property
    def values(self) -> Floats:
        """A (samples, players) array with NaN for no answer. For pairs it is built on each call, and can be large."""
        if self.who is None:
            return read_only(self.table)
        limits.VALUES.enforce(len(self) * self.n_players, "Samples.values")
        values = np.full((len(self), self.n_players), np.nan)
        values[np.arange(len(self)), self.who] = self.table[:, 0]
        return read_only(values)

    @cached_property
    def full(self) -> bool:
        """Whether the stored `table` has no NaN."""
        # One NaN makes the minimum NaN, and this test needs no second array as large as the table.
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
        """Return the rows of the samples that one player valued, and their values."""
        if self.who is None:
            rows = np.flatnonzero(~np.isnan(self.table[:, player]))
            return rows, self.table[rows, player]
        rows = np.flatnonzero(self.who == player)
        return rows, self.table[rows, 0]

    def take(self, rows: Ints) -> "Samples":
        """Return the samples in these rows."""
        return self._replace(
            packed=self.packed[rows],
            table=self.table[rows],
            who=None if self.who is None else self.who[rows],
            origin=None if self.origin is None else self.origin.at(rows),
            chosen=None if self.chosen is None else self.chosen[rows],
        )

    @property
    def drawn(self) -> "Samples":
        """The samples that were drawn at random, without the chosen questions. Only these count toward a bound."""
        # This is not cached. Samples that referred to themselves would stay in memory until the next collection.
        if self.chosen is None:
            return self
        return self.take(np.flatnonzero(~self.chosen))

    @cached_property
    def draws(self) -> Ints:
        """For each sample, the number of the random draw that it is counted as.

        Several players' answers about one bundle may all come from a single draw. Unless the samples are known to be
        independent, such answers share a number, so that no bound overstates the evidence. A bundle counts again
        only where one player valued it again.
        """
        if self.complete or self.independent:
            return np.arange(len(self))
        rows, players, _ = self.pairs()
        _, bundle_ids = distinct_rows(self.packed)
        repeats = np.zeros(len(self), np.int64)
        np.maximum.at(repeats, rows, _earlier_occurrences(bundle_ids[rows] * self.n_players + players))
        _, draw_ids = _distinct_draws(bundle_ids, repeats)
        return draw_ids

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """Return three arrays with an entry for each answer: its sample's row, its player, and its value."""
        rows, columns = np.nonzero(~np.isnan(self.table))
        players = columns if self.who is None else self.who[rows]
        return rows, players, self.table[rows, columns]

    def reordered(self, rows: Ints, players: Ints, goods: Ints) -> "Samples":
        """Return the samples with rows, players and goods in these orders. Messages still give the user's rows."""
        packed = self.packed[rows]
        if (np.diff(goods) < 0).any():
            for start, stop in split_range(len(packed), _UNPACKED_AT_ONCE):
                packed[start:stop] = pack(unpack(packed[start:stop], self.n_goods)[:, goods])

        origin = (self.origin or Origin("samples", np.arange(len(self)))).at(rows)
        if origin.rows.ndim == 2:
            origin = origin.at(np.s_[:, players])

        if self.who is None:
            table = self.table[np.ix_(rows, players)]
            who = None
        else:
            new_position = np.zeros(self.n_players, np.int64)
            new_position[players] = np.arange(len(players))
            table = self.table[rows]
            who = new_position[self.who[rows]]
        return self._replace(
            n_players=len(players),
            packed=packed,
            table=table,
            who=who,
            origin=origin,
            names=None,
            chosen=None if self.chosen is None else self.chosen[rows],
        )

    def __add__(self, later: "Samples") -> "Samples":
        if not len(later):
            return self
        if not len(self):
            return later
        has_same_shape = (self.n_players, self.n_goods) == (later.n_players, later.n_goods)
        if not has_same_shape or (self.names and later.names and self.names != later.names):
            raise InputError(
                "samples: these are for different markets, so they cannot be joined. Read both with one market."
            )
        parts = (self, later)
        if self.who is not None and later.who is not None:
            table = np.concatenate([self.table, later.table])
            who = np.concatenate([self.who, later.who])
        else:
            limits.VALUES.enforce((len(self) + len(later)) * self.n_players, "samples")
            table = np.concatenate([self.values, later.values])
            who = None
        chosen = [np.zeros(len(part), bool) if part.chosen is None else part.chosen for part in parts]
        return Samples.assemble(
            packed=np.concatenate([self.packed, later.packed]),
            n_goods=self.n_goods,
            table=table,
            who=who,
            n_players=self.n_players,
            origin=_joint_origin(parts),
            names=self.names or later.names,
            independent=all(part.independent or not len(part.drawn) for part in parts),
            chosen=np.concatenate(chosen),
        )

    @property
    def source(self) -> str:
        """The name of the file or the argument that the samples came from, for messages."""
        if self.origin is None:
            return "samples"
        return self.origin.source

    def row_number(self, row: int, player: int) -> int:
        """Return the row of the user's file that holds one player's value for one sample."""
        if self.origin is None:
            return int(row)
        if self.origin.rows.ndim == 1:
            return int(self.origin.rows[row])
        return int(self.origin.rows[row, player])

    def fitted_to(self, market: Market) -> "Samples":
        """Return these samples, or raise `InputError` if their players and goods are not this market's."""
        if not len(self):
            nothing = np.zeros((0, market.n_goods), bool)
            return Samples(nothing, np.zeros((0, market.n_players)))
        for argument, kind, columns, expected in (
            ("bundles", "good", self.n_goods, market.n_goods),
            ("values", "player", self.n_players, market.n_players),
        ):
            if columns != expected:
                raise InputError(
                    f"samples: {argument} has {count_with_noun(columns, 'column')}, but the market has "
                    f"{count_with_noun(expected, kind)}. Give one column per {kind}, in the market's order."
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
    players: Ints,
    packed: Words,
    values: Floats,
    origin: Origin,
    independent: bool = False,
) -> Samples:
    """Return the samples in a list with one row for each answer.

    If the players were mostly asked about the same bundles, the answers become a table. Counting each as an
    independent draw would overstate the evidence by the number of players.

    Args:
        names: The names of the market's players, and of its goods.
        players: Each answer's player.
        packed: Each answer's bundle.
        values: Each answer's value. NaN marks a question that was asked and left blank.
        origin: Each answer's row in the user's file.
        independent: Whether each answer is known to be a draw of its own. The answers then stay pairs.
    """
    n_players, n_goods = map(len, names)
    if not independent:
        _, bundle_ids = distinct_rows(packed)
        repeats = _earlier_occurrences(bundle_ids * n_players + players)
        # A table would have one row for each draw.
        first_answers, table_rows = _distinct_draws(bundle_ids, repeats)
        shape = (len(first_answers), n_players)
        if _suits_a_table(players, bundle_ids, shape):
            table = np.full(shape, np.nan)
            table[table_rows, players] = values
            file_rows = np.zeros(shape, np.int64)
            file_rows[table_rows, players] = origin.rows
            table_origin = Origin(origin.source, file_rows)
            return Samples.assemble(packed[first_answers], n_goods, table, origin=table_origin, names=names)
    return Samples.assemble(
        packed, n_goods, values[:, None].copy(), players, n_players, origin, names, independent
    )


def _suits_a_table(players: Ints, bundle_ids: Ints, shape: tuple[int, int]) -> bool:
    """Return whether these answers, each a player and a bundle, should be stored as a table of this shape."""
    n_answers = len(players)
    n_rows, n_players = shape
    if n_answers == n_rows * n_players:
        return True
    if n_rows * n_players > max(_MAX_CELLS_PER_ANSWER * n_answers, _SMALL_TABLE):
        return False
    question_counts = np.bincount(players)
    n_respondents = np.count_nonzero(question_counts)
    fills_over_half = n_answers > max(n_rows, n_rows * n_respondents / 2)

    # A survey may also have a few versions, each given to several players. Players with the same questions have
    # the same sum of random codes for their bundles. One or two shared questions could be chance, and do not count.
    bundle_codes = np.random.default_rng(0).integers(2**30, size=n_rows)
    signatures = np.bincount(players, bundle_codes[bundle_ids])
    _, version, version_sizes = np.unique(signatures, return_inverse=True, return_counts=True)
    shares_a_version = (version_sizes[version] > 1) & (question_counts > 2)
    return bool(fills_over_half or 2 * question_counts[shares_a_version].sum() > n_answers)


def _parse_bundle(market: Market, bundle: Any, place: str) -> list[int]:
    """Return the positions of the goods in a collection of names, in one name, or in text such as 'a;b'."""
    if not isinstance(bundle, str):
        return market.positions(bundle, place)
    # A name may itself contain a semicolon, so the text is tried as one name before it is split.
    if market.good_names.find(bundle) is not None:
        return market.positions([bundle], place)
    return market.positions([name for name in bundle.split(";") if name.strip()], place)


def _joint_origin(parts: Sequence[Samples]) -> Origin:
    """Return the origin of samples that are joined end to end."""
    row_numbers = [np.arange(len(part)) if part.origin is None else part.origin.rows for part in parts]
    if any(rows.ndim == 2 for rows in row_numbers):
        # One part has a row number for each value, so the others need that too.
        n_players = parts[0].n_players
        row_numbers = [
            np.broadcast_to(rows.reshape(len(rows), -1), (len(rows), n_players)) for rows in row_numbers
        ]
    sources = dict.fromkeys(part.source for part in parts)
    return Origin(" or ".join(sources), np.concatenate(row_numbers))


def _distinct_draws(bundle_ids: Ints, repeats: Ints) -> tuple[Ints, Ints]:
    """Return the first row of each draw, and the draw of each row. A draw is one repeat of one bundle."""
    return distinct_rows(np.stack([bundle_ids, repeats], axis=1).astype(np.uint64))


def _earlier_occurrences(keys: Ints) -> Ints:
    """Return how often each key has occurred before it. For a, b, a that is `[0, 0, 1]`."""
    order = np.argsort(keys, kind="stable")
    sorted_keys = keys[order]
    occurrences = np.empty(len(keys), np.int64)
    occurrences[order] = np.arange(len(keys)) - np.searchsorted(sorted_keys, sorted_keys)
    return occurrences


def require_samples(samples: object, market: Market) -> Samples:
    """Return a caller's argument as samples for this market, or raise `InputError`."""
    if not isinstance(samples, Samples):
        raise InputError(
            f"samples: a {type(samples).__name__} cannot be used. Pass Samples(bundles, values), "
            "or convert it with Samples.from_dict, Samples.from_observations or read_samples."
        )
    return samples.fitted_to(market)
