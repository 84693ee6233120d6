"""The criterion of the aim `wanted`: as few unwanted goods as possible, spread as evenly as possible.

Minimums can force goods on people, such as a shift that nobody asked for. `problem.burden` says for how many of a
bidder's players each good would be unwanted. A *bidder* is a player or a team.

Unevenness is the sum of the squares of each bidder's number of unwanted goods. Moving such a good from somebody who has
many to somebody who has few lowers it.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Bools, Ints


class Burden(NamedTuple):
    """How bad an allocation is by this criterion. Of two, the one that compares as smaller is better.

    Attributes:
        total: How many unwanted goods players hold.
        unevenness: The sum of the squares of each bidder's number of them.
    """

    total: int
    unevenness: int


def burden_of(problem: Problem, held: Bools) -> Burden:
    """Return the burden of an allocation, which is a (bidders, goods) mask."""
    counts = (held & (problem.burden > 0)).sum(axis=1)
    return Burden(int(problem.burden[held].sum()), int((counts**2).sum()))


def minimise_unwanted(program: AllocationProgram) -> None:
    """Restrict the program to the allocations with the least burden."""
    program.keep_optimal(program.cost_of(program.problem.burden), "The number of unwanted goods")
    # In a long rota, the best spread is found soon, but can seldom be proved.
    program.rota_work_share = program.problem.parameters.later_criterion_share
    program.keep_optimal(_add_unevenness(program), "The spread of unwanted goods")


def limit_burden(program: AllocationProgram, held: Bools) -> None:
    """Restrict the program to the allocations whose burden is no greater than this one's, in either field."""
    burden = burden_of(program.problem, held)
    program.add_rows(program.cost_of(program.problem.burden)[None, :], high=burden.total)
    if burden.total:
        program.add_rows(_add_unevenness(program)[None, :], high=burden.unevenness)


def _add_unevenness(program: AllocationProgram) -> Ints:
    """Add the columns that measure unevenness, and return its cost."""
    problem = program.problem
    counts = program.by_bidder(problem.burden > 0)
    return program.add_squares(counts, np.zeros(len(problem.budgets), np.int64), problem.max_goods)
