"""`wanted`: the fewest unwanted goods, spread most evenly. The market then chooses among those allocations."""

from pacmarket.allocation.program import Program


def narrow(program: Program) -> None:
    """Keep the allocations with the least burden."""
    count, uneven = program.burden()
    program.narrow(count, "The number of unwanted goods")
    program.narrow(uneven, "The spread of unwanted goods")
