"""`wanted`: the fewest unwanted goods, spread most evenly. The market then chooses among those allocations."""

from pacmarket.allocation.program import AllocationProgram


def minimise_unwanted(program: AllocationProgram) -> None:
    """Keep the allocations with the least burden."""
    count, uneven = program.burden()
    program.keep_optimal(count, "The number of unwanted goods")
    program.keep_optimal(uneven, "The spread of unwanted goods")
