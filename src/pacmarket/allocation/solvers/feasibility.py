"""Finding any allocation that keeps the rules, or else saying which of them cannot hold together."""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.problem import VALUE_RESOLUTION, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.conflict import conflict_in, conflict_of_totals
from pacmarket.engine import solvers
from pacmarket.engine.solvers.model import Status
from pacmarket.util.arrays import Bools
from pacmarket.util.errors import InfeasibleError, SolverError
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.progress import report_progress

# Without an allocation there is no result at all, so this search gets about a minute.
_WORK = 60.0
# Most programs that are no network yield to a short and plain search.
_FIRST_WORK = 1.0
# From this many columns on, the LP is the slow part.
_WIDE = 30_000
# So many names fit a line or two.
_NAMED = 8


def find_feasible_allocation(problem: Problem) -> Bools:
    """Any allocation that keeps every constraint. Raises `InfeasibleError` if there is none."""
    if problem.is_feasible(problem.assigned):
        return problem.assigned.copy()
    report_progress("Checking that the rules can hold")
    program = AllocationProgram(problem, problem.candidates)
    if _has_solution(program):
        return program.allocation()
    report_progress("Looking for the rules that conflict")
    raise _refusal(problem, program)


def _has_solution(program: AllocationProgram) -> bool:
    """A limit that was reached is an error of its own, and is never taken for a no."""
    nothing = np.zeros(program.width, np.int64)
    cost = nothing
    if program.width > _WIDE:
        # With no cost at all, every corner is as good as any other, and the simplex method wanders among them.
        cost = program.cost_of(-np.round(program.problem.good_values * VALUE_RESOLUTION).astype(np.int64))
    status = program.minimise(cost, work=_FIRST_WORK).status
    if status is Status.UNKNOWN:
        status, program.x, *_ = solvers.search_integer(
            program.model, nothing, work=_WORK, all_strategies=True
        )
    if status is Status.UNKNOWN:
        raise SolverError(
            "The limit on work was reached before an allocation was found that keeps every rule. One may still "
            "exist. Loosen the tightest rules, such as narrow ranges of credits, or split the market."
        )
    return status is not Status.INFEASIBLE


def _refusal(problem: Problem, program: AllocationProgram) -> InfeasibleError:
    causes: list[Callable[[Problem], str]] = [_never, _worst_rank]
    told = [line for cause in causes if (line := cause(problem))]
    if told and problem.aim.worst_rank is not None:
        return InfeasibleError("\n".join(["The rules cannot all hold:", *told]))
    conflict = conflict_of_totals(problem) or conflict_in(program)
    return InfeasibleError("\n".join([conflict, *told]))


def _never(problem: Problem) -> str:
    """If the rules could hold but for what players marked `never`, the fewest such marks that stand in the way."""
    if not any(reading.never for reading in problem.readings):
        return ""
    market = problem.market
    lifted = problem.without_never()
    program = AllocationProgram(lifted, lifted.candidates)
    if program.minimise(program.cost_of(~problem.allowed)).x is None:
        return ""
    held = program.allocation()[problem.bidder_of]
    marks = [
        f"{quoted(market.players[i])} for {quoted(market.goods[good])}"
        for i, reading in enumerate(problem.readings)
        for good in sorted(reading.never)
        if held[i, good]
    ]
    return (
        "The cause is what players marked `never`. The rules could hold without that of "
        f"{join_with_and(marks, _NAMED)}. "
        "Ask for other answers, or mend the rules."
    )


def _worst_rank(problem: Problem) -> str:
    """If the rules could hold but for `worst_rank`, the fewest bidders who cannot be placed; the poorest first."""
    rank = problem.aim.worst_rank
    if rank is None:
        return ""
    lifted = problem.with_aim(problem.aim._replace(worst_rank=None))
    program = AllocationProgram(lifted, lifted.candidates)
    who = np.unique([problem.bidder_of[i] for i, reading in enumerate(problem.readings) if reading.places])
    left_out = program.add_columns(np.ones(len(who), np.int64))
    rows = np.arange(len(who))
    program.add_rows(
        program.by_bidder(problem.allowed)[who] + program.terms(len(who), (rows, left_out, 1)), low=1
    )
    later = program.by_bidder(~problem.allowed)[who]
    program.add_rows(later - program.terms(len(who), (rows, left_out, lifted.max_goods[who])), high=0)
    cost = np.zeros(program.width, np.int64)
    cost[left_out] = len(who) ** 2 - rows + len(who)
    x = program.minimise(cost).x
    if x is None:
        return ""
    names = [
        quoted(problem.market.players[i])
        for i in np.flatnonzero(np.isin(problem.bidder_of, who[x[left_out] > 0]))
    ]
    return (
        f"  - {count_with_noun(len(names), 'player')} cannot be placed within their first "
        f"{count_with_noun(rank, 'choice')}: "
        f"{join_with_and(names, _NAMED)}. Others could be left out in their place, but no fewer.\n"
        "To mend it, raise --worst-rank, add copies, or ask for longer lists."
    )
