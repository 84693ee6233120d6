"""`worst-off`: the best for whoever does worst, then for the next, and so on.

From the lowest score up, as few players as possible are left at or below each one.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.aims.scores import bundle_scores
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Ints
from pacmarket.util.progress import report_progress

# With one good each, a level takes one LP. Scores have this many levels only if they have many decimals.
_MOST_LEVELS = 200
# With several, it takes two integer programs, and each makes the next one harder.
_MOST_LEVELS_OF_BUNDLES = 12
# After so many levels whose optimum was not proved, going on only costs time.
_MOST_UNPROVED = 2


def maximise_leximin(program: AllocationProgram) -> None:
    """Keep the allocations that are best from the bottom up."""
    rows, unit = bundle_scores(program)
    if program.problem.max_goods.max() <= 1:
        levels = _by_goods(program, rows)
    else:
        levels = _by_bundles(program, rows, unit)
    if levels is not None:
        program.unproved.append(
            f"Above the {levels} lowest scores, the total was maximised in place of each one."
        )


def _by_goods(program: AllocationProgram, rows: Any) -> int | None:
    """Returns how many levels were settled, if not all were. Getting nothing scores 0."""
    terms = rows.tocoo()
    solved = 0
    for level in np.union1d(terms.data, [0])[:-1].tolist():
        report_progress("Raising the worst-off", solved, _MOST_LEVELS)
        # A player is at or below a level of 0 or more unless their good lifts them above it.
        if level >= 0:
            entries = -(terms.data > level).astype(np.int64)
        else:
            entries = (terms.data <= level).astype(np.int64)
        if level and not (_scores(program, rows) == level).any():
            # Nobody is left here, so nobody need be.
            program.model.upper[terms.col[terms.data == level]] = 0
        elif solved == _MOST_LEVELS:
            return solved
        else:
            solved += 1
            cost = np.bincount(terms.col, entries, program.width).astype(np.int64)
            program.keep_optimal(cost, "The number of players at one score")
    return None


def _by_bundles(program: AllocationProgram, rows: Any, unit: float) -> int | None:
    """Raise the lowest score of those who are not yet counted, and then count as few at it as can be."""
    n = rows.shape[0]
    players = np.arange(n)
    least = rows.minimum(0).sum(axis=1)
    most = rows.maximum(0).sum(axis=1)
    counted = program.add_columns(np.zeros(n, np.int64))
    for done in range(_MOST_LEVELS_OF_BUNDLES):
        report_progress("Raising the worst-off", done, _MOST_LEVELS_OF_BUNDLES)
        floor = program.add_columns(most.max(keepdims=True), least.min(keepdims=True))
        rows.resize((n, program.width))
        excuse = program.terms(n, (players, counted, most.max() - least))
        program.add_rows(rows + excuse - program.terms(n, (players, floor, 1)), low=0)
        program.keep_optimal(
            -program.terms(1, (0, floor, 1)).toarray()[0], "The score of the worst-off", unit
        )
        assert program.x is not None
        level = int(program.x[floor[0]])
        program.model.lower[floor] = level

        counted = program.add_columns(np.ones(n, np.int64))
        rows.resize((n, program.width))
        program.add_rows(
            rows + program.terms(n, (players, counted, np.maximum(level + 1 - least, 0))), low=level + 1
        )
        program.keep_optimal(
            program.terms(1, (0, counted, 1)).toarray()[0], "The number of players at one score"
        )
        if program.x[counted].all():
            return None
        if len(program.unproved) >= _MOST_UNPROVED:
            return done + 1
    return _MOST_LEVELS_OF_BUNDLES


def _scores(program: AllocationProgram, rows: Any) -> Ints:
    assert program.x is not None
    return np.asarray(rows @ program.x[: rows.shape[1]])
