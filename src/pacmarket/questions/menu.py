"""The bundles that each player may hold by their own constraints, for questions to be drawn from."""

import numpy as np

from pacmarket.allocation.constraint_tables import OwnConstraints
from pacmarket.allocation.solvers.best_bundle import BARRED, KEPT, OPEN, OVERSPENT, Choice, Effort, improve
from pacmarket.allocation.solvers.demand import rows_of
from pacmarket.allocation.solvers.rationing.building import Room
from pacmarket.model.constraints import allowed_goods, market_constraints
from pacmarket.model.market import Market
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.knapsack import Load, knapsack

# A question needs a good bundle and not the very best, so these searches are cut short.
_STEPS = 3000
_EFFORT = Effort(rounds=20, steps=_STEPS, thrift=1e-6, grain=1e-12)


class Menu:
    """Assigned goods are in every bundle, and free."""

    def __init__(self, market: Market) -> None:
        own = [one for one in market_constraints(market) if one.own and not one.is_bar]
        self._own = OwnConstraints.from_constraints(own, np.arange(market.n_players), market.n_goods)
        self._weights = self._own.weights.toarray()
        self._rows = rows_of(self._own.weights)
        self._allowed = allowed_goods(market)
        # A row with no negative weight can only fill up.
        self._filling = (self._weights >= 0).all(axis=0)
        self.assigned = market.marks("assigned")
        self._room = Room.of(self._own, self._allowed, self.assigned)

    def addable(self, i: int, bundle: Bools) -> Bools:
        """The goods that player i may add to a bundle without going over a maximum."""
        room = self._own.high[self._own.kind[i]] - self._weights[bundle].sum(axis=0)
        return np.asarray(self._allowed[i] & ~bundle & (self._weights <= room)[:, self._filling].all(axis=1))

    def admits(self, i: int, bundles: Bools) -> Bools:
        """Which of these bundles keep player i's constraints."""
        totals = bundles @ self._weights.astype(np.float64)
        kind = self._own.kind[i]
        return np.asarray(((self._own.low[kind] <= totals) & (totals <= self._own.high[kind])).all(axis=-1))

    def best(
        self, i: int, worth: Floats, pairs: tuple[Ints, Floats], among: Bools, prices: Floats, money: float
    ) -> Bools | None:
        """About the best affordable bundle of the goods `among`; None if none was found."""
        bundle: Bools = self.assigned[i].copy()
        if self._room is not None:
            room = self._room
            ranked = np.flatnonzero(among & room.open[i])
            ranked = ranked[np.argsort(-worth[ranked], kind="stable")]
            chosen = np.empty(len(worth), np.int64)
            load = Load(room.weights, int(room.capacity[i]), *pairs, 0.0)
            count = knapsack(
                worth,
                ranked,
                prices,
                money,
                int(room.slots[i]),
                room.clashes,
                np.zeros(len(worth), bool),
                load,
                _STEPS,
                chosen,
            )[0]
            bundle[chosen[:count]] = True
            return bundle
        return self._search(i, worth, pairs, np.where(among, OPEN, BARRED), prices, money)

    def completed(self, i: int, bundle: Bools, fillers: Bools, prices: Floats, money: float) -> Bools | None:
        """The bundle if player i may have it and can pay. Otherwise with the `fillers` that make it so, if any do."""
        bundle = np.asarray(bundle | self.assigned[i])
        if prices[bundle & ~self.assigned[i]].sum() <= money and self.admits(i, bundle):
            return bundle
        if self._room is not None:
            return None
        state = np.where(bundle, KEPT, np.where(fillers, OPEN, BARRED))
        return self._search(
            i, np.full(len(bundle), -1.0), (np.zeros((0, 2), np.int64), np.zeros(0)), state, prices, money
        )

    def _search(
        self, i: int, worth: Floats, pairs: tuple[Ints, Floats], state: Ints, prices: Floats, money: float
    ) -> Bools | None:
        kind = self._own.kind[i]
        state = np.where(self.assigned[i], KEPT, np.where(self._allowed[i], state, BARRED))
        paid = np.where(self.assigned[i], 0.0, prices) / money
        choice = Choice(worth, *pairs, paid, 1.0, state, 0, self._own.low[kind], self._own.high[kind])
        bundle = np.zeros(len(worth), bool)
        if (
            improve(self._rows, choice, _EFFORT, np.zeros(len(choice.low)), 1 - OVERSPENT, bundle)[0]
            > 1 - OVERSPENT
        ):
            return bundle
        return None

    @property
    def needs_fillers(self) -> bool:
        """Whether a bundle may have to hold goods that its player does not want."""
        return self._room is None
