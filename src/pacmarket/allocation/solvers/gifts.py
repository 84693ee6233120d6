"""Copies that stay empty go to bidders who would rather have them.

A bidder may take empty copies and give up any of their own, as long as every constraint still holds. That can
free a copy for somebody else. Each move raises one value and lowers none, so the moves come to an end.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.solvers.best_bundle import BARRED, KEPT, NEW, OPEN
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints

# Envy is worked out for this many of a gift's candidates.
_CANDIDATES = 40


class FreeCopies:
    """The empty copies of an allocation that changes, and who would rather have them."""

    def __init__(self, problem: Problem, held: Bools, *, sparing: bool) -> None:
        """If `sparing`, nobody takes on more unwanted goods than they have."""
        from scipy import sparse

        shared = problem.shared
        self.held = held.copy()
        self.values = problem.bundle_values(held)
        self._problem = problem
        self._sparing = sparing
        self._totals = shared.totals(held)
        by_row = shared.weights.tocsc()
        counts = np.diff(by_row.indptr)
        # A row about one good only opens or locks it. The others limit a bundle as own rows do.
        self._single = np.flatnonzero(counts == 1)
        self._good = by_row.indices[by_row.indptr[self._single]]
        self._weight = by_row.data[by_row.indptr[self._single]]
        self._several = np.flatnonzero(counts > 1)
        self._wide = by_row[:, self._several].tocsr()
        self._weights = sparse.hstack([problem.own.weights, self._wide], format="csr")
        self._demand = Demand(problem, self._weights)
        self._update()

    def _update(self) -> None:
        """For each kind of bidder, which goods they could add, and which they could not give up."""
        shared = self._problem.shared
        rows = self._single
        change = shared.members[:, rows] * self._weight
        totals = self._totals[rows]
        self.open = np.ones((len(shared.size), self.held.shape[1]), bool)
        self._locked = np.zeros(self.open.shape, bool)
        kinds, at = np.nonzero(
            (change > 0) & ((totals + change > shared.high[rows]) | (totals + change < shared.low[rows]))
        )
        self.open[kinds, self._good[at]] = False
        kinds, at = np.nonzero((change > 0) & (totals - change < shared.low[rows]))
        self._locked[kinds, self._good[at]] = True

    def move(self, i: int, bundle: Bools) -> None:
        """Give bidder i this bundle."""
        shared = self._problem.shared
        change = bundle.astype(np.int64) - self.held[i]
        self._totals += (shared.weights.T @ change) * shared.members[shared.kind[i]]
        self.held[i] = bundle
        self.values[i] = self._problem.bundle_value(i, bundle)
        self._update()

    def hopeful(self) -> Bools:
        """(bidders, goods): the empty copies that could be part of a better bundle."""
        problem = self._problem
        hopeful = self.open[problem.shared.kind] & problem.candidates & ~self.held
        # A full bundle gains only by a good that beats its worst, unless pairs come into it.
        worst = np.where(self.held, problem.good_values, np.inf).min(axis=1)
        floor = np.where(self.held.sum(axis=1) >= problem.max_goods, worst, np.minimum(worst, 0.0))
        may_gain = (hopeful & (problem.good_values > floor[:, None] + VALUE_TOLERANCE)).any(axis=1)
        may_gain |= worst < 0
        may_gain |= np.array([bool(pairs) for pairs in problem.pairs])
        return np.asarray(hopeful & may_gain[:, None])

    def situation(self, i: int, goods: Bools) -> bytes:
        """All on which the offer of these goods to bidder i depends."""
        locked = self._locked[self._problem.shared.kind[i]] & self.held[i]
        return np.packbits([goods, self.held[i], locked]).tobytes() + self._totals[self._several].tobytes()

    def offer(self, i: int, goods: Bools, most_new: int) -> Bools | None:
        """Bidder i's best bundle of their own goods and up to `most_new` of these, if it beats what they hold."""
        problem = self._problem
        shared = problem.shared
        own = self.held[i]
        choice = self._demand.choice(i, np.zeros(len(own)), 0.0)
        state = np.where(goods, NEW, BARRED)
        state[own] = OPEN
        state[own & (self._locked[shared.kind[i]] | problem.assigned[i])] = KEPT
        rows = self._several
        members = shared.members[shared.kind[i], rows]
        each = np.maximum(members, 1)
        others = self._totals[rows] - members * (self._wide.T @ own.astype(np.int64))
        low = np.where(
            (members > 0) & (shared.low[rows] > -NO_LIMIT), -((others - shared.low[rows]) // each), -NO_LIMIT
        )
        high = np.where(
            (members > 0) & (shared.high[rows] < NO_LIMIT), (shared.high[rows] - others) // each, NO_LIMIT
        )
        choice = choice._replace(
            state=state, most_new=most_new, low=np.append(choice.low, low), high=np.append(choice.high, high)
        )
        bundle = self._demand.better(i, choice, float(self.values[i]))
        unwanted = problem.burden[i] > 0
        if bundle is None or not self._sparing or (bundle & unwanted).sum() <= (own & unwanted).sum():
            return bundle
        state[goods & unwanted] = BARRED
        return self._demand.better(i, choice, float(self.values[i]))

    def offers(self, most_new: int) -> Iterator[tuple[int, Bools]]:
        """Each bidder who can gain, richest first, with what they would hold. Moves may be made on the way."""
        problem = self._problem
        for i in np.flatnonzero(self.hopeful().any(axis=1)).tolist():
            goods = self.open[problem.shared.kind[i]] & problem.candidates[i] & ~self.held[i]
            bundle = self.offer(i, goods, most_new)
            if bundle is not None:
                yield i, bundle


def hand_out(
    problem: Problem, held: Bools, faced: Ints, *, sparing: bool, singly: bool = False
) -> tuple[Bools, Bools]:
    """Give until nobody wants an empty copy. Returns the allocation, and which of its goods came in this way.

    If `singly`, nobody takes several at once.
    """
    empties = FreeCopies(problem, held, sparing=sparing)
    given = np.zeros(held.shape, bool)
    most_new = 1
    while True:
        offers = list(empties.offers(most_new))
        if not offers and (singly or most_new > 1):
            return empties.held, given & empties.held
        # Several goods at once go out only when no single one is wanted, so that gifts are spread.
        most_new = 1 if offers else held.shape[1] + 1
        # Offers that touch none of the same goods can be taken up together.
        touched = np.zeros(held.shape[1], bool)
        for i, bundle in _in_turn(problem, empties, offers, given, faced):
            changed = bundle != empties.held[i]
            if not (changed & touched).any():
                again = empties.offer(i, bundle & ~empties.held[i], int(bundle.sum()))
                touched |= changed
                if again is not None:
                    given[i] |= again & ~empties.held[i]
                    empties.move(i, again)


def _in_turn(
    problem: Problem, empties: FreeCopies, offers: list[tuple[int, Bools]], given: Bools, faced: Ints
) -> list[tuple[int, Bools]]:
    """Those with the fewest gifts first; then who stirs the least envy, leaves no other copy unsold, and is richer."""

    def plain(offer: tuple[int, Bools]) -> tuple[int, int]:
        i, bundle = offer
        freed = empties.held[i] & ~bundle & (faced[problem.shared.kind[i]] > 0)
        return int((given[i] & empties.held[i]).sum()), int(freed.sum())

    def whole(offer: tuple[int, Bools]) -> tuple[int, ...]:
        gifts, freed = plain(offer)
        return gifts, envy(problem, empties.values, *offer), freed, offer[0]

    offers = sorted(offers, key=plain)
    return sorted(offers[:_CANDIDATES], key=whole) + offers[_CANDIDATES:]


def envy(problem: Problem, values: Floats, owner: int, bundle: Bools) -> int:
    """How many richer bidders would rather have this bundle. Envy beyond any one good counts from anybody."""
    if not bundle.any():
        return 0
    worth = np.maximum(problem.good_values[:, bundle], 0.0)
    best = np.where(np.arange(bundle.sum()) < problem.max_goods[:, None], -np.sort(-worth, axis=1), 0.0)
    excess = best.sum(axis=1) - values
    excess[owner] = 0.0
    return int(
        np.count_nonzero(excess[:owner] > VALUE_TOLERANCE)
        + np.count_nonzero(excess - best[:, 0] > VALUE_TOLERANCE)
    )


def beyond_means(problem: Problem, held: Bools, given: Bools, faced: Ints) -> Bools:
    """What was given, less what a budget covers after all."""
    gifts = given.copy()
    for i in np.flatnonzero(given.any(axis=1)):
        prices = np.where(problem.assigned[i], 0, faced[problem.shared.kind[i]])
        for good in sorted(np.flatnonzero(gifts[i]), key=lambda good: prices[good]):
            gifts[i, good] = (
                prices[good] > 0 and prices[held[i] & ~gifts[i]].sum() + prices[good] > problem.budgets[i]
            )
    return gifts
