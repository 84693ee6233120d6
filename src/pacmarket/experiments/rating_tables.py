"""Complete tables of ratings, from which experiments make their markets.

The paper takes its tables from MovieLens, whose users are the players and whose films are the goods. That data cannot
be shipped with this package, so `synthetic_ratings` makes tables that look like it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import limits
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.numbers import require_whole_number

# The numbers of players and goods in the paper's three markets. In a sellers' market, goods are scarce.
PAPER_SHAPES = {"sellers": (50, 30), "buyers": (30, 50), "balanced": (40, 40)}

# A synthetic rating, in stars, is a sum of normal terms. These are the overall mean, and the standard deviations of
# a player's generosity, of a good's quality, and of the noise in one rating.
_MEAN_STARS = 3.8
_GENEROSITY_DEVIATION = 0.35
_QUALITY_DEVIATION = 0.35
_NOISE_DEVIATION = 0.55
# Each taste adds the product of how much a player likes it and how much a good has of it.
_NUM_TASTES = 3
_TASTE_DEVIATION = 0.5
# As in MovieLens, ratings go in half stars between these.
_MIN_STARS = 0.5
_MAX_STARS = 5.0


@dataclass(frozen=True, init=False, eq=False)
class Ratings:
    """Every player's rating of every good, from which markets are simulated.

    Each argument is also an attribute.

    Args:
        name: What a sweep calls the market that is made from them.
        table: An array (players, goods) of finite numbers, 0 or more.
        players: The players' names. By default they are numbered, as in p01, p02 and so on.
        goods: The goods' names. By default they are numbered, as in g01, g02 and so on.
        jitter: Whether to add a uniform number between 0 and 0.1 to each rating, if some player rates two goods
            equally.
        budgets: The range that budgets are drawn from. The first player gets the largest.

    Raises:
        InputError: The table is not complete, the names do not fit it, or `budgets` is no range.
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
        ratings = _require_complete_table(name, table)
        if not 0 < budgets[0] < budgets[1] <= limits.LARGEST_NUMBER:
            raise InputError(
                f"budgets: {quoted(budgets)} is no range. Give two positive numbers, the lower first."
            )
        num_players, num_goods = ratings.shape
        # A market checks the names. Samples of single goods then check that there are as many as the table needs.
        equal_budgets = dict.fromkeys(players or _numbered_names("p", num_players), 1.0)
        market = Market(equal_budgets, goods or _numbered_names("g", num_goods))
        Samples(np.eye(num_goods, dtype=bool), ratings.T).fitted_to(market)
        # The class is frozen, so its fields cannot simply be assigned.
        self.__dict__.update(
            name=str(name),
            table=ratings,
            players=market.players,
            goods=market.goods,
            jitter=jitter,
            budgets=budgets,
        )


def _require_complete_table(name: str, table: ArrayLike) -> Floats:
    """Return a copy of the table as floats, or raise `InputError` if it is not a matrix of usable ratings."""
    try:
        ratings = np.array(table, np.float64)
    except (TypeError, ValueError):
        ratings = np.zeros(0)  # This is refused below, with the same message as any other bad table.
    is_in_range = (ratings >= 0) & (ratings <= limits.LARGEST_NUMBER)
    if ratings.ndim != 2 or not ratings.size or not is_in_range.all():
        raise InputError(
            f"ratings {quoted(name)}: this is not a complete table. "
            "Give an array (players, goods) of finite numbers, 0 or more."
        )
    return ratings


def _numbered_names(prefix: str, count: int) -> tuple[str, ...]:
    """Return names such as p01 to p50. The zeros make them sort in order."""
    width = len(str(count))
    return tuple(f"{prefix}{number:0{width}}" for number in range(1, count + 1))


def synthetic_ratings(players: int = 50, goods: int = 30, seed: int = 0, name: str = "") -> Ratings:
    """Make a table of ratings in half stars, from 0.5 to 5, that looks like one of films.

    A rating adds up how generous the player is, how good the good is, how well it suits three tastes of the player's,
    and noise.

    Args:
        players: How many players there are.
        goods: How many goods there are.
        seed: The same seed and input give the same result.
        name: A sweep calls this market "synthetic-" and then this name. By default that is its shape, as in "50x30".

    Returns:
        The ratings.

    Raises:
        InputError: A count or the seed is not a whole number in its range.
        LimitError: The market would be too large.
    """
    num_players = require_whole_number(players, "players", 1)
    num_goods = require_whole_number(goods, "goods", 1)
    limits.PLAYERS.enforce(num_players, "market")
    limits.GOODS.enforce(num_goods, "market")
    limits.ALLOCATION.enforce(num_players * num_goods, "market")
    rng = np.random.default_rng([require_whole_number(seed, "seed"), num_players, num_goods])

    generosity = rng.normal(_MEAN_STARS, _GENEROSITY_DEVIATION, (num_players, 1))
    quality = rng.normal(0, _QUALITY_DEVIATION, num_goods)
    noise = rng.normal(0, _NOISE_DEVIATION, (num_players, num_goods))
    stars = generosity + quality + noise
    for _ in range(_NUM_TASTES):
        player_liking = rng.normal(0, _TASTE_DEVIATION, num_players)
        good_content = rng.normal(0, _TASTE_DEVIATION, num_goods)
        stars += np.outer(player_liking, good_content)
    half_stars = np.clip(np.round(2 * stars) / 2, _MIN_STARS, _MAX_STARS)
    name = name or f"{num_players}x{num_goods}"
    return Ratings(f"synthetic-{name}", half_stars)
