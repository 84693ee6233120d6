"""Spot checks: random comparisons of a player's own bundle with one that they can afford.

The draws follow from the outcome and their number alone. Nobody can pick them, and `check` makes them again.
"""

import hashlib
import json
import re
from collections.abc import Iterator

import numpy as np

from pacmarket.allocators.wishes import Room
from pacmarket.model.constraints import may_hold
from pacmarket.model.outcome import Outcome
from pacmarket.questions.question import Question
from pacmarket.support import tolerance
from pacmarket.support.arrays import Bools, Ints
from pacmarket.support.progress import tracked
from pacmarket.support.seeds import seed_for

MARK = re.compile(r"spot (\d{1,6}) of (\d{1,6}) for (\w+)")
# A player for whom so many draws give nothing new is taken to have no other bundle.
_TRIES = 20


def tag(outcome: Outcome) -> str:
    """Stands for the allocation, the prices and the budgets."""
    content = [outcome.bundles, outcome.market.goods, outcome.prices.tolist(), outcome.budgets.tolist()]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:10]


def spot_questions(outcome: Outcome, each: int) -> Iterator[Question]:
    """A player who can afford no other bundle is not asked.

    A bundle that is drawn twice is asked twice: one chance error must not count for several draws.
    """
    market = outcome.market
    name = tag(outcome)
    room = Room.of(market, may_hold(market))
    for i, player in enumerate(tracked("Drawing questions", market.players)):
        is_open = room.open[i]
        wanted = room.open[i]
        if outcome.readings:
            is_open = is_open & outcome.readings[i].allows(market.n_goods)
            wanted = is_open & (outcome.readings[i].row(market.n_goods) > 0)
        # The raw bits are the same in every version of NumPy.
        bits = np.random.PCG64(seed_for(name, each, player))
        own = market.named(outcome.allocation[i])
        for number in range(1, each + 1):
            for attempt in range(_TRIES):
                goods = np.flatnonzero(
                    wanted if attempt < _TRIES // 2 and int(bits.random_raw()) % 4 else is_open
                )
                bundle = _fill(
                    outcome, room, i, goods[np.argsort(bits.random_raw(len(goods)), kind="stable")]
                )
                if bundle is not None and bundle.any() and (bundle != outcome.allocation[i]).any():
                    # The own bundle stands on either side, so that a habit of answering 'first' cannot flatter it.
                    first, second = (own, market.named(bundle))[:: 1 if int(bits.random_raw()) % 2 else -1]
                    yield Question(player, first, second, f"spot {number} of {each} for {name}")
                    break


def _fill(outcome: Outcome, room: Room, i: int, goods: Ints) -> Bools | None:
    """Take the goods in this order, as far as money and rules allow. None if that misses a minimum."""
    least, least_credits, most_credits = room.loads.limits[i]
    credits = room.loads.credits
    taken: list[int] = []
    for good in goods.tolist():
        if len(taken) == room.slots[i]:
            break
        more = [*taken, good]
        fits = (
            tolerance.affordable(outcome.prices[more].sum(), outcome.budgets[i])
            and credits[more].sum() <= most_credits
        )
        if fits and not room.clashes.pairs[good, taken].any():
            taken = more
    bundle: Bools = room.assigned[i].copy()
    bundle[taken] = True
    if len(taken) >= least and credits[taken].sum() >= least_credits:
        return bundle
    return None
