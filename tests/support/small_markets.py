"""Small random markets whose truth is a table over all bundles, and brute-force checks on them."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from hypothesis import strategies as st

import pacmarket as pm

CLASSES = ("unit-demand", "single-minded", "additive", "submodular", "subadditive", "monotone")


def all_bundles(k):
    return (np.arange(2**k)[:, None] >> np.arange(k) & 1).astype(bool)


def code(bundles):
    return bundles @ (1 << np.arange(bundles.shape[-1]))


def random_values(valuation, k, rng, ties):
    """One player's value for each of `all_bundles(k)`."""
    bundles = all_bundles(k)

    def weights(*shape):
        return rng.integers(0, 4, shape).astype(float) if ties else rng.uniform(0.1, 5, shape)

    if valuation == "unit-demand":
        return (bundles * weights(k)).max(axis=1)
    if valuation == "single-minded":
        return (bundles >= bundles[rng.integers(1, 2**k) & rng.integers(1, 2**k) or 1]).all(axis=1) * 1.0
    if valuation == "additive":
        return bundles @ weights(k)
    if valuation == "submodular":
        return (bundles @ (rng.random((k, 5)) < 0.4)) @ weights(5)
    if valuation == "subadditive":
        return (bundles @ weights(k, 3)).max(axis=1)
    bonuses = weights(2**k) * (rng.random(2**k) < 0.3) * bundles.any(axis=1)
    return ((bundles[:, None] >= bundles).all(axis=2) * bonuses).max(axis=1)


@dataclass
class Case:
    valuation: str
    market: pm.Market
    table: np.ndarray  # (all bundles, players)
    bundles: np.ndarray
    values: np.ndarray
    noise: float = 0.0

    @property
    def samples(self):
        return pm.Samples(self.bundles, self.values)

    def learn(self, method="certified", **options):
        return pm.learn(self.market, self.samples, self.valuation, method, noise=self.noise, **options)

    def own(self, allocation):
        return self.table[code(allocation), np.arange(len(allocation))]

    def may_hold(self, i, bundle):
        names = set(compress(self.market.goods, bundle))
        return len(names) <= self.market.max_goods[i] and all(
            len(names & set(g)) <= 1 for g in self.market.groups
        )

    def assert_feasible(self, outcome):
        assert (outcome.allocation.sum(axis=0) <= self.market.copies).all()
        for i, held in enumerate(outcome.allocation):
            assert self.may_hold(i, held)
            prices = outcome.prices[held].tolist()
            assert max(sum(prices), sum(sorted(prices)), sum(prices[::-1])) <= outcome.budgets[i]
        assert (outcome.proven_values <= self.own(outcome.allocation) * (1 + 1e-12)).all()

    def gains(self, outcome, bundles, asked=None):
        """Each (bundle, player) where the player may hold, can afford and truly prefers the bundle."""
        own = self.own(outcome.allocation) + 2 * self.noise
        return [
            (s, i)
            for s, bundle in enumerate(bundles)
            for i in range(self.market.n_players)
            if (asked is None or asked[s, i])
            and self.may_hold(i, bundle)
            and sum(outcome.prices[bundle].tolist()) <= outcome.budgets[i]
            and self.table[code(bundle), i] > own[i] * (1 + 1e-9)
        ]

    def assert_sound(self, outcome):
        self.assert_feasible(outcome)
        assert self.gains(outcome, self.bundles, ~np.isnan(self.values)) == []


@st.composite
def cases(draw, valuation=None, *, ties=None, players=4, goods=6, real=False, normalised=False):
    """Budgets are distinct and falling, unless `real` adds copies, groups, limits, blanks, noise and ties."""
    valuation = valuation or draw(st.sampled_from(CLASSES))
    n, k, m = draw(st.integers(1, players)), draw(st.integers(1, goods)), draw(st.integers(0, 16))
    ties = draw(st.booleans()) if ties is None else ties
    rng = np.random.default_rng([draw(st.integers(0, 2**32)), n, k, m])
    budgets = (
        rng.choice(np.arange(1.0, 3 * n), n, replace=real) if rng.random() < 0.5 else rng.uniform(5, 6, n)
    )
    budgets = budgets if real else -np.sort(-budgets)
    table = np.stack([random_values(valuation, k, rng, ties) for _ in range(n)], axis=1)
    if normalised:
        table[:, table[-1] == 0] = all_bundles(k)[:, :1]
        table = table / table[1 << np.arange(k)].max(axis=0) * budgets
    bundles = rng.random((m, k)) < rng.choice([0.2, 0.4, 0.6])
    values = table[code(bundles)]
    if not real:
        return Case(valuation, pm.Market(budgets, k), table, bundles, values)
    groups = [rng.choice(k, min(k, 2 + extra), replace=False) for extra in range(rng.integers(3))]
    market = pm.Market(
        budgets, k, copies=rng.integers(1, 4, k), groups=groups, max_goods=rng.integers(1, k + 2, n)
    )
    noise = rng.choice([0.0, 0.0, 0.1, 0.6])
    errors = rng.choice([-1.0, 1.0], values.shape) if rng.random() < 0.3 else rng.uniform(-1, 1, values.shape)
    values = np.maximum(values + noise * errors, 0.0)
    values[rng.random(values.shape) < rng.choice([0.0, 0.4])] = np.nan
    return Case(valuation, market, table, bundles, values, float(noise))


def samples_of(market, rows):
    """Samples from {"ab": [a value per player]}, for goods with one-letter names."""
    bundles = [[good in bundle for good in market.goods] for bundle in rows]
    return pm.Samples(bundles, list(rows.values()))
