"""Spot checks: random comparisons of a player's own bundle with one that they can afford.

The draws follow from the outcome, their number and a seed, and `check` makes them again. They go by names, so
the order of a file's rows cannot steer them. With a seed from outside, nobody can.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.model.outcome import Outcome
from pacmarket.questions.menu import Menu
from pacmarket.questions.question import Question
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import fold_name
from pacmarket.util.progress import with_progress
from pacmarket.util.seeds import seed_for

_MARK = re.compile(r"spot \d{1,6} of (\d{1,6}) for (\w+)(?: seed (\d{1,19}))?")
# So many times, goods are taken in a random order as far as money and rules allow.
_TRIES = 20


class Draws(NamedTuple):
    """Which spot check a question belongs to."""

    tag: str
    each: int
    seed: int | None  # None in those of version 0.2, which went by the order of the goods

    @staticmethod
    def marked(mark: str) -> "Draws | None":
        """From a question's `draw`, if that is a spot check's."""
        found = _MARK.fullmatch(fold_name(mark))
        if found is None:
            return None
        return Draws(found[2], int(found[1]), None if found[3] is None else int(found[3]))

    def mark(self, number: int) -> str:
        """The `draw` of a player's question with this number."""
        mark = f"spot {number} of {self.each} for {self.tag}"
        if self.seed is None:
            return mark
        return f"{mark} seed {self.seed}"


def tag(outcome: Outcome) -> str:
    """Stands for the allocation, the prices and the budgets, in whatever order they are listed."""
    market = outcome.market
    players, goods = market.name_order
    content = [
        sorted((player, sorted(bundle)) for player, bundle in outcome.bundles.items()),
        sorted(market.goods),
        outcome.prices[goods].tolist(),
        outcome.budgets[players].tolist(),
    ]
    return _digest(content)


def first_tag(outcome: Outcome) -> str:
    """The tag as version 0.2 made it."""
    return _digest([outcome.bundles, outcome.market.goods, outcome.prices.tolist(), outcome.budgets.tolist()])


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:10]


def spot_questions(outcome: Outcome, draws: Draws) -> Iterator[Question]:
    """A player who can afford no other bundle is not asked.

    A bundle that is drawn twice is asked twice: one chance error must not count for several draws.
    """
    market = outcome.market
    menu = Menu(market)
    order = market.name_order[1]
    labels: tuple[object, ...] = (draws.tag, draws.each, draws.seed)
    if draws.seed is None:
        order = np.arange(market.n_goods)
        labels = labels[:2]
    for i, player in enumerate(with_progress("Drawing questions", market.players)):
        is_open = menu.addable(i, menu.assigned[i])
        wanted = is_open
        if outcome.readings:
            is_open = is_open & outcome.readings[i].allows(market.n_goods)
            wanted = is_open & (outcome.readings[i].row(market.n_goods) > 0)
        # The raw bits are the same in every version of NumPy.
        bits = np.random.PCG64(seed_for(*labels, player))
        prices = outcome.prices_for(i)
        budget = float(outcome.budgets[i])
        for number in range(1, draws.each + 1):
            for attempt in range(_TRIES):
                among = is_open
                if attempt < _TRIES // 2 and int(bits.random_raw()) % 4:
                    among = wanted
                goods = order[among[order]]
                goods = goods[np.argsort(bits.random_raw(len(goods)), kind="stable")]
                bundle = _fill(menu, i, goods, prices, budget)
                if bundle is None and draws.seed is not None:
                    bundle = _searched(menu, i, goods, is_open, prices, budget)
                if bundle is not None and bundle.any() and (bundle != outcome.allocation[i]).any():
                    sides = [market.named(outcome.allocation[i]), market.named(bundle)]
                    # The own bundle stands on either side, so that a habit of answering 'first' cannot flatter it.
                    if not int(bits.random_raw()) % 2:
                        sides.reverse()
                    yield Question(player, sides[0], sides[1], draws.mark(number))
                    break


def _fill(menu: Menu, i: int, goods: Ints, prices: Floats, budget: float) -> Bools | None:
    """Take the goods in this order, as far as money and rules allow. None if that misses a minimum."""
    bundle: Bools = menu.assigned[i].copy()
    taken: list[int] = []
    addable = menu.addable(i, bundle)
    for good in goods.tolist():
        if addable[good] and tolerance.affordable(prices[[*taken, good]].sum(), budget):
            taken.append(good)
            bundle[good] = True
            addable = menu.addable(i, bundle)
    if menu.admits(i, bundle):
        return bundle
    return None


def _searched(menu: Menu, i: int, goods: Ints, is_open: Bools, prices: Floats, budget: float) -> Bools | None:
    """Where the rules are too tight for that: the best bundle for somebody who liked the goods in this order."""
    worth = np.full(len(prices), -0.01)
    worth[goods] = 1 / np.sqrt(1 + np.arange(len(goods)))
    return menu.best(i, worth, (np.zeros((0, 2), np.int64), np.zeros(0)), is_open, prices, budget)
