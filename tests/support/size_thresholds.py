"""Switches that make a tiny market take the paths of a large one.

Brute force can judge only tiny markets, but the product picks some of its methods by size. Left alone, the brute-force
tests would never see the methods that large markets get. Each switch here is a context manager that moves thresholds.
`tests/allocation/test_size_thresholds.py` shows that they take effect.
"""

from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

import pytest

from pacmarket.allocation import parameters
from pacmarket.allocation.solvers import feasibility
from pacmarket.audit import branch_and_bound
from pacmarket.engine.solvers import integer


def with_parameters(**fields):
    """Return a context manager in which the searches have these parameters."""
    return patch.object(parameters, "DEFAULT_PARAMETERS", replace(parameters.DEFAULT_PARAMETERS, **fields))


def without_last_resorts():
    """Allow one attempt at an equilibrium, and none of the programs that only a small market can afford."""
    return with_parameters(
        max_attempts=1, small_market_columns=0, tiny_market_columns=0, fit_columns=0, exhaustive_tie_columns=0
    )


def without_clearing():
    """End the auction after one round, so that mending and rationing have work to do."""
    return with_parameters(num_rounds=1, brief_rounds=1, max_sweeps=5, min_sweeps=5)


@contextmanager
def audit_by_integer_program():
    """Make the audit's branch and bound give up at once, so that it hands over to the integer program.

    The limit on steps is frozen into the kernel when that first runs, so the kernel itself is replaced.
    """
    search = branch_and_bound._branch_and_bound

    def give_up(knapsack, max_values, *arguments):
        """Return whether a bundle was found, and whether the search finished."""
        if len(max_values) == 0:
            # With no good to choose from, the real search never runs out of steps.
            return search(knapsack, max_values, *arguments)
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


def repair_among_the_affected():
    """Make `amend` move only the players whom a change affects, whenever that is enough to keep the rules."""
    return with_parameters(max_repair_columns=0)


@contextmanager
def as_in_a_huge_market():
    """Cross all the thresholds of `allocate` at once."""
    with without_last_resorts(), without_clearing(), audit_by_integer_program(), sifting():
        yield


# Runs a test twice, with a context manager as its argument `size`.
at_larger_sizes = pytest.mark.parametrize(
    "size", [without_last_resorts, as_in_a_huge_market], ids=["large", "huge"]
)
