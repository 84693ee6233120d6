"""Applying an aim's lexicographic objective to an integer program.

The objective is a list of criteria in order of importance. Each criterion in turn cuts the program down to the
allocations that are best by it, so that a later criterion only settles ties. Gaps and the penalties of soft
rules come before them all, except that the aim `total` sets penalties against ratings.
"""

from typing import assert_never

from pacmarket.allocation.aims.choice_counts import maximise_choice_counts
from pacmarket.allocation.aims.leximin import maximise_leximin
from pacmarket.allocation.aims.total import maximise_total, trades_penalties
from pacmarket.allocation.aims.unwanted import minimise_unwanted
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import minimise_gaps, minimise_penalties
from pacmarket.model.aim_registry import Criterion


def apply_objective(program: AllocationProgram) -> None:
    """Restrict the program, in place, to the allocations that are best under its problem's aim."""
    minimise_gaps(program)
    if not trades_penalties(program.problem):
        minimise_penalties(program)
    for criterion in program.problem.aim.definition.objective:
        match criterion:
            case Criterion.FEWEST_UNWANTED:
                minimise_unwanted(program)
            case Criterion.CHOICE_COUNTS:
                maximise_choice_counts(program)
            case Criterion.LEXIMIN:
                maximise_leximin(program)
            case Criterion.TOTAL:
                maximise_total(program)
            case _:
                assert_never(criterion)
