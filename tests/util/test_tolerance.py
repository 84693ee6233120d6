"""Rounding errors never make a bundle cost more than its budget."""

import numpy as np

from pacmarket.util.tolerance import even_price


def test_even_prices_never_add_up_past_the_budget():
    for budget in np.random.default_rng(0).uniform(5, 6, 20).tolist():
        for count in (1, 2, 3, 7, 49, 5000):
            assert budget * (1 - 1e-11) < np.cumsum(np.full(count, even_price(budget, count)))[-1] <= budget
