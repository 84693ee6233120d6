"""The criterion of the aim `total`: the greatest sum of everybody's ratings.

If everybody gave a ranking, it is the least sum of ranks. Giving nothing to anybody would minimise that sum, so as many
listed goods as possible are handed out first.
"""

from pacmarket.allocation.aims.scores import bundle_scores, choice_places, cost_from_players, has_only_ranks
from pacmarket.allocation.program import AllocationProgram


def maximise_total(program: AllocationProgram) -> None:
    """Restrict the integer program of feasible allocations to those with the best total."""
    if has_only_ranks(program.problem):
        places = choice_places(program.problem)
        program.keep_optimal(-cost_from_players(program, places > 0), "The number of listed goods")
        program.keep_optimal(cost_from_players(program, places), "The sum of ranks")
    else:
        scores, unit = bundle_scores(program)
        program.keep_optimal(-scores.sum(axis=0), "The sum of ratings", unit)
