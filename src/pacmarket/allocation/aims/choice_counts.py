"""`firsts`: the most first choices, then the most second choices, and so on."""

from pacmarket.allocation.aims.scores import over_players, places
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.progress import report_progress

# Each place takes a solve. Only scores with many decimals have more, and by then little is left to decide.
_MOST_PLACES = 60


def maximise_choice_counts(program: AllocationProgram) -> None:
    """Keep the allocations with the best counts of choices."""
    ranks = places(program.problem)
    last = min(int(ranks.max()), _MOST_PLACES)
    for place in range(1, last + 1):
        report_progress("Counting choices", place, last)
        program.keep_optimal(-over_players(program, ranks == place), f"The count of choice {place}")
    open_columns = program.model.lower < program.model.upper
    if over_players(program, ranks > last)[open_columns].any():
        program.unproved.append(f"Beyond choice {last}, the total was maximised in place of each count.")
