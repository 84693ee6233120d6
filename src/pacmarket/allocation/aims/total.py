"""`total`: the best sum of ratings. For rankings, as many listed goods as can be, and then the least sum of ranks."""

from pacmarket.allocation.aims.scores import bundle_scores, only_ranks, over_players, places
from pacmarket.allocation.program import AllocationProgram


def maximise_total(program: AllocationProgram) -> None:
    """Keep the allocations with the best total."""
    if only_ranks(program.problem):
        ranks = places(program.problem)
        program.keep_optimal(-over_players(program, ranks > 0), "The number of listed goods")
        program.keep_optimal(over_players(program, ranks), "The sum of ranks")
        return
    rows, unit = bundle_scores(program)
    program.keep_optimal(-rows.sum(axis=0), "The sum of ratings", unit)
