"""Switches that make a tiny market take the paths of a large one.

Brute force can judge only tiny markets, but the product picks its methods by size. Left alone, the brute-force tests
would never see the methods that real markets get. Each switch here is a context manager that moves one threshold.
`tests/allocation/test_size_thresholds.py` shows that each takes effect.

Every private name that these tests patch or watch is in this module.
"""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from pacmarket.allocation.amending import reallocation
from pacmarket.allocation.solvers import demand, feasibility, small_markets
from pacmarket.allocation.solvers.rationing import search as rationing_search
from pacmarket.audit import branch_and_bound
from pacmarket.engine.solvers import integer


@contextmanager
def real_searches():
    """Keep the result of the price searches, which `finish_small` would replace in a small market."""
    with patch.object(small_markets, "_SMALL", -1):
        yield


@contextmanager
def rationing_as_in_a_crowd():
    """Ration only after the finest steps of tâtonnement, and try to give away only goods that are cheap."""
    with patch.object(rationing_search, "_SMALL", 0):
        yield


@contextmanager
def demand_by_integer_program():
    """Give demand's branch and bound no steps, so that it hands over to the integer program."""
    with patch.object(demand, "_STEPS", 0):
        yield


@contextmanager
def audit_by_integer_program():
    """Make the audit's enumeration give up at once, so that it hands over to the integer program.

    The limit on steps is frozen into the kernel when that first runs, so the kernel itself is replaced.
    """
    enumerate_bundles = branch_and_bound._branch_and_bound

    def give_up(items, upper_bounds, *arguments):
        """Return whether a bundle was found, and whether the search finished."""
        if len(upper_bounds) == 0:
            # With no good to choose from, the real enumeration never runs out of steps.
            return enumerate_bundles(items, upper_bounds, *arguments)
        return False, False

    with patch.object(branch_and_bound, "_branch_and_bound", give_up):
        yield


@contextmanager
def sifting():
    """Solve linear programs over a few variables at first, and add two more in each pass."""
    with (
        patch.object(integer, "_MAX_LP_COLUMNS", 4),
        patch.object(integer, "_COLUMNS_PER_ROW", 1),
        patch.object(feasibility, "_MANY_COLUMNS", 4),
    ):
        yield


@contextmanager
def repair_among_the_affected():
    """Make `amend` move only the players whom a change affects, whenever that is enough to keep the rules."""
    with patch.object(reallocation, "_MAX_REPAIR_COLUMNS", -1):
        yield


@contextmanager
def as_in_a_huge_market():
    """Cross all the thresholds of `allocate` at once."""
    with (
        real_searches(),
        rationing_as_in_a_crowd(),
        demand_by_integer_program(),
        audit_by_integer_program(),
        sifting(),
    ):
        yield


# Runs a test twice, with a context manager as its argument `size`.
at_larger_sizes = pytest.mark.parametrize(
    "size", [real_searches, as_in_a_huge_market], ids=["real-searches", "huge-market"]
)

# For each method, a function that only it calls.
_STEP_OF_METHOD = {
    "exhaustive finish": (small_markets, "_equilibrium"),
    "rationing": (rationing_search, "clear"),
    "demand's integer program": (demand.Demand, "_by_program"),
    "audit's integer program": (branch_and_bound, "_solve_as_integer_program"),
    "sifting": (integer, "_cheapest_columns"),
}


def watch(method):
    """Return a context manager that gives a mock, which counts the calls of a method and lets them through."""
    owner, name = _STEP_OF_METHOD[method]
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))
