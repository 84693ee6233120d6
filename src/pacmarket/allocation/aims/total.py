"""The criterion of the aim `total`: the greatest sum of everybody's ratings, less any penalties.

If everybody gave a ranking, it is the least sum of ranks. Giving nothing to anybody would minimise that sum, so as many
listed goods as possible are handed out first.
"""

from pacmarket.allocation.aims.scores import bundle_scores, choice_places, cost_from_players, has_only_ranks
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import add_penalties, cost_with_penalties
from pacmarket.model.aim_registry import Criterion


def trades_penalties(problem: Problem) -> bool:
    """Return whether a gain in ratings can make up for a penalty. It can only if their sum is what counts first."""
    return problem.aim.definition.objective[:1] == (Criterion.TOTAL,) and not has_only_ranks(problem)


def maximise_total(program: AllocationProgram) -> None:
    """Restrict the integer program of feasible allocations to those with the best total."""
    problem = program.problem
    if has_only_ranks(problem):
        places = choice_places(problem)
        program.keep_optimal(-cost_from_players(program, places > 0), "The number of listed goods")
        program.keep_optimal(cost_from_players(program, places), "The sum of ranks")
        return
    scores, unit = bundle_scores(program)
    cost = -scores.sum(axis=0)
    description = "The sum of ratings"
    if trades_penalties(problem) and len((breaches := add_penalties(program)).columns):
        cost, unit = cost_with_penalties(program, breaches, cost * unit)
        description += ", less the penalties,"
    program.keep_optimal(cost, description, unit)
