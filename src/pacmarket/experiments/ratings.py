"""Complete tables of ratings: synthetic ones, and blocks found in a sparse collection."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.numbers import require_whole_number

PAPER_SHAPES = {"sellers": (50, 30), "buyers": (30, 50), "balanced": (40, 40)}

# A block is sought among this many of the busiest players and goods. The others have too few ratings.
_BUSIEST = 1500
# So many partial blocks are kept, since the greediest one often leads nowhere.
_BEAM = 24


@dataclass(frozen=True, init=False, eq=False)
class Ratings:
    """Every player's rating of every good, from which markets are made.

    Args:
        table: (players, goods), 0 or more.
        jitter: whether to add Unif(0, 0.1) to the ratings if some player rates two goods equally.
        budgets: the range that budgets are drawn from. The first player gets the largest.
    """

    name: str
    table: Floats
    players: tuple[str, ...]
    goods: tuple[str, ...]
    jitter: bool
    budgets: tuple[float, float]

    def __init__(
        self,
        name: str,
        table: ArrayLike,
        players: tuple[str, ...] | None = None,
        goods: tuple[str, ...] | None = None,
        *,
        jitter: bool = True,
        budgets: tuple[float, float] = (5.0, 6.0),
    ) -> None:
        try:
            ratings = np.array(table, np.float64)
        except (TypeError, ValueError):
            ratings = np.zeros(0)
        if (
            ratings.ndim != 2
            or not ratings.size
            or not ((ratings >= 0) & (ratings <= limits.LARGEST_NUMBER)).all()
        ):
            raise InputError(
                f"ratings {quoted(name)}: this is not a complete table. "
                "Give an array (players, goods) of finite numbers, 0 or more."
            )
        if not 0 < budgets[0] < budgets[1] <= limits.LARGEST_NUMBER:
            raise InputError(
                f"budgets: {quoted(budgets)} is no range. Give two positive numbers, the lower first."
            )
        n, k = ratings.shape
        market = Market(dict.fromkeys(players or _numbered("p", n), 1.0), goods or _numbered("g", k))
        # Each good on its own, so that the shapes are checked as those of any samples are.
        Samples(np.eye(k, dtype=bool), ratings.T).fitted_to(market)
        self.__dict__.update(
            name=str(name),
            table=ratings,
            players=market.players,
            goods=market.goods,
            jitter=jitter,
            budgets=budgets,
        )


def _numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{at + 1:0{len(str(count))}}" for at in range(count))


def synthetic_ratings(players: int = 50, goods: int = 30, seed: int = 0, name: str = "") -> Ratings:
    """Half-star ratings made from a level per player, a quality per good, three tastes and noise.

    Args:
        players: how many players there are.
        goods: how many goods there are.
        seed: the same seed and input give the same result.
        name: what a sweep calls this market.
    """
    players = require_whole_number(players, "players", 1)
    goods = require_whole_number(goods, "goods", 1)
    limits.PLAYERS.enforce(players, "market")
    limits.GOODS.enforce(goods, "market")
    limits.ALLOCATION.enforce(players * goods, "market")
    rng = np.random.default_rng([require_whole_number(seed, "seed"), players, goods])
    stars = (
        rng.normal(3.8, 0.35, (players, 1))
        + rng.normal(0, 0.35, goods)
        + rng.normal(0, 0.55, (players, goods))
    )
    for _ in range(3):
        stars += np.outer(rng.normal(0, 0.5, players), rng.normal(0, 0.5, goods))
    return Ratings(f"synthetic-{name or f'{players}x{goods}'}", np.clip(np.round(2 * stars) / 2, 0.5, 5.0))


def find_block(who: Ints, what: Ints, players: int, goods: int, place: str) -> tuple[Ints, Ints]:
    """That many players who all rated the same goods, by beam search; rating j is `who[j]`'s of `what[j]`."""
    rows, columns = (np.argsort(-np.bincount(ids), kind="stable")[:_BUSIEST] for ids in (who, what))
    row_of = np.full(who.max() + 1, -1)
    column_of = np.full(what.max() + 1, -1)
    row_of[rows] = np.arange(len(rows))
    column_of[columns] = np.arange(len(columns))
    busy = (row_of[who] >= 0) & (column_of[what] >= 0)
    rated = np.zeros((len(rows), len(columns)), bool)
    rated[row_of[who[busy]], column_of[what[busy]]] = True

    raters, films = _beam(rated, goods)
    shared, viewers = _beam(np.ascontiguousarray(rated.T), players)
    if len(raters) < players and len(shared) >= goods:
        raters = viewers
        films = shared
    if len(raters) < players or len(films) < goods:
        raise InputError(
            f"{place}: no {players} players were found who all rated the same {goods} goods. The largest blocks "
            f"found are {len(raters)} x {len(films)} and {len(viewers)} x {len(shared)} (players x goods). "
            f"Choose one that fits, as in --shape {len(raters)}x{len(films)}, or use a larger collection."
        )
    return np.sort(rows[raters[:players]]), np.sort(columns[films[:goods]])


def _beam(rated: Bools, wanted: int) -> tuple[Ints, Ints]:
    """`wanted` columns, or as many as some row has, with the most rows that have them all."""
    marks = rated.astype(np.float32)
    beam: list[tuple[int, ...]] = [()]
    for _ in range(min(wanted, int(rated.sum(axis=1).max()))):
        common = np.array([rated[:, list(chosen)].all(axis=1) for chosen in beam], np.float32) @ marks
        for at, chosen in enumerate(beam):
            common[at, list(chosen)] = 0
        best = np.argsort(-common, axis=None, kind="stable")[: 4 * _BEAM]
        steps = [divmod(at, rated.shape[1]) for at in best.tolist() if common.flat[at] > 0]
        if not steps:
            break
        beam = list(dict.fromkeys(tuple(sorted((*beam[at], column))) for at, column in steps))[:_BEAM]
    return np.flatnonzero(rated[:, list(beam[0])].all(axis=1)), np.array(beam[0], np.int64)
