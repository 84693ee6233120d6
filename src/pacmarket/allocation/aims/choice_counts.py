"""The criterion of the aim `firsts`: the most first choices, then the most second choices, and so on.

With one good each, this is known as a rank-maximal matching. Here each count is maximised in turn in the integer
program of feasible allocations.
"""

from pacmarket.allocation.aims.scores import choice_places, cost_from_players
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.progress import report_progress


def maximise_choice_counts(program: AllocationProgram) -> None:
    """Restrict the program to the allocations with the best counts of choices."""
    places = choice_places(program.problem)
    last_place = min(int(places.max()), program.problem.parameters.max_places)
    for place in range(1, last_place + 1):
        report_progress("Counting choices", place, last_place)
        program.keep_optimal(-cost_from_players(program, places == place), f"The count of choice {place}")
    is_unfixed = program.model.lower < program.model.upper
    if cost_from_players(program, places > last_place)[is_unfixed].any():
        program.note_limit(f"Beyond choice {last_place}, the total was maximised in place of each count.")
