"""Drawing a survey: random bundles for real players to value, whose answers are the samples that `learn` needs.

The guarantee of `learn` is about bundles from the same distribution as its samples, and needs independent draws. So
nothing here is chosen to be informative. A draw is only adjusted so that its player may hold it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.arguments import entry_per_name
from pacmarket.model.market import Market, require_market
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.display import Displayed
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for
from pacmarket.valuations.knapsack import Clashes

# A warning names at most this many goods, so that it stays short.
_MAX_NAMED_GOODS = 6


@dataclass(frozen=True, repr=False)
class Survey(Displayed):
    """Bundles for players to value, as `draw_survey` returns them. It prints what their answers can guarantee.

    Attributes:
        market: The market that it is for.
        shared: Whether everybody is asked about the same bundles.
        questions: Pairs of a player's name and the names of a bundle's goods. In a shared survey the player is None.
    """

    market: Market
    shared: bool
    questions: tuple[tuple[str | None, tuple[str, ...]], ...]


class _Audience(NamedTuple):
    """Somebody for whom a list of bundles is drawn.

    Attributes:
        player: Their name, or None for everybody.
        goods: The positions of the goods that they are asked about.
        max_goods: The most goods that one of their bundles may have.
    """

    player: str | None
    goods: Ints
    max_goods: int


def draw_survey(
    market: Market,
    samples: int = 30,
    distribution: str = "size:1-3",
    *,
    per_player: bool = False,
    shortlists: Mapping[Any, Iterable[Any]] | None = None,
    seed: int = 0,
) -> Survey:
    """Draw random bundles for each player to value. A player is only asked about bundles that they may hold.

    It warns if some good is in none of the bundles.

    Args:
        market: The players and goods.
        samples: How many bundles each player is asked about.
        distribution: How bundles are drawn, such as "size:1-3" or "product:0.5".
        per_player: Whether to draw other bundles for each player, instead of the same for all.
        shortlists: The goods that each player cares about, by player. They imply `per_player`. A player who has no
            entry is asked about all the goods.
        seed: The same seed and input give the same result.

    Returns:
        The survey, which `write_survey` turns into a file to fill in.

    Raises:
        InputError: An argument cannot be used, or the market has rules that only `allocate` can keep.
        LimitError: The survey would be too large.
    """
    require_market(market)
    if market.beyond_learning:
        raise InputError(
            f"market: a survey of bundles cannot honour {', '.join(market.beyond_learning)}. Use --kind ratings."
        )
    bundle_distribution = Distribution.parse(distribution)
    num_bundles = require_whole_number(samples, "samples", 1)
    seed = require_whole_number(seed, "seed")
    is_shared = not per_player and shortlists is None
    if is_shared:
        limits.enforce_samples(num_bundles, market.n_goods, market.n_players, "survey")
        audiences = [_Audience(None, np.arange(market.n_goods), int(market.max_goods.min()))]
    else:
        limits.enforce_samples(num_bundles * market.n_players, market.n_goods, 1, "survey")
        audiences = _audience_per_player(market, shortlists)

    clashes = Clashes.of(market.exclusive).pairs
    questions = []
    for audience in audiences:
        if len(audience.goods):
            rng = rng_for(seed, "survey", audience.player)
            for bundle in _draw_bundles(bundle_distribution, num_bundles, audience, clashes, rng):
                questions.append((audience.player, tuple(market.goods[good] for good in bundle)))

    offered_goods = {market.goods[good] for audience in audiences for good in audience.goods.tolist()}
    asked_goods = {good for _, bundle_goods in questions for good in bundle_goods}
    missed_goods = sorted(offered_goods - asked_goods)
    if missed_goods:
        warn(
            f"The survey never asks about {count_with_noun(len(missed_goods), 'good')}: "
            f"{join_with_and([quoted(good) for good in missed_goods], _MAX_NAMED_GOODS)}. "
            "Draw more samples, or ask for ratings with --kind ratings."
        )
    return Survey(market, is_shared, tuple(questions))


def _audience_per_player(market: Market, shortlists: Mapping[Any, Iterable[Any]] | None) -> list[_Audience]:
    """Return each player with the goods of their shortlist, or with all the goods if they have none."""
    player_shortlists = entry_per_name(shortlists, market.player_names, "shortlists")
    all_goods = np.arange(market.n_goods)
    audiences = []
    for player, shortlist, max_goods in zip(
        market.players, player_shortlists, market.max_goods.tolist(), strict=True
    ):
        goods = all_goods
        if shortlist is not None:
            goods = np.sort(market.positions(shortlist, f"shortlist of {quoted(player)}"))
        audiences.append(_Audience(player, goods, max_goods))
    return audiences


def _draw_bundles(
    distribution: Distribution,
    num_bundles: int,
    audience: _Audience,
    clashes: Bools,
    rng: np.random.Generator,
) -> Iterator[list[int]]:
    """Yield independent bundles that the audience may hold, each as the sorted positions of its goods.

    A drawn bundle is cut to the audience's limit, and an empty one gets a good. A good that clashes with another in
    the bundle gives way to a random one that does not. `clashes` (goods, goods) marks the pairs that cannot be held
    together.
    """
    goods = audience.goods
    max_size = min(audience.max_goods, len(goods))
    distribution = replace(
        distribution,
        min_size=min(distribution.min_size, max_size),
        max_size=min(distribution.max_size, max_size),
    )
    for is_drawn in distribution.draw(num_bundles, len(goods), rng):
        size = min(max(int(is_drawn.sum()), 1), max_size)
        # The drawn goods come first, and then the others as reserves, each in a random order.
        order = np.argsort(rng.random(len(goods)) - is_drawn)
        bundle = []
        is_barred = np.zeros(len(clashes), bool)
        for good in goods[order].tolist():
            if not is_barred[good]:
                bundle.append(good)
                is_barred |= clashes[good]
                if len(bundle) == size:
                    break
        yield sorted(bundle)
