"""The criterion of the aim `worst-off`: the best for whoever does worst, then for the next, and so on.

This order is called leximin. The method works up through the *levels*, the scores that a player's bundle can have. At
each level it restricts the integer program of feasible allocations to those that leave as few players as possible at or
below that level. With one good each, the levels are simply the scores of the goods. With several, each level has to be
found by a solve of its own. A large market with finely graded scores goes to the local search in `lowest_scores`.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.aims.lowest_scores import raise_lowest_scores
from pacmarket.allocation.aims.scores import bundle_scores
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.progress import report_progress


def maximise_leximin(program: AllocationProgram) -> None:
    """Restrict the program to the allocations that are best from the worst-off player up."""
    parameters = program.problem.parameters
    scores, unit = bundle_scores(program)
    if program.problem.has_one_good_each:
        stopped_after = _raise_levels_of_goods(program, scores)
    elif scores.nnz > parameters.exact_leximin_columns and abs(scores).max() > parameters.max_coarse_score:
        raise_lowest_scores(program, scores, unit)
        return
    else:
        stopped_after = _raise_levels_of_bundles(program, scores, unit)
    if stopped_after is not None:
        program.note_limit(
            f"Above the {stopped_after} lowest scores, the total was maximised in place of each one."
        )


def _raise_levels_of_goods(program: AllocationProgram, scores: Any) -> int | None:
    """Apply the criterion where each player takes at most one good. Getting nothing scores 0.

    Args:
        program: The program to restrict.
        scores: A sparse (players, columns) matrix that gives each player's score.

    Returns:
        None if all levels were settled, and otherwise how many were.
    """
    entries = scores.tocoo()
    max_levels = program.problem.parameters.max_levels_of_goods
    levels_solved = 0
    # Everybody is at or below the highest level, so it needs no solve.
    for level in np.union1d(entries.data, [0])[:-1].tolist():
        report_progress("Raising the worst-off", levels_solved, max_levels)
        if level and not _somebody_scores(program, scores, level):
            # The last solution shows that nobody need be at this level, so its goods are ruled out with no solve.
            program.model.upper[entries.col[entries.data == level]] = 0
            continue
        if levels_solved == max_levels:
            return levels_solved
        levels_solved += 1
        if level >= 0:
            # A player with nothing is at or below this level too, so count those whom a good lifts above it.
            entry_costs = np.where(entries.data > level, -1, 0)
        else:
            entry_costs = np.where(entries.data <= level, 1, 0)
        cost = np.bincount(entries.col, entry_costs, program.width).astype(np.int64)
        program.keep_optimal(cost, "The number of players at one score")
    return None


def _somebody_scores(program: AllocationProgram, scores: Any, level: int) -> bool:
    """Return whether any player has exactly this score in the program's last solution."""
    assert program.x is not None
    return bool((scores @ program.x[: scores.shape[1]] == level).any())


def _raise_levels_of_bundles(program: AllocationProgram, scores: Any, unit: float) -> int | None:
    """Apply the criterion where players may take several goods.

    Each round first raises the lowest score of the players who are not yet settled. It then settles as few players as
    possible at that score. A flag for each player says whether they are settled, so the program remains free to
    choose *which* players those are.

    Args:
        program: The program to restrict.
        scores: A sparse (players, columns) matrix that gives each player's score.
        unit: What a score of 1 stands for, for messages.

    Returns:
        None if all levels were settled, and otherwise how many were.
    """
    max_levels = program.problem.parameters.max_levels_of_bundles
    n_players = scores.shape[0]
    players = np.arange(n_players)
    lowest = scores.minimum(0).sum(axis=1)
    highest = scores.maximum(0).sum(axis=1)
    # At first nobody is settled, so these flags are fixed at 0.
    settled = program.add_columns(np.zeros(n_players, np.int64))
    for levels_solved in range(max_levels):
        report_progress("Raising the worst-off", levels_solved, max_levels)

        # Maximise `floor`, under: score >= floor, unless the player is settled.
        floor = program.add_columns(highest.max(keepdims=True), lowest.min(keepdims=True))
        scores.resize((n_players, program.width))
        exemption = program.terms(n_players, (players, settled, highest.max() - lowest))
        program.add_rows(scores + exemption - program.terms(n_players, (players, floor, 1)), low=0)
        program.keep_optimal(program.cost_of_columns(floor, -1), "The score of the worst-off", unit)
        assert program.x is not None
        level = int(program.x[floor[0]])
        program.model.lower[floor] = level

        # Minimise the number who are settled, under: score > level, unless the player is settled.
        settled = program.add_flags(n_players)
        scores.resize((n_players, program.width))
        exemption = program.terms(n_players, (players, settled, np.maximum(level + 1 - lowest, 0)))
        program.add_rows(scores + exemption, low=level + 1)
        program.keep_optimal(program.cost_of_columns(settled), "The number of players at one score")

        if program.x[settled].all():
            return None
        if len(program.unproved) >= program.problem.parameters.max_unproved_levels:
            return levels_solved + 1
    return max_levels
