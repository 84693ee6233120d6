"""What could be reached by knowing the truth, and the paper's indirect baseline for additive markets."""

from functools import lru_cache
from itertools import product

import numpy as np

from pacmarket.engine import solvers
from pacmarket.experiments.fisher import fisher_equilibrium
from pacmarket.experiments.truth import Truth
from pacmarket.learning.certified.single_minded import best_winners
from pacmarket.learning.learner import richest_first
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError, SolverError

# Each allocation may take an LP.
_MOST_ALLOCATIONS = 100_000
# A fitted value below this is taken for 0.
_UNWANTED = 0.01


def _failed(what: str) -> SolverError:
    return SolverError(
        f"{what}: the solver found no verified optimum. Try a smaller market, or another seed."
    )


def optimal_welfare(truth: Truth) -> float:
    """The highest total value of any allocation, equilibrium or not.

    Args:
        truth: the market and its true values.
    """
    from scipy.optimize import linear_sum_assignment

    market = truth.market
    weights = truth.weights
    if truth.valuation == "single-minded":
        ones = np.ones(market.n_players)
        return _optimum(ones, weights.T, market.copies)
    if truth.valuation == "additive" and not market.extensions:
        return float(weights.max(axis=0).sum())
    if truth.valuation == "unit-demand" and not market.extensions:
        return float(weights[linear_sum_assignment(weights, maximize=True)].sum())
    from scipy import sparse

    n, k = weights.shape
    per_player = sparse.kron(sparse.eye_array(n), np.vstack([np.ones(k), truth.exclusive]))
    rows = sparse.vstack([sparse.kron(np.ones((1, n)), sparse.eye_array(k)), per_player]).tocsc()
    most = np.ones((n, 1 + len(truth.exclusive)))
    most[:, 0] = np.minimum(truth.most_enjoyed, market.max_goods)
    valued = np.flatnonzero(weights)
    return _optimum(weights.ravel()[valued], rows[:, valued], np.concatenate([market.copies, most.ravel()]))


def _optimum(gains: Floats, rows: Floats, most: Floats) -> float:
    """The best choice of 0s and 1s. With slots alone the LP is a flow, and its optimum already whole."""
    if not len(gains):
        return 0.0
    cost = -gains / gains.max()
    model = solvers.Model.at_most(rows, most, upper=1.0)
    solved = solvers.solve_lp(model, cost)
    if solved.x is None or np.abs(solved.x - solved.x.round()).max() > 1e-7:
        solved = solvers.solve_mixed(model, cost)
    is_optimal = solved.status is solvers.Status.OPTIMAL
    if solved.x is None or not is_optimal or (rows @ solved.x.round() > most).any():
        raise _failed("optimal welfare")
    return float(gains @ solved.x.round())


def equilibrium_welfare(truth: Truth) -> float | None:
    """The equilibrium's welfare: divisible for additive players, the best for single-minded ones.

    None for submodular players, for whom no way to compute one is known.

    Args:
        truth: the market and its true values.
    """
    weights = truth.weights
    budgets = truth.market.budgets
    if truth.market.extensions or truth.valuation == "submodular":
        return None
    if truth.valuation == "additive":
        return float((fisher_equilibrium(weights, budgets)[0] * weights).sum())
    if truth.valuation == "single-minded":
        found = best_winners(budgets, weights > 0, np.ones(len(budgets)), truth.market.copies, None)
        if found is None:
            raise _failed("best single-minded equilibrium")
        return float(found[0].sum())
    welfare = 0.0
    left = np.ones(weights.shape[1], bool)
    for i in richest_first(budgets)[: len(left)]:
        good = np.argmax(np.where(left, weights[i], -1.0))
        welfare += weights[i, good]
        left[good] = weights[i, good] == 0
    return float(welfare)


def additive_indirect(market: Market, samples: Samples) -> Floats:
    """Each player's share of each good: least squares without intercept, then the divisible equilibrium."""
    marks = samples.bundles.astype(np.float64)
    fitted = (np.linalg.pinv(marks.T @ marks, rcond=1e-11, hermitian=True) @ (marks.T @ samples.values)).T
    wanted = (fitted > _UNWANTED).all(axis=0)
    shares = _shares(
        tolerance.round_to_bits(np.where(wanted, fitted, 0.0), 20).tobytes(), market.budgets.tobytes()
    ).copy()
    shares[np.argmax(market.budgets), ~wanted] = 1.0
    return shares


@lru_cache(maxsize=16)
def _shares(weights: bytes, budgets: bytes) -> Floats:
    """Cached, since all the samples that determine the values give one and the same market."""
    money = np.frombuffer(budgets)
    return fisher_equilibrium(np.frombuffer(weights).reshape(len(money), -1), money)[0]


def best_equilibrium(truth: Truth) -> tuple[float, Bools, Floats]:
    """The welfare, allocation and prices of a tiny market's best equilibrium, by trying every allocation.

    The paper's efficiency ratio is an outcome's welfare over this one.

    Args:
        truth: the market and its true values.
    """
    budgets = truth.market.budgets
    n, k = truth.weights.shape
    if truth.market.extensions or k > 10 or (n + 1) ** k > _MOST_ALLOCATIONS:
        raise InputError(
            "market: exhaustive search covers single copies without holding limits, at most 10 goods, and "
            f"(players + 1) ** goods up to {_MOST_ALLOCATIONS:,}. Use optimal_welfare for an upper bound."
        )
    bundles = (np.arange(2**k)[:, None] >> np.arange(k) & 1).astype(bool)
    values = truth.values(bundles)
    marks = bundles.astype(np.float64)
    money = budgets / budgets.max()
    owners = np.array(list(product(range(n + 1), repeat=k)))
    held = np.stack([(owners == i) @ (1 << np.arange(k)) for i in range(n)], axis=1)
    own = values[held, np.arange(n)]
    for at in np.argsort(-own.sum(axis=1), kind="stable"):
        envier = np.where(values > tolerance.preference_threshold(own[at]), money, 0.0).max(axis=1)
        if (envier[held[at]] >= money).any():
            continue
        # The last variable is the margin by which preferred bundles are out of reach.
        rows = np.block(
            [[marks[held[at]], np.zeros((n, 1))], [-marks[envier > 0], np.ones(((envier > 0).sum(), 1))]]
        )
        most = np.concatenate([money, -envier[envier > 0]])
        model = solvers.Model.at_most(rows, most, upper=[3.0] * k + [1.0])
        solved = solvers.solve_lp(model, np.append(np.zeros(k), -1.0))
        if solved.x is not None and solved.x[-1] > tolerance.MARGIN:
            prices = np.maximum(solved.x[:k], 0) * budgets.max() * (1 - solved.x[-1] / 4)
            return float(own[at].sum()), bundles[held[at]], prices
    raise _failed("best equilibrium")
