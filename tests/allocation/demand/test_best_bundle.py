"""A bidder's best affordable bundle, against brute force, under any constraints and with negative prices."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from pacmarket.allocation.constraint_tables import Sums
from pacmarket.allocation.demand.best_bundle import best_bundle
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import (
    BARRED,
    KEPT,
    MIN_AFFORDABLE_SCORE,
    NEW,
    OPEN,
    Choice,
    Effort,
    Rows,
)
from pacmarket.allocation.parameters import Parameters
from tests.support.small_allocations import seeds

pytestmark = pytest.mark.slow

N_GOODS = 7
N_ROWS = 4


def rows_with(weights):
    """Return the table of rows for a (goods, rows) array of weights."""
    no_indicators = sparse.csr_array((0, weights.shape[1]), dtype=np.int64)
    return Rows.from_sums(Sums(sparse.csr_array(weights), [], no_indicators))


def random_choice(seed):
    """Return the (goods, rows) weights of a bidder's constraints, of which the first counts goods, and a choice."""
    rng = np.random.default_rng(seed)
    further_rows = rng.choice([-1, 0, 0, 0, 1, 2], (N_GOODS, N_ROWS - 1))
    weights = np.column_stack([np.ones(N_GOODS, int), further_rows])
    low = rng.integers(-2, 3, N_ROWS)
    state = rng.choice([BARRED, OPEN, OPEN, OPEN, OPEN, NEW, NEW, KEPT], N_GOODS)
    pairs = np.array([[0, 1], [2, 5]])[: seed % 3]
    worth = rng.integers(-1, 4, N_GOODS).astype(float)
    prices = rng.integers(-3, 7, N_GOODS).astype(float)
    pair_worth = rng.integers(-3, 4, len(pairs)).astype(float)
    high = low + rng.integers(1, 6, N_ROWS)
    choice = Choice(worth, pairs, pair_worth, prices, budget=6.0, states=state, max_new=1, low=low, high=high)
    return weights, choice


def affordable_values(weights, choice):
    """Return the value of every bundle that keeps the constraints and the budget, by its tuple of flags."""
    values = {}
    for flags in product((False, True), repeat=N_GOODS):
        bundle = np.array(flags)
        totals = bundle @ weights
        if (
            (choice.low <= totals).all()
            and (totals <= choice.high).all()
            and choice.prices @ bundle <= choice.budget
            and bundle[choice.states == KEPT].all()
            and not bundle[choice.states == BARRED].any()
            and bundle[choice.states == NEW].sum() <= choice.max_new
        ):
            has_pair = bundle[choice.pairs].all(axis=1)
            values[flags] = choice.values @ bundle + choice.pair_values @ has_pair
    return values


@given(seeds)
def test_branch_and_bound_finds_the_best_value(seed):
    weights, choice = random_choice(seed)
    rows = rows_with(weights)
    effort = Effort(20, 10**5, 0.99)

    value, is_finished = improve(
        rows, choice, effort, np.zeros(N_ROWS), MIN_AFFORDABLE_SCORE, np.zeros(N_GOODS, bool)
    )

    assert is_finished
    assert value == max(affordable_values(weights, choice).values(), default=MIN_AFFORDABLE_SCORE)


@given(seeds)
def test_the_integer_program_finds_a_best_bundle(seed):
    weights, choice = random_choice(seed)
    rows = rows_with(weights)

    bundle = best_bundle(rows, choice, -np.inf, 0.99, Parameters(exact_demand_steps=0))

    values = affordable_values(weights, choice)
    if values:
        assert values[tuple(bundle.tolist())] == max(values.values())
    else:
        assert bundle is None
