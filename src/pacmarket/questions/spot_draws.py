"""Drawing a spot check: random comparisons of each player's bundle with others that they can afford.

If players seldom prefer the other bundle, the outcome is close to an equilibrium, whatever was assumed about their
values. `check` turns the answers into a bound on that share. docs/explanation/checking.md has the argument.

A bundle is drawn by taking goods in a random order, as far as the budget and the player's rules allow. The draws
follow from the outcome, the number of questions and a seed, so `check` can make them again and see that none was
left out. They go by names, so the order of a file's rows cannot steer them. With a seed from outside, nobody can.

Answered spot checks must go on verifying, so the way in which random numbers are used here must never change. Those
of version 0.2 had no seed, and went by the market's order of the goods.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.model.outcome import Outcome
from pacmarket.questions.menu import Menu, Valuation
from pacmarket.questions.question import Question
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import fold_name
from pacmarket.util.progress import with_progress
from pacmarket.util.seeds import seed_for

_MARK_PATTERN = re.compile(r"spot \d{1,6} of (\d{1,6}) for (\w+)(?: seed (\d{1,19}))?")
# A tag is short enough for a spreadsheet's cell, and long enough to tell outcomes apart.
_TAG_DIGITS = 10
# A draw can give the player's own bundle, or none. After this many such attempts, the question is left out.
_MAX_ATTEMPTS = 20
# Unwanted goods are rarely a threat, so only one in this many of the early attempts may use them.
_ALL_GOODS_ONE_IN = 4
# In a search for a bundle, a good that was not drawn has this value, so it is only taken if a rule needs it.
_UNDRAWN_VALUE = -0.01


class Draws(NamedTuple):
    """What identifies one spot check. With the outcome, it decides all the questions.

    Every question carries it as a *mark*, such as "spot 2 of 5 for 1a2b3c4d5e seed 7", in its field `draw`.

    Attributes:
        tag: The digest of the outcome that it tests.
        each: How many questions are drawn for each player.
        seed: Its seed, or None for a spot check of version 0.2.
    """

    tag: str
    each: int
    seed: int | None

    @staticmethod
    def marked(mark: str) -> "Draws | None":
        """Return the spot check that a question's mark names, or None if the text is no such mark."""
        match = _MARK_PATTERN.fullmatch(fold_name(mark))
        if match is None:
            return None
        seed = None if match[3] is None else int(match[3])
        return Draws(match[2], int(match[1]), seed)

    def mark(self, number: int) -> str:
        """Return the mark of a player's question with this number, counted from 1."""
        mark = f"spot {number} of {self.each} for {self.tag}"
        if self.seed is None:
            return mark
        return f"{mark} seed {self.seed}"


def tag(outcome: Outcome) -> str:
    """Return a short digest of the allocation, prices and budgets, which does not depend on how they are ordered."""
    market = outcome.market
    players_by_name, goods_by_name = market.name_order
    content = [
        sorted((player, sorted(bundle)) for player, bundle in outcome.bundles.items()),
        sorted(market.goods),
        outcome.prices[goods_by_name].tolist(),
        outcome.budgets[players_by_name].tolist(),
    ]
    return _digest(content)


def first_tag(outcome: Outcome) -> str:
    """Return the digest that version 0.2 gave an outcome, which depends on the order of the players and goods."""
    return _digest([outcome.bundles, outcome.market.goods, outcome.prices.tolist(), outcome.budgets.tolist()])


def _digest(content: object) -> str:
    """Return the start of the SHA-256 of the content as JSON."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:_TAG_DIGITS]


def spot_questions(outcome: Outcome, spot_check: Draws) -> Iterator[Question]:
    """Yield the questions of a spot check, player by player. One who can afford no other bundle is not asked.

    A bundle that is drawn twice is asked twice, since one slip of a player's must not count for several draws.
    """
    market = outcome.market
    menu = Menu(market)
    for i, player in enumerate(with_progress("Drawing questions", market.players)):
        drawer = _BundleDrawer(outcome, spot_check, menu, i)
        for number in range(1, spot_check.each + 1):
            other_bundle = drawer.draw_other_bundle()
            if other_bundle is None:
                continue
            first = market.named(outcome.allocation[i])
            second = market.named(other_bundle)
            # The player's bundle stands on either side, so that a habit of answering "first" cannot flatter it.
            if drawer.one_in(2):
                first, second = second, first
            yield Question(player, first, second, spot_check.mark(number))


class _BundleDrawer:
    """Draws bundles for one player, from a stream of random numbers that is theirs alone."""

    def __init__(self, outcome: Outcome, spot_check: Draws, menu: Menu, i: int) -> None:
        """Prepare to draw for the player at position i. The `menu` says which bundles they may hold."""
        market = outcome.market
        self._menu = menu
        self._i = i
        self._held = outcome.allocation[i]
        self._prices: Floats = outcome.prices_for(i)
        self._budget = float(outcome.budgets[i])
        self._is_version_0_2 = spot_check.seed is None
        if self._is_version_0_2:
            self._goods_in_order = np.arange(market.n_goods)
            seed = seed_for(spot_check.tag, spot_check.each, market.players[i])
        else:
            _, self._goods_in_order = market.name_order
            seed = seed_for(spot_check.tag, spot_check.each, spot_check.seed, market.players[i])
        # Only the generator's raw bits are used, since they are the same in every version of NumPy.
        self._bits = np.random.PCG64(seed)

        self._is_available = menu.addable_goods(i, menu.assigned[i])
        self._is_wanted = self._is_available
        # An outcome of `allocate` has a reading for each player: the valuation that was fitted to their answers.
        if outcome.readings:
            reading = outcome.readings[i]
            self._is_available = self._is_available & reading.allows(market.n_goods)
            self._is_wanted = self._is_available & (reading.row(market.n_goods) > 0)

    def one_in(self, count: int) -> bool:
        """Return True with probability 1 / `count`."""
        return int(self._bits.random_raw()) % count == 0

    def draw_other_bundle(self) -> Bools | None:
        """Return a random feasible and affordable bundle that is neither empty nor the player's, or None."""
        for attempt in range(_MAX_ATTEMPTS):
            # The later attempts always use all the goods, since the wanted ones may allow no other bundle.
            use_all_goods = attempt >= _MAX_ATTEMPTS // 2 or self.one_in(_ALL_GOODS_ONE_IN)
            goods = self._shuffle(self._is_available if use_all_goods else self._is_wanted)
            bundle = self._take_in_order(goods)
            if bundle is None and not self._is_version_0_2:
                bundle = self._search_in_order(goods)
            if bundle is not None and bundle.any() and (bundle != self._held).any():
                return bundle
        return None

    def _shuffle(self, is_included: Bools) -> Ints:
        """Return the positions of the marked goods in a random order."""
        goods = self._goods_in_order[is_included[self._goods_in_order]]
        return np.asarray(goods[np.argsort(self._bits.random_raw(len(goods)), kind="stable")])

    def _take_in_order(self, goods: Ints) -> Bools | None:
        """Take each of these goods that the budget and the maximums allow. Return None if that misses a minimum."""
        bundle: Bools = self._menu.assigned[self._i].copy()
        bought: list[int] = []
        is_addable = self._menu.addable_goods(self._i, bundle)
        for good in goods.tolist():
            if is_addable[good] and tolerance.affordable(self._prices[[*bought, good]].sum(), self._budget):
                bought.append(good)
                bundle[good] = True
                is_addable = self._menu.addable_goods(self._i, bundle)
        if self._menu.is_feasible(self._i, bundle):
            return bundle
        return None

    def _search_in_order(self, goods: Ints) -> Bools | None:
        """Return the best bundle for somebody who liked these goods in this order, or None if none is found.

        This is for rules that are too tight to be kept by taking goods one by one.
        """
        values = np.full(len(self._prices), _UNDRAWN_VALUE)
        values[goods] = 1 / np.sqrt(1 + np.arange(len(goods)))
        valuation = Valuation.from_good_values(values)
        return self._menu.best_bundle(self._i, valuation, self._is_available, self._prices, self._budget)
