"""The bundles that one player may hold, and the audit's own way to find the best of them within a budget.

Nearly every test of an outcome of `allocate` asks whether a player could do better than they do: with their budget,
with the copies that are empty, or with somebody else's goods. `ChoiceSet` answers all of these. It values bundles by
the player's *reading*, the valuation that was fitted to their answers. Money is counted in whole *ticks*, the
outcome's smallest unit, so that no rounding decides what is affordable. The search itself is in `branch_and_bound`.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from pacmarket.audit.branch_and_bound import Knapsack, solve_knapsack
from pacmarket.audit.clauses import Clause, clauses_as_model
from pacmarket.model.reading import Reading
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import quoted


class BestBundle(NamedTuple):
    """The result of a search for a better bundle.

    Attributes:
        goods: The positions of the best bundle's goods, or None if none was found that beats the given value.
        decided: False if the search gave up, so that a better bundle may still exist.
    """

    goods: tuple[int, ...] | None
    decided: bool = True


class BundleConstraint(NamedTuple):
    """A linear constraint on one bundle: the weights of its goods must add up to between `low` and `high`.

    Attributes:
        weights: A weight for each good of the market.
        low: The least sum.
        high: The greatest sum.
        sentence: How a message refers to the rule behind it, after the words 'the rule'.
    """

    weights: Ints
    low: int
    high: int
    sentence: str = ""

    def is_met_by(self, goods: list[int]) -> bool:
        """Return whether the bundle with the goods at these positions meets the constraint."""
        return bool(self.low <= self.weights[goods].sum() <= self.high)


class ChoiceSet(NamedTuple):
    """All the bundles that one player or team may hold, whatever the others hold, and what each is worth to them.

    Attributes:
        reading: Their valuation.
        allowed: A mask of the goods that they may have.
        assigned: The goods that they were given beforehand. These are in every bundle, and cost nothing.
        clash: A (goods, goods) mask of the pairs that may not be held together. Its diagonal means nothing.
        credits: Each good's credits, in thousandths.
        min_goods: The fewest goods that they must hold.
        max_goods: The most goods that they may hold.
        min_credits: The least sum of credits, in thousandths.
        max_credits: The greatest sum of credits, in thousandths.
        constraints: Any further constraints on their bundle.
        effort: Multiplies the limit on the work of a search.
        clauses: The rules about time, and the soft rules as far as they are kept.
    """

    reading: Reading
    allowed: Bools
    assigned: tuple[int, ...]
    clash: Bools
    credits: Ints
    min_goods: int
    max_goods: int
    min_credits: int
    max_credits: int
    constraints: tuple[BundleConstraint, ...] = ()
    effort: float = 1.0
    clauses: tuple[Clause, ...] = ()

    def better(
        self,
        value_to_beat: float,
        prices: Ints,
        budget: int,
        among: Iterable[int] | None = None,
        required_goods: Iterable[int] = (),
    ) -> BestBundle:
        """Find the best affordable bundle, if it is worth more than `value_to_beat`.

        Args:
            value_to_beat: A bundle counts only if it exceeds this by more than rounding could explain.
            prices: The price of each good of the market, in ticks.
            budget: What may be spent, in ticks.
            among: The goods that may be added. None means all that are allowed.
            required_goods: Goods that the bundle must hold besides the assigned ones. They cost nothing either.
        """
        fixed = sorted({*self.assigned, *required_goods})
        fixed_credits = int(self.credits[fixed].sum())
        if len(fixed) > self.max_goods or fixed_credits > self.max_credits or self._has_clash(fixed):
            return BestBundle(None)

        # What remains is to choose further goods, within what the fixed ones leave of each limit.
        candidates = self._candidates(prices, budget, among, fixed)
        values = self._values_beside(fixed)
        # The most valuable come first, and among those the cheapest, so that good bundles are found early.
        candidates = candidates[np.lexsort((prices[candidates], -values[candidates]))]
        constraints = self.constraints
        weights = np.array([constraint.weights for constraint in constraints], np.int64)
        weights = weights.reshape(len(constraints), len(prices))
        fixed_weights = weights[:, fixed].sum(axis=1)
        knapsack = Knapsack(
            values=values[candidates],
            pair_values=self._pair_values_among(candidates),
            prices=np.ascontiguousarray(prices[candidates], np.int64),
            credits=self.credits[candidates],
            positions=candidates,
            clash=self.clash,
            weights=np.ascontiguousarray(weights[:, candidates]),
            low=np.array([constraint.low for constraint in constraints], np.int64) - fixed_weights,
            high=np.array([constraint.high for constraint in constraints], np.int64) - fixed_weights,
            min_goods=int(self.min_goods - len(fixed)),
            max_goods=int(min(self.max_goods - len(fixed), len(candidates))),
            min_credits=int(self.min_credits - fixed_credits),
            max_credits=int(self.max_credits - fixed_credits),
            budget=int(budget),
        )
        margin = tolerance.VALUE * self.reading.unit
        search = partial(
            solve_knapsack, knapsack, value_to_beat - self.reading.value(fixed), margin, self.effort
        )
        # The quick search ignores the clauses. That will do if it finds nothing, or a bundle that keeps them.
        chosen, decided = search()
        if chosen is not None:
            bundle = {*fixed, *candidates[chosen].tolist()}
            if not all(clause.is_met_by(bundle) for clause in self.clauses):
                chosen, decided = search(clauses_as_model(self.clauses, fixed, candidates.tolist()))
        if chosen is None:
            return BestBundle(None, decided)
        return BestBundle(tuple(sorted([*fixed, *candidates[chosen].tolist()])), decided)

    def best_at_any_price(
        self, value_to_beat: float, among: Iterable[int] | None = None, required_goods: Iterable[int] = ()
    ) -> BestBundle:
        """Find the best bundle when all goods are free, if it is worth more than `value_to_beat`."""
        zero_prices = np.zeros(len(self.allowed), np.int64)
        return self.better(value_to_beat, zero_prices, 0, among, required_goods)

    def rules_broken_by(self, goods: list[int]) -> list[str]:
        """Return the sentence of each rule of the rules file, and of each requirement, that a bundle breaks."""
        sentences = [
            constraint.sentence for constraint in self.constraints if not constraint.is_met_by(goods)
        ]
        held = set(goods)
        sentences += [quoted(clause.rule.rule) for clause in self.clauses if not clause.is_met_by(held)]
        return list(dict.fromkeys(sentences))

    def _has_clash(self, goods: list[int]) -> bool:
        """Return whether two of these goods may not be held together."""
        return bool(np.triu(self.clash[np.ix_(goods, goods)], 1).any())

    def _candidates(self, prices: Ints, budget: int, among: Iterable[int] | None, fixed: list[int]) -> Ints:
        """Return the positions of the goods that could join the `fixed` ones in a best bundle."""
        # Goods with negative prices pay, and so can stretch the budget.
        max_spending = budget - np.minimum(prices, 0).sum()
        is_candidate = self.allowed & (prices <= max_spending)
        is_candidate[fixed] = False
        if among is None and not (self.min_goods or self.min_credits or self.constraints or self.clauses):
            # No rule can force a good on them, so a good is of use only if it adds value or pays.
            wanted = [good for good, value in self.reading.values.items() if value > 0]
            paired = [good for pair in self.reading.pairs for good in pair]
            among = {*wanted, *paired, *np.flatnonzero(prices < 0)}
        if among is not None:
            is_among = np.zeros(len(prices), bool)
            is_among[list(among)] = True
            is_candidate &= is_among
        clashes_with_fixed = self.clash[fixed].any(axis=0)
        return np.flatnonzero(is_candidate & ~clashes_with_fixed)

    def _values_beside(self, fixed: list[int]) -> Floats:
        """Return what each good of the market adds to the `fixed` goods: its value, and its pair values with them."""
        values = self.reading.row(len(self.allowed))
        for (first, second), extra in self.reading.pairs.items():
            if second in fixed:
                values[first] += extra
            if first in fixed:
                values[second] += extra
        return values

    def _pair_values_among(self, goods: Ints) -> Floats:
        """Return the symmetric matrix of these goods' pair values. It is empty if the reading has no pairs."""
        if not self.reading.pairs:
            return np.zeros((0, 0))
        index_of = {good: index for index, good in enumerate(goods.tolist())}
        pair_values = np.zeros((len(goods), len(goods)))
        for (first, second), extra in self.reading.pairs.items():
            if first in index_of and second in index_of:
                pair_values[index_of[first], index_of[second]] = extra
                pair_values[index_of[second], index_of[first]] = extra
        return pair_values
