"""Handing out the copies that stay empty, to bidders who would rather have them.

A bidder may take empty copies and give up any of their own goods, as long as every constraint still holds. That can
free a copy for somebody else. Each move raises one bidder's value and lowers nobody's, so the moves come to an end. A
good that its new holder cannot pay for is a *gift*.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.allocation.demand.best_bundle import best_bundle
from pacmarket.allocation.demand.choice import BARRED, KEPT, NEW, OPEN, Choice, Rows
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.solvers import cancelling
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints

# A bidder, and the better bundle that they could move to.
Offer = tuple[int, Bools]


class FreeCopies:
    """The empty copies of an allocation that changes, and who would rather have them.

    Args:
        problem: The market.
        held: The allocation to start from.
        sparing: Whether nobody may take on more unwanted goods than they have.

    Attributes:
        held: The present allocation.
        values: What each bidder's bundle is worth to them.
        is_open: A (kinds, goods) mask of the goods of which such a bidder could take a copy.
    """

    def __init__(self, problem: Problem, held: Bools, *, sparing: bool) -> None:
        from scipy import sparse

        shared = problem.shared
        self.held = held.copy()
        self.values = problem.bundle_values(held)
        self._problem = problem
        self._sparing = sparing
        self._totals = shared.totals(held)
        by_row = shared.weights.tocsc()
        n_goods_counted = np.diff(by_row.indptr)
        # A constraint on one good only says whether that can be taken or given up.
        self._narrow_rows = np.flatnonzero(n_goods_counted == 1)
        self._narrow_goods = by_row.indices[by_row.indptr[self._narrow_rows]]
        self._narrow_weights = by_row.data[by_row.indptr[self._narrow_rows]]
        # A constraint on several goods limits a bundle, just as the bidder's own constraints do.
        self._wide_rows = np.flatnonzero(n_goods_counted > 1)
        self._wide_weights = by_row[:, self._wide_rows].T.tocsr()
        weights = sparse.hstack([problem.own.weights, self._wide_weights.T])
        self._rows = Rows.from_sums(problem.own.sums._replace(weights=weights))
        self._update()

    def _update(self) -> None:
        """Work out which goods each kind of bidder could add, and which they could not give up."""
        shared = self._problem.shared
        rows = self._narrow_rows
        change = shared.members[:, rows] * self._narrow_weights
        totals = self._totals[rows]
        self.is_open = np.ones((len(shared.size), self.held.shape[1]), bool)
        would_break = (totals + change > shared.high[rows]) | (totals + change < shared.low[rows])
        kinds, at = np.nonzero((change > 0) & would_break)
        self.is_open[kinds, self._narrow_goods[at]] = False
        self._is_locked = np.zeros(self.is_open.shape, bool)
        kinds, at = np.nonzero((change > 0) & (totals - change < shared.low[rows]))
        self._is_locked[kinds, self._narrow_goods[at]] = True

    def move(self, i: int, bundle: Bools) -> None:
        """Give bidder i this bundle."""
        shared = self._problem.shared
        change = bundle.astype(np.int64) - self.held[i]
        self._totals += (shared.weights.T @ change) * shared.members[shared.kind[i]]
        self.held[i] = bundle
        self.values[i] = self._problem.bundle_value(i, bundle)
        self._update()

    def open_goods(self, i: int) -> Bools:
        """Mark the goods with an empty copy that bidder i could have some reason to take."""
        return np.asarray(
            self.is_open[self._problem.shared.kind[i]] & self._problem.candidates[i] & ~self.held[i]
        )

    def may_gain(self) -> Bools:
        """Mark the bidders who pass a quick test of whether an empty copy could be part of a better bundle."""
        problem = self._problem
        n_bidders = len(self.held)
        holders, held_goods = np.nonzero(self.held)
        worst_values = np.full(n_bidders, np.inf)
        np.minimum.at(worst_values, holders, problem.good_values[holders, held_goods])
        # A full bundle gains only by a good that beats its worst one, unless pairs or negative values come into it.
        is_full = np.bincount(holders, minlength=n_bidders) >= problem.max_goods
        thresholds = np.where(is_full, worst_values, 0.0) + VALUE_TOLERANCE
        thresholds[(worst_values < 0) | problem.has_pairs] = -np.inf
        bidders, goods = np.nonzero(problem.candidates)
        is_better = self.is_open[problem.shared.kind[bidders], goods] & ~self.held[bidders, goods]
        is_better &= problem.good_values[bidders, goods] > thresholds[bidders]
        return np.bincount(bidders[is_better], minlength=n_bidders) > 0

    def situation(self, i: int, goods: Bools) -> bytes:
        """Return a key for all on which the offer of these goods to bidder i depends."""
        is_locked = self._is_locked[self._problem.shared.kind[i]] & self.held[i]
        return (
            np.packbits([goods, self.held[i], is_locked]).tobytes() + self._totals[self._wide_rows].tobytes()
        )

    def offer(self, i: int, goods: Bools, max_new: int) -> Bools | None:
        """Return bidder i's best bundle of their own goods and up to `max_new` of these, if it beats what they hold."""
        problem = self._problem
        held = self.held[i]
        states = np.where(goods, NEW, BARRED)
        states[held] = OPEN
        states[held & (self._is_locked[problem.shared.kind[i]] | problem.assigned[i])] = KEPT
        pair_values = problem.pairs[i]
        low, high = self._limits(i)
        choice = Choice(
            values=problem.good_values[i],
            pairs=np.array(list(pair_values), np.int64).reshape(-1, 2),
            pair_values=np.array(list(pair_values.values()), np.float64),
            prices=np.zeros(len(held)),
            budget=0.0,
            states=states,
            max_new=max_new,
            low=low,
            high=high,
        )
        search = (self._rows, choice, float(self.values[i]), float(problem.min_gains[i]), problem.parameters)
        bundle = best_bundle(*search)
        is_unwanted = problem.burden[i] > 0
        if bundle is None or not self._sparing or (bundle & is_unwanted).sum() <= (held & is_unwanted).sum():
            return bundle
        states[goods & is_unwanted] = BARRED
        return best_bundle(*search)

    def _limits(self, i: int) -> tuple[Ints, Ints]:
        """Return the least and the greatest totals of bidder i's own constraints, and then of the wide shared ones."""
        own = self._problem.own
        shared = self._problem.shared
        rows = self._wide_rows
        if not len(rows):
            return own.low[own.kind[i]], own.high[own.kind[i]]
        members = shared.members[shared.kind[i], rows]
        used_by_others = self._totals[rows] - members * (self._wide_weights @ self.held[i].astype(np.int64))
        # Each member of a team counts, so what is left is divided among them: rounded up for a minimum, else down.
        divisors = np.maximum(members, 1)
        low = -((used_by_others - shared.low[rows]) // divisors)
        high = (shared.high[rows] - used_by_others) // divisors
        low[(members == 0) | (shared.low[rows] == -NO_LIMIT)] = -NO_LIMIT
        high[(members == 0) | (shared.high[rows] == NO_LIMIT)] = NO_LIMIT
        return np.append(own.low[own.kind[i]], low), np.append(own.high[own.kind[i]], high)

    def offers(self, max_new: int) -> Iterator[Offer]:
        """Yield each bidder who can gain by up to `max_new` empty copies, richest first, with their better bundle."""
        for i in np.flatnonzero(self.may_gain()).tolist():
            bundle = self.offer(i, self.open_goods(i), max_new)
            if bundle is not None:
                yield i, bundle


def hand_out(
    problem: Problem, held: Bools, prices_by_kind: Ints, *, sparing: bool, singly: bool = False
) -> tuple[Bools, Bools]:
    """Hand out empty copies until nobody wants one.

    Args:
        problem: The market.
        held: The allocation to start from.
        prices_by_kind: Helps to choose among the takers.
        sparing: Whether nobody may take on more unwanted goods than they have.
        singly: Whether to leave copies empty that somebody wants only together with another.

    Returns:
        The new allocation, and a mask of the goods in it that were handed out.
    """
    free_copies = FreeCopies(problem, held, sparing=sparing)
    n_goods = held.shape[1]
    given = np.zeros(held.shape, bool)
    while True:
        offers = list(free_copies.offers(max_new=1))
        if not offers and not singly:
            # Several goods at once go out only when no single one is wanted, so that gifts are spread.
            offers = list(free_copies.offers(max_new=n_goods))
        if not offers:
            return free_copies.held, given & free_copies.held
        # Offers that concern different goods can be taken up together.
        is_touched = np.zeros(n_goods, bool)
        for i, wished in _in_order_of_merit(problem, free_copies, offers, given, prices_by_kind):
            changes = wished != free_copies.held[i]
            if not (changes & is_touched).any():
                is_touched |= changes
                # A constraint on several goods may have filled up meanwhile.
                bundle = free_copies.offer(i, wished & ~free_copies.held[i], n_goods)
                if bundle is not None:
                    given[i] |= bundle & ~free_copies.held[i]
                    free_copies.move(i, bundle)


def fill_wanted_copies(problem: Problem, optimum: Bools, remarks: list[str]) -> Bools:
    """Hand out an optimum's empty copies, and run its cancelled goods, until nobody can gain by either.

    An optimum can leave a wanted copy empty if it scores bundles differently from their holders, as it does for ranks
    and for teams. If it did, a sentence that says so is added to `remarks`.
    """
    held = optimum
    while True:
        revived = cancelling.revive_cancelled(problem, held)
        running = cancelling.with_decisions_fixed(problem, revived)
        no_prices = running.prices_by_kind(np.zeros(len(running.shared.low)))
        filled, _ = hand_out(running, revived, no_prices, sparing=False, singly=True)
        if (filled == held).all():
            break
        held = filled
    if (held != optimum).any():
        remarks.append("The aim's optimum left empty some copies that were wanted, so they were handed out.")
    return held


def _in_order_of_merit(
    problem: Problem, free_copies: FreeCopies, offers: list[Offer], given: Bools, prices_by_kind: Ints
) -> list[Offer]:
    """Sort offers by the taker's gifts so far, the envy caused, the copies left unsold, and last the taker's budget."""

    def quick_key(offer: Offer) -> tuple[int, int]:
        i, bundle = offer
        held = free_copies.held[i]
        left_unsold = held & ~bundle & (prices_by_kind[problem.shared.kind[i]] > 0)
        return int((given[i] & held).sum()), int(left_unsold.sum())

    def full_key(offer: Offer) -> tuple[int, ...]:
        n_gifts, n_left_unsold = quick_key(offer)
        return n_gifts, _count_envious(problem, free_copies.values, *offer), n_left_unsold, offer[0]

    offers = sorted(offers, key=quick_key)
    n_compared = problem.parameters.max_offers_compared
    return sorted(offers[:n_compared], key=full_key) + offers[n_compared:]


def _count_envious(problem: Problem, values: Floats, owner: int, bundle: Bools) -> int:
    """Count the richer bidders who would rather have this bundle, and all who would even without its best good."""
    if not bundle.any():
        return 0
    best_first = -np.sort(-np.maximum(problem.good_values[:, bundle], 0.0), axis=1)
    usable = np.where(np.arange(bundle.sum()) < problem.max_goods[:, None], best_first, 0.0)
    envy = usable.sum(axis=1) - values
    envy[owner] = 0.0
    return int((envy[:owner] > VALUE_TOLERANCE).sum() + (envy - usable[:, 0] > VALUE_TOLERANCE).sum())


def beyond_means(problem: Problem, held: Bools, given: Bools, prices_by_kind: Ints) -> Bools:
    """Return a mask of the gifts: the goods that were `given`, without those that the budget covers after all."""
    budgets = problem.budgets_at(prices_by_kind)
    gifts = np.zeros(given.shape, bool)
    for i in np.flatnonzero(given.any(axis=1)):
        gifts[i] = given[i]
        prices = np.where(problem.assigned[i], 0, prices_by_kind[problem.shared.kind[i]])
        for good in sorted(np.flatnonzero(gifts[i]), key=lambda good: prices[good]):
            spent = prices[held[i] & ~gifts[i]].sum()
            gifts[i, good] = prices[good] > 0 and spent + prices[good] > budgets[i]
    return gifts
