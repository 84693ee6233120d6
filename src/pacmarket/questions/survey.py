"""Drawing the bundles to ask real players about."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pacmarket.model.market import Market, entry_per_name, require_market
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.display import Displayed
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for
from pacmarket.valuations.knapsack import Clashes


@dataclass(frozen=True, repr=False)
class Survey(Displayed):
    """Questions as (player, goods). The player is None in a shared survey, where everybody answers each."""

    market: Market
    shared: bool
    questions: tuple[tuple[str | None, tuple[str, ...]], ...]


def draw_survey(
    market: Market,
    samples: int = 30,
    distribution: str = "size:1-3",
    *,
    per_player: bool = False,
    shortlists: Mapping[Any, Iterable[Any]] | None = None,
    seed: int = 0,
) -> Survey:
    """`samples` bundles for each player, all of which they may hold. Shortlists imply `per_player`.

    A player who has no entry in `shortlists` is asked about all the goods.

    Args:
        market: the players and goods.
        samples: how many bundles each player is asked about.
        distribution: how bundles are drawn, such as "size:1-3" or "product:0.5".
        per_player: draw other bundles for each player.
        shortlists: the goods that each player cares about.
        seed: the same seed and input give the same result.
    """
    require_market(market)
    if market.beyond_learning:
        raise InputError(
            f"market: a survey of bundles cannot honour {', '.join(market.beyond_learning)}. Use --kind ratings."
        )
    source = Distribution.parse(distribution)
    count = require_whole_number(samples, "samples", 1)
    seed = require_whole_number(seed, "seed")
    shared = not per_player and shortlists is None
    limits.enforce_samples(
        count * (1 if shared else market.n_players),
        market.n_goods,
        market.n_players if shared else 1,
        "survey",
    )
    clash = Clashes.of(market.exclusive).pairs
    everything = np.arange(market.n_goods)
    asked: list[tuple[str | None, Ints, int]] = [(None, everything, int(market.max_goods.min()))]
    if not shared:
        listed = entry_per_name(shortlists, market.player_names, "shortlists")
        asked = [
            (
                player,
                everything
                if goods is None
                else np.sort(market.positions(goods, f"shortlist of {quoted(player)}")),
                most,
            )
            for player, goods, most in zip(market.players, listed, market.max_goods.tolist(), strict=True)
        ]
    questions = tuple(
        (player, tuple(market.goods[good] for good in bundle))
        for player, pool, most in asked
        if len(pool)
        for bundle in _bundles(source, count, pool, most, clash, rng_for(seed, "survey", player))
    )
    offered = {market.goods[good] for _, pool, _ in asked for good in pool.tolist()}
    if missing := sorted(offered.difference(*(goods for _, goods in questions))):
        warn(
            f"The survey never asks about {count_with_noun(len(missing), 'good')}: "
            f"{join_with_and([quoted(good) for good in missing], 6)}. "
            "Draw more samples, or ask for ratings with --kind ratings."
        )
    return Survey(market, shared, questions)


def _bundles(
    source: Distribution, count: int, pool: Ints, most: int, clash: Bools, rng: np.random.Generator
) -> Iterator[list[int]]:
    """Independent draws, in which a good that clashes gives way to a random one that does not."""
    most = min(most, len(pool))
    source = replace(source, smallest=min(source.smallest, most), largest=min(source.largest, most))
    for drawn in source.draw(count, len(pool), rng):
        size = min(max(int(drawn.sum()), 1), most)
        bundle = []
        barred = np.zeros(len(clash), bool)
        for good in pool[np.argsort(rng.random(len(pool)) - drawn)].tolist():
            if not barred[good]:
                bundle.append(good)
                barred |= clash[good]
                if len(bundle) == size:
                    break
        yield sorted(bundle)
