"""The aims that an organiser can choose from. This is the only list of them.

An *aim* says which allocation to prefer among those that keep the rules. The search, the audit, the pages and the
command's help all read their facts from `AIMS`. This module imports nothing heavy, so that `--help` stays quick.
"""

from enum import Enum, auto
from typing import NamedTuple


class Criterion(Enum):
    """One way to compare allocations. `allocation/aims/` has a module that optimises each."""

    FEWEST_UNWANTED = auto()  # as few unwanted goods as possible, spread as evenly as possible
    CHOICE_COUNTS = auto()  # the most first choices, then the most second choices, and so on
    LEXIMIN = auto()  # the best result for whoever does worst, then for the next, and so on
    TOTAL = auto()  # the greatest sum of ratings, or the least sum of ranks


class Solver(Enum):
    """What decides who gets what."""

    MARKET = (
        auto()
    )  # the budgets: players buy what they can afford, among the allocations that the objective allows
    OPTIMUM = auto()  # the objective: budgets only settle ties, and prices are fitted afterwards


class AimDefinition(NamedTuple):
    """All that defines one aim.

    Attributes:
        name: What the organiser types after `--aim`.
        description: Completes the sentence "The aim is ...", for summaries and pages.
        objective: The criteria in order of importance. Each one only settles the ties of those before it.
        solver: What decides who gets what.
    """

    name: str
    description: str
    objective: tuple[Criterion, ...]
    solver: Solver


_DEFINITIONS = (
    AimDefinition(
        name="wanted",
        description="the fewest unwanted goods, evenly spread, and then the market",
        objective=(Criterion.FEWEST_UNWANTED,),
        solver=Solver.MARKET,
    ),
    AimDefinition(
        name="market",
        description="everybody buys the best that their budget and the rules allow",
        objective=(),
        solver=Solver.MARKET,
    ),
    AimDefinition(
        name="total",
        description="the best sum of ratings, or the least sum of ranks",
        objective=(Criterion.TOTAL,),
        solver=Solver.OPTIMUM,
    ),
    AimDefinition(
        name="firsts",
        description="the most first choices, then the most second, and so on",
        objective=(Criterion.CHOICE_COUNTS, Criterion.TOTAL),
        solver=Solver.OPTIMUM,
    ),
    AimDefinition(
        name="worst-off",
        description="the best for whoever does worst, then for the next",
        objective=(Criterion.LEXIMIN, Criterion.TOTAL),
        solver=Solver.OPTIMUM,
    ),
)
AIMS = {definition.name: definition for definition in _DEFINITIONS}
DEFAULT_AIM = "wanted"
