"""The criterion of the aim `wanted`: as few unwanted goods as possible, spread as evenly as possible.

Minimums can force goods on people, such as a shift that nobody asked for. `problem.burden` says for how many of a
bidder's players each good would be unwanted. A *bidder* is a player or a team.

Evenness is measured by charging 1 for a bidder's first unwanted good, 2 for their second, and so on. Moving such a good
from somebody who has many to somebody who has few then lowers the charge.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Bools, Ints, offsets


class Burden(NamedTuple):
    """How bad an allocation is by this criterion. Of two, the one that compares as smaller is better.

    Attributes:
        total: How many unwanted goods players hold.
        unevenness: The sum of the rising charges.
    """

    total: int
    unevenness: int


def burden_of(problem: Problem, held: Bools) -> Burden:
    """Return the burden of an allocation, which is a (bidders, goods) mask."""
    counts = (held & (problem.burden > 0)).sum(axis=1)
    return Burden(int(problem.burden[held].sum()), int((counts * (counts + 1) // 2).sum()))


def minimise_unwanted(program: AllocationProgram) -> None:
    """Restrict the program to the allocations with the least burden."""
    total, unevenness = add_burden_costs(program)
    program.keep_optimal(total, "The number of unwanted goods")
    program.keep_optimal(unevenness, "The spread of unwanted goods")


def add_burden_costs(program: AllocationProgram) -> tuple[Ints, Ints]:
    """Add the columns that measure unevenness, and return a cost vector for each field of `Burden`.

    Each bidder gets a flag for their first unwanted good, one for their second, and so on. As many of the flags must
    be set as the bidder has unwanted goods, and minimising the cost sets the cheapest ones.
    """
    problem = program.problem
    is_unwanted = problem.burden > 0
    flag_counts = np.minimum(program.by_bidder(is_unwanted).sum(axis=1), problem.max_goods)
    owners = np.repeat(np.arange(len(flag_counts)), flag_counts)
    flags = program.add_flags(len(owners))
    goods_less_flags = program.by_bidder(is_unwanted) - program.terms(len(flag_counts), (owners, flags, 1))
    program.add_rows(goods_less_flags[np.flatnonzero(flag_counts)], low=0, high=0)
    charges = np.arange(len(owners)) - offsets(flag_counts)[owners] + 1
    return program.cost_of(problem.burden), program.cost_of_columns(flags, charges)
