"""From the wishes to an allocation and prices, by the organiser's aim."""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.aims import firsts, total, wanted, worst_off
from pacmarket.allocation.problem import PARTS, SAME, Wishes
from pacmarket.allocation.program import Program
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling, one_each, price_search
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.allocation.solvers.feasibility import lawful
from pacmarket.allocation.solvers.gifts import beyond_means, hand_out
from pacmarket.allocation.solvers.pricing import fit_prices
from pacmarket.allocation.solvers.rationing import ration
from pacmarket.allocation.solvers.rationing.building import as_problem
from pacmarket.allocation.solvers.rationing.problem import Problem
from pacmarket.allocation.solvers.reserving import with_reservations
from pacmarket.allocation.solvers.small_markets import finish_small
from pacmarket.equilibrium.matching import match
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import announce

_OPTIMA: dict[str, Callable[[Program], None]] = {
    "total": total.narrow,
    "firsts": firsts.narrow,
    "worst-off": worst_off.narrow,
}
# An optimum of several goods each need not be an equilibrium, so its prices get fewer rounds in a larger market:
# this many pairs of a bidder and a good in all. With too few rounds to be of use, everything is free.
_FITTED_PAIRS = 600_000
_FEWEST_FITS = 4
_MOST_FITS = 40
# Two equilibria of one market differ a little for everybody. Over half of one's best good is more than that.
_MORE_THAN_CHANCE = 0.51


def solve(wishes: Wishes, ticks: Ints, seed: int, *, brief: bool = False) -> tuple[Wishes, Solution, Ints]:
    """The wishes as they were solved, the solution, and the players' budgets, which an aim may reorder among equals."""
    return with_reservations(wishes, lambda kept: _solve(kept, ticks, seed, brief))


def _solve(wishes: Wishes, ticks: Ints, seed: int, brief: bool) -> tuple[Wishes, Solution, Ints]:
    rng = np.random.default_rng([seed, 3])
    start = lawful(wishes)
    if wishes.most.max() > 1:
        solution = _several(wishes, start, rng, brief)
    else:
        held, overruled, unproved = _one_each(wishes, start)
        if wishes.aim.name in _OPTIMA and wishes.market.max_goods.max() == 1:
            ticks = one_each.reordered_budgets(wishes, held, ticks)
        budgets = np.full(len(held), ticks.max())
        np.minimum.at(budgets, wishes.team_of, ticks)
        solution = one_each.supported(wishes, held, budgets)._replace(overruled=overruled, unproved=unproved)
    closed = cancelling.cancelled(wishes, solution.held) | (wishes.market.copies == 0)
    return wishes, solution.closing(wishes, closed), ticks


def gained_by_never(wishes: Wishes, solution: Solution, ticks: Ints, seed: int) -> Bools:
    """By player: who would have got a good that they marked `never`, and done worse, had it only been unwanted.

    Without a minimum that makes no difference. In a market, it makes none to one who keeps within their budget.
    """
    marked = np.zeros((len(ticks), wishes.market.n_goods), bool)
    for row, reading in zip(marked, wishes.readings, strict=True):
        row[list(reading.never)] = True
    suspects = (marked & wishes.forced[wishes.team_of]).any(axis=1)
    if solution.overspent is not None:
        suspects &= solution.overspent[wishes.team_of]
    if not suspects.any():
        return np.asarray(suspects)
    announce("Checking who gained by `never`")
    lifted = wishes.without_never()
    other = solve(lifted, ticks, seed, brief=True)[1].held
    least_gain = SAME
    if solution.overspent is not None:
        least_gain = _MORE_THAN_CHANCE
    worse_off = lifted.values(other) < lifted.values(solution.held) - least_gain
    return np.asarray(suspects & (marked & other[wishes.team_of]).any(axis=1) & worse_off[wishes.team_of])


def _program(wishes: Wishes, start: Bools) -> Program:
    program = Program(wishes, wishes.considered)
    program.start_from(start)
    return program


def _one_each(wishes: Wishes, start: Bools) -> tuple[Bools, bool, tuple[str, ...]]:
    name = wishes.aim.name
    if name not in _OPTIMA and (problem := as_problem(wishes)) is not None:
        goods = match(problem, problem.pool, SAME)[0]
        return (goods[:, None] == np.arange(start.shape[1])) | wishes.assigned, False, ()
    if name == "wanted" and wishes.shared.optional.any():
        # Otherwise the first in the draw could have a good run for their sake, and draft others into it.
        best = _program(wishes, start)
        wanted.narrow(best)
        best.narrow(best.cost_of(-np.round(wishes.worth * PARTS).astype(np.int64)))
        by_value = one_each.in_turns(best)
        found = _in_turns(cancelling.decided(wishes, by_value), by_value)
        if cancelling.revived(wishes, found[0]) is found[0]:
            return found
    return _in_turns(wishes, start)


def _in_turns(wishes: Wishes, start: Bools) -> tuple[Bools, bool, tuple[str, ...]]:
    name = wishes.aim.name
    program = _program(wishes, start)
    if name in _OPTIMA:
        _OPTIMA[name](program)
    elif name == "wanted":
        wanted.narrow(program)
    spared = program.copy()
    held = one_each.in_turns(program)
    overruled = False
    if name == "wanted":
        by_lottery = np.array(list(one_each.take_turns(_program(wishes, held))))
        overruled = bool((np.abs(by_lottery - wishes.values(held)) > SAME).any())
    if overruled:
        # Turns move the loss to the poorest. Making that loss smaller first can leave more exact.
        spared.narrow(spared.cost_of(-np.round(wishes.worth * PARTS).astype(np.int64)))
        held = min(held, one_each.in_turns(spared), key=lambda own: one_each.count_inexact(wishes, own))
    return held, overruled, tuple(dict.fromkeys(program.unproved))


def _several(wishes: Wishes, start: Bools, rng: np.random.Generator, brief: bool) -> Solution:
    name = wishes.aim.name
    if name in _OPTIMA:
        return _optimum(wishes, start)
    problem = as_problem(wishes)
    if problem is None:
        return price_search.solve(wishes, start, rng, sparing=name == "wanted", brief=brief)
    return _rationed(wishes, problem, rng)


def _rationed(wishes: Wishes, problem: Problem, rng: np.random.Generator) -> Solution:
    held, given, prices = ration(wishes, problem, rng)
    faced = prices[None, :]
    gifted = beyond_means(wishes, held, given, faced)
    solution = Solution(held, gifted, prices, faced)
    return finish_small(wishes, solution, is_flawed=bool(gifted.any()), sparing=True)


def _optimum(wishes: Wishes, start: Bools) -> Solution:
    """The aim's optimum; among equals, the fewest unwanted goods and then the best for the richer."""
    program = _program(wishes, start)
    announce("Looking for the optimum")
    _OPTIMA[wishes.aim.name](program)
    n = len(start)
    program.narrow(program.cost_of(wishes.worth <= 0))
    program.minimise(
        program.cost_of(-np.round(wishes.worth * (2 * n - np.arange(n))[:, None]).astype(np.int64)), work=0.5
    )
    held = program.allocation()
    # No wanted copy stays empty under any aim, and an optimum can leave one if it counts otherwise than values do.
    optimum = held
    before = None
    while before is None or (held != before).any():
        before = held
        held = cancelling.revived(wishes, held)
        running = cancelling.decided(wishes, held)
        held = hand_out(
            running, held, running.faced(np.zeros(len(running.shared.low))), sparing=False, singly=True
        )[0]
    if (held != optimum).any():
        program.unproved.append(
            "The aim's optimum left empty some copies that were wanted, so they were handed out."
        )
    running = cancelling.decided(wishes, held)
    rounds = min(_FITTED_PAIRS // held.size, _MOST_FITS)
    prices = np.zeros(len(running.shared.low), np.int64)
    if rounds >= _FEWEST_FITS:
        prices = fit_prices(Demand(running), held, held, prices, rounds)[0]
    solution = Solution.at(running, held, np.zeros(held.shape, bool), prices)
    return solution._replace(unproved=tuple(dict.fromkeys(program.unproved)))
