"""Finding any allocation that keeps the rules, or else explaining to the organiser why there is none.

Every search starts from such an allocation. It is found by an integer program. If that is infeasible, the error says
which rules conflict, and whether the players' `never` marks or the option `worst_rank` are to blame.

An allocation is a (bidders, goods) mask. A *bidder* is a player or a team, and bidders are numbered from the richest.
"""

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import minimise_gaps
from pacmarket.allocation.solvers.conflict import describe_conflict, describe_shortage
from pacmarket.engine import solvers
from pacmarket.engine.solvers import Status
from pacmarket.util.arrays import Bools
from pacmarket.util.errors import InfeasibleError, SolverError
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.progress import report_progress

# With more columns than this, the linear relaxation is the slow part of the search.
_MANY_COLUMNS = 30_000
# Random costs below this are seldom equal, so the relaxation has few optima.
_MAX_RANDOM_COST = 1000
# A message lists about this many names, which fit on a line or two.
_MAX_NAMES_SHOWN = 8


def find_feasible_allocation(problem: Problem) -> Bools:
    """Return some allocation that keeps every hard constraint.

    Raises:
        InfeasibleError: It is proved that there is none.
        SolverError: The limit on work was reached before one was found.
    """
    if problem.is_feasible(problem.assigned):
        return problem.assigned
    report_progress("Checking that the rules can hold")
    held = _round_a_relaxation(problem)
    if held is not None:
        return held
    program = AllocationProgram(problem, problem.candidates)
    if _solve(program):
        return program.allocation()
    report_progress("Looking for the rules that conflict")
    raise InfeasibleError(_explain_infeasibility(program))


def _round_a_relaxation(problem: Problem) -> Bools | None:
    """Try a quick way to an allocation that nearly always works. None proves nothing.

    The linear relaxation is solved with random costs, over a random part of the columns if there are many. Its corner
    gives whole bundles to most bidders, and an integer program then needs to place only the others.
    """
    rng = np.random.default_rng(0)
    share = _MANY_COLUMNS / max(int(problem.candidates.sum()), 1)
    is_drawn = rng.random(problem.candidates.shape, np.float32) < share
    candidates = problem.candidates & (is_drawn | problem.assigned)
    program = AllocationProgram(problem, candidates)
    shares = solvers.solve_relaxation(program.model, rng.integers(1, _MAX_RANDOM_COST, program.width)).x
    if shares is None:
        return None
    shares = shares[: len(program.goods)]
    held = np.zeros(candidates.shape, bool)
    held[program.bidders, program.goods] = np.round(shares)
    if problem.is_feasible(held):
        return held
    is_unplaced = np.bincount(program.bidders, ~np.isclose(shares, np.round(shares)), len(held)) > 0
    program = AllocationProgram(problem, candidates, is_unplaced, held)
    no_cost = np.zeros(program.width, np.int64)
    program.x = solvers.search_integer(program.model, no_cost, work=problem.parameters.small_work).x
    if program.x is None or not problem.is_feasible(program.allocation()):
        return None
    return program.allocation()


def _solve(program: AllocationProgram) -> bool:
    """Look for any solution. Return True if the program now holds one, and False if it is proved to have none."""
    parameters = program.problem.parameters
    no_cost = np.zeros(program.width, np.int64)
    cost = no_cost
    if program.width > _MANY_COLUMNS:
        # Without a cost every corner is as good as any other, and the simplex method wanders among them.
        cost = program.cost_of(-program.problem.rounded_values)
    result = program.minimise(cost, parameters.small_work)
    if result.status is Status.UNKNOWN:
        result = solvers.search_integer(
            program.model, no_cost, work=parameters.feasibility_work, all_strategies=True
        )
        program.x = result.x
    if result.status is Status.UNKNOWN:
        raise SolverError(
            "The limit on work was reached before an allocation was found that keeps every rule. One may still "
            "exist. Raise --effort, loosen the tightest rules, such as narrow ranges of credits, or split the market."
        )
    return result.status is not Status.INFEASIBLE


def _explain_infeasibility(program: AllocationProgram) -> str:
    """Return the message for a program that has no solution."""
    problem = program.problem
    findings = (_blame_never(problem), _blame_worst_rank(problem), _offer_gaps(problem))
    causes = [cause for cause in findings if cause]
    if causes and problem.aim.worst_rank is not None:
        return "\n".join(["The rules cannot all hold:", *causes])
    return "\n".join([describe_shortage(problem) or describe_conflict(program), *causes])


def _offer_gaps(problem: Problem) -> str:
    """Return sentences on the goods that would stay short with `allow_gaps`, or an empty string if that is no help."""
    market = problem.market
    if problem.aim.allow_gaps or "min_copies" not in market.rules:
        return ""
    relaxed = problem.with_aim(problem.aim._replace(allow_gaps=True))
    program = AllocationProgram(relaxed, relaxed.candidates)
    if program.minimise(np.zeros(program.width, np.int64)).x is None:
        return ""
    minimise_gaps(program)
    holders = program.allocation()[relaxed.bidder_of].sum(axis=0)
    is_required = (market.copies > 0) & ~market.may_be_cancelled
    gaps = np.maximum(np.array(market.rule("min_copies")) - holders, 0) * is_required
    if not gaps.any():
        return ""
    short = [f"{gaps[good]:,} in {quoted(market.goods[good])}" for good in np.flatnonzero(gaps)]
    return (
        f"Or add --allow-gaps, which keeps every other rule and leaves {count_with_noun(int(gaps.sum()), 'place')} "
        f"unfilled, such as {join_with_and(short, _MAX_NAMES_SHOWN)}."
    )


def _blame_never(problem: Problem) -> str:
    """Return a sentence with the fewest `never` marks without which the rules could hold, or an empty string."""
    if not any(reading.never for reading in problem.readings):
        return ""
    market = problem.market
    relaxed = problem.without_never()
    program = AllocationProgram(relaxed, relaxed.candidates)
    if program.minimise(program.cost_of(~problem.allowed)).x is None:
        return ""
    held_by_player = program.allocation()[problem.bidder_of]
    marks = [
        f"{quoted(market.players[i])} for {quoted(market.goods[good])}"
        for i, reading in enumerate(problem.readings)
        for good in sorted(reading.never)
        if held_by_player[i, good]
    ]
    return (
        "The cause is what players marked `never`. The rules could hold without that of "
        f"{join_with_and(marks, _MAX_NAMES_SHOWN)}. Ask for other answers, or mend the rules."
    )


def _blame_worst_rank(problem: Problem) -> str:
    """Return sentences on the fewest players whom `worst_rank` cannot hold for, or an empty string."""
    worst_rank = problem.aim.worst_rank
    if worst_rank is None:
        return ""
    relaxed = problem.with_aim(problem.aim._replace(worst_rank=None))
    program = AllocationProgram(relaxed, relaxed.candidates)
    bidders = np.unique(
        [problem.bidder_of[i] for i, reading in enumerate(problem.readings) if reading.places]
    )
    count = len(bidders)
    rows = np.arange(count)

    # A flag exempts a bidder. Anybody else needs an early choice, which `problem.allowed` marks, and no later one.
    exempt = program.add_flags(count)
    early_choices = program.by_bidder(problem.allowed)[bidders]
    program.add_rows(early_choices + program.terms(count, (rows, exempt, 1)), low=1)
    late_choices = program.by_bidder(~problem.allowed)[bidders]
    program.add_rows(late_choices - program.terms(count, (rows, exempt, relaxed.max_goods[bidders])), high=0)
    # The large first term makes the exemptions as few as possible. The second prefers to exempt the poorest.
    x = program.minimise(program.cost_of_columns(exempt, count**2 + (count - rows))).x
    if x is None:
        return ""

    unplaced = np.flatnonzero(np.isin(problem.bidder_of, bidders[x[exempt] > 0]))
    names = [quoted(problem.market.players[i]) for i in unplaced]
    return (
        f"  - {count_with_noun(len(names), 'player')} cannot be placed within their first "
        f"{count_with_noun(worst_rank, 'choice')}: {join_with_and(names, _MAX_NAMES_SHOWN)}. "
        "Others could be left out in their place, but no fewer.\n"
        "To mend it, raise --worst-rank, add copies, or ask for longer lists."
    )
