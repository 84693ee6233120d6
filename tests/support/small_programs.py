"""Random integer programs that are small enough to solve by listing every point."""

from itertools import product

import numpy as np
from scipy import sparse

from pacmarket.engine.solvers import NO_LIMIT, Model


def model_of(rows, low, high, lower, upper):
    """Return the model with these rows and limits, each given as a plain list."""
    return Model(sparse.csr_array(np.array(rows, np.int64)), *map(np.array, (low, high, lower, upper)))


def random_program(seed):
    """Return a model and a cost. A row is an equality, a range or a one-sided limit, and some models are infeasible."""
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(1, 5)
    n_columns = rng.integers(2, 6)
    rows = rng.integers(-3, 5, (n_rows, n_columns))
    lower = rng.integers(-1, 2, n_columns)
    upper = lower + rng.integers(0, 4, n_columns)
    # Limits near the totals of one point are tight enough to matter, and can usually be met.
    low = rows @ rng.integers(lower, upper + 1) + rng.integers(-3, 2, n_rows)
    high = low + rng.integers(0, 6, n_rows)
    open_side = rng.choice(["low", "high", "neither"], n_rows)
    low[open_side == "low"] = -NO_LIMIT
    high[open_side == "high"] = NO_LIMIT
    return model_of(rows, low, high, lower, upper), rng.integers(-9, 10, n_columns)


def all_points(model):
    """Return every whole point within the limits of the variables, one in each row."""
    ranges = [range(lower, upper + 1) for lower, upper in zip(model.lower, model.upper, strict=True)]
    return np.array(list(product(*ranges)))


def all_solutions(model):
    """Return every whole point that meets the constraints, one in each row."""
    points = all_points(model)
    totals = points @ model.matrix.toarray().T
    return points[((model.low <= totals) & (totals <= model.high)).all(axis=1)]


def random_programs(count):
    """Return the model, the cost and all solutions of each of the first `count` random programs."""
    return [(model, cost, all_solutions(model)) for model, cost in map(random_program, range(count))]


PROGRAMS = random_programs(80)
FEASIBLE = [(model, cost, solutions) for model, cost, solutions in PROGRAMS if len(solutions)]
INFEASIBLE = [(model, cost) for model, cost, solutions in PROGRAMS if not len(solutions)]
