"""An equilibrium for a rota, by the method of Negishi (1960).

Rules about time leave each player so few rotas that an auction seldom clears. But an equilibrium maximises some
weighted sum of the players' values. So this takes the rota with the greatest such sum, looks for prices that support
it, gives more weight to whoever is not exact at them, and repeats.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.allocation.solvers.market.attempt import Attempts
from pacmarket.allocation.solvers.price_fit import Priced
from pacmarket.allocation.solvers.relaxed_prices import relaxed_prices
from pacmarket.util.arrays import Floats
from pacmarket.util.progress import progress_part

# Stands in for a shortfall of 0, for a bidder who is not exact although the relaxation says so.
_MIN_SHORTFALL = 1e-3


def reweight(attempts: Attempts, *, is_overruled: bool) -> Priced:
    """Return the best of the rotas that the weights lead to.

    Args:
        attempts: Its program has the rotas to choose from. The last solution has the greatest total value.
        is_overruled: Whether the aim rules out what a market would choose, so that there may be no equilibrium.
    """
    problem = attempts.program.problem
    results = []
    for priced in _weighted_optima(attempts):
        results.append(priced)
        # With most players not exact, the aim is the cause, and no weights will mend that.
        if is_overruled and len(priced.inexact) > problem.parameters.hopeless_share * len(priced.held):
            break
    best = min(results, key=lambda priced: priced.flaws)
    if not best.inexact or problem.has_shortest_runs:
        return best
    prices, _ = relaxed_prices(problem, best.held, problem.parameters.relaxation_passes)
    return min(
        best, attempts.finish(best.held, prices, problem.max_fit_rounds), key=lambda priced: priced.flaws
    )


def _weighted_optima(attempts: Attempts) -> Iterator[Priced]:
    """Yield one priced rota after another, until everybody is exact in one."""
    program = attempts.program
    problem = program.problem
    parameters = problem.parameters
    step = parameters.weight_step_with_runs if problem.has_shortest_runs else parameters.weight_step
    # Where the relaxation is a good guide, only the best rota is worth a fit of its prices.
    n_fit_rounds = problem.max_fit_rounds if problem.has_shortest_runs else 0
    weights = np.ones(len(problem.budgets))
    growth_by_rota: dict[bytes, Floats] = {}
    n_rounds = parameters.max_reweightings
    for number in range(n_rounds):
        with progress_part(number / n_rounds, (number + 1) / n_rounds):
            if number:
                values = np.round(problem.rounded_values * weights[:, None]).astype(np.int64)
                program.minimise(program.cost_of(-values), parameters.reweighting_work)
            held = program.allocation()
            if held.tobytes() not in growth_by_rota:
                prices, shortfalls = relaxed_prices(problem, held)
                priced = attempts.finish(held, prices, n_fit_rounds)
                yield priced
                if not priced.inexact:
                    return
                needs = np.zeros(len(weights))
                needs[priced.inexact] = np.maximum(shortfalls[priced.inexact], _MIN_SHORTFALL)
                growth_by_rota[held.tobytes()] = 1 + step * needs / needs.max()
            weights *= growth_by_rota[held.tobytes()]
