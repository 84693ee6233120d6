"""Small random markets whose true values are a table over all bundles, and brute-force checks on them."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from hypothesis import strategies as st

import pacmarket as pm

# Every class of valuations that `learn` knows.
CLASSES = ("unit-demand", "single-minded", "additive", "submodular", "subadditive", "monotone")
# The classes for which the paper has an algorithm.
PAPER_CLASSES = ("unit-demand", "single-minded", "additive", "submodular")


def all_bundles(n_goods):
    """Return every bundle as a row of booleans. Row `r` holds the goods whose bits are set in `r`."""
    return (np.arange(2**n_goods)[:, None] >> np.arange(n_goods) & 1).astype(bool)


def bundle_index(bundles):
    """Return the row of `all_bundles` that equals each of these bundles."""
    return bundles @ (1 << np.arange(bundles.shape[-1]))


def random_values(valuation, n_goods, rng, ties):
    """Return one player's value for each of `all_bundles`. With `ties`, the values are small whole numbers."""
    bundles = all_bundles(n_goods)
    n_bundles = len(bundles)

    def weights(*shape):
        return rng.integers(0, 4, shape).astype(float) if ties else rng.uniform(0.1, 5, shape)

    if valuation == "unit-demand":
        return (bundles * weights(n_goods)).max(axis=1)
    if valuation == "single-minded":
        # The overlap of two random bundles is small. If it is empty, the player desires the first good.
        overlap = rng.integers(1, n_bundles) & rng.integers(1, n_bundles)
        desired = bundles[overlap or 1]
        return (bundles >= desired).all(axis=1) * 1.0
    if valuation == "additive":
        return bundles @ weights(n_goods)
    if valuation == "submodular":
        # Each good covers some of five needs, and a need that is covered counts once.
        covers = rng.random((n_goods, 5)) < 0.4
        return (bundles @ covers) @ weights(5)
    if valuation == "subadditive":
        # The greatest of three additive valuations.
        return (bundles @ weights(n_goods, 3)).max(axis=1)
    # Monotone: some bundles carry a bonus, and a bundle is worth the greatest bonus that lies within it.
    bonuses = weights(n_bundles) * (rng.random(n_bundles) < 0.3) * bundles.any(axis=1)
    contains = (bundles[:, None] >= bundles).all(axis=2)
    return (contains * bonuses).max(axis=1)


@dataclass
class Case:
    """A market, its true values, and the samples that a learner gets to see.

    Attributes:
        valuation: The class to which the true values belong.
        market: The players and goods.
        table: The true values, with a row for each of `all_bundles` and a column for each player.
        bundles: The sampled bundles.
        values: Each player's answer about each sampled bundle, or NaN where the player was not asked.
        noise: How far an answer may be from the truth.
    """

    valuation: str
    market: pm.Market
    table: np.ndarray
    bundles: np.ndarray
    values: np.ndarray
    noise: float = 0.0

    @property
    def samples(self):
        return pm.Samples(self.bundles, self.values)

    def learn(self, method="certified", **options):
        """Return the outcome that `pm.learn` finds from the samples."""
        return pm.learn(self.market, self.samples, self.valuation, method, noise=self.noise, **options)

    def true_values(self, allocation):
        """Return each player's true value for their own bundle."""
        return self.table[bundle_index(allocation), np.arange(len(allocation))]

    def may_hold(self, player, bundle):
        """Return whether the bundle keeps to the player's `max_goods`, and has at most one good of each group."""
        names = set(compress(self.market.goods, bundle))
        if len(names) > self.market.max_goods[player]:
            return False
        return all(len(names & set(group)) <= 1 for group in self.market.groups)

    def assert_feasible(self, outcome):
        """Check that nothing is oversold, every bundle is allowed and affordable, and no proof is false."""
        assert (outcome.allocation.sum(axis=0) <= self.market.copies).all()
        for player, bundle in enumerate(outcome.allocation):
            assert self.may_hold(player, bundle)
            prices = outcome.prices[bundle].tolist()
            # A sum of floats depends on their order, and the budget must cover it in any order.
            assert max(sum(prices), sum(sorted(prices)), sum(prices[::-1])) <= outcome.budgets[player]
        assert (outcome.proven_values <= self.true_values(outcome.allocation) * (1 + 1e-12)).all()

    def gains(self, outcome, bundles, asked=None):
        """Return each (row of `bundles`, player) where the player may hold, can afford and truly prefers the bundle.

        If `asked` is given, only the pairs that it marks count.
        """
        value_to_beat = self.true_values(outcome.allocation) + 2 * self.noise
        return [
            (row, player)
            for row, bundle in enumerate(bundles)
            for player in range(self.market.n_players)
            if (asked is None or asked[row, player])
            and self.may_hold(player, bundle)
            and sum(outcome.prices[bundle].tolist()) <= outcome.budgets[player]
            and self.table[bundle_index(bundle), player] > value_to_beat[player] * (1 + 1e-9)
        ]

    def assert_sound(self, outcome):
        """Check that the outcome is feasible, and that nobody gains from a bundle that they were asked about."""
        self.assert_feasible(outcome)
        assert self.gains(outcome, self.bundles, ~np.isnan(self.values)) == []


@st.composite
def cases(draw, valuation=None, *, ties=None, players=4, goods=6, real=False, normalised=False):
    """Draw a `Case`. By default it is a market as in the paper, whose budgets are distinct and falling.

    Args:
        valuation: The class of the true values. By default it is drawn.
        ties: Whether values may be equal. By default it is drawn.
        players: The greatest number of players.
        goods: The greatest number of goods.
        real: Whether to add copies, groups, limits, blank answers, noise and equal budgets.
        normalised: Whether each player's best single good is worth exactly their budget.
    """
    valuation = valuation or draw(st.sampled_from(CLASSES))
    n_players = draw(st.integers(1, players))
    n_goods = draw(st.integers(1, goods))
    n_samples = draw(st.integers(0, 16))
    if ties is None:
        ties = draw(st.booleans())
    rng = np.random.default_rng([draw(st.integers(0, 2**32)), n_players, n_goods, n_samples])

    if rng.random() < 0.5:
        budgets = rng.choice(np.arange(1.0, 3 * n_players), n_players, replace=real)
    else:
        budgets = rng.uniform(5, 6, n_players)
    if not real:
        budgets = -np.sort(-budgets)

    table = np.stack([random_values(valuation, n_goods, rng, ties) for _ in range(n_players)], axis=1)
    if normalised:
        # A player who values nothing cannot be scaled, so they are made to value the first good.
        table[:, table[-1] == 0] = all_bundles(n_goods)[:, :1]
        best_single = table[1 << np.arange(n_goods)].max(axis=0)
        table = table / best_single * budgets

    bundles = rng.random((n_samples, n_goods)) < rng.choice([0.2, 0.4, 0.6])
    values = table[bundle_index(bundles)]
    if not real:
        return Case(valuation, pm.Market(budgets, n_goods), table, bundles, values)
    market = _market_with_rules(rng, budgets, n_goods)
    values, noise = _add_noise_and_blanks(rng, values)
    return Case(valuation, market, table, bundles, values, noise)


def _market_with_rules(rng, budgets, n_goods):
    """Return a market with random copies, limits on the number of goods, and up to two groups."""
    n_groups = rng.integers(3)
    groups = [rng.choice(n_goods, min(n_goods, 2 + index), replace=False) for index in range(n_groups)]
    copies = rng.integers(1, 4, n_goods)
    max_goods = rng.integers(1, n_goods + 2, len(budgets))
    return pm.Market(budgets, n_goods, copies=copies, groups=groups, max_goods=max_goods)


def _add_noise_and_blanks(rng, values):
    """Return the values as careless players would give them, and the greatest error that they may have."""
    noise = rng.choice([0.0, 0.0, 0.1, 0.6])
    if rng.random() < 0.3:
        errors = rng.choice([-1.0, 1.0], values.shape)
    else:
        errors = rng.uniform(-1, 1, values.shape)
    values = np.maximum(values + noise * errors, 0.0)
    values[rng.random(values.shape) < rng.choice([0.0, 0.4])] = np.nan
    return values, float(noise)


def samples_of(market, rows):
    """Return samples from {"ab": [a value per player]}, for goods with one-letter names."""
    bundles = [[good in bundle for good in market.goods] for bundle in rows]
    return pm.Samples(bundles, list(rows.values()))
