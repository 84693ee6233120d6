"""Raising the lowest scores by local search, where the exact method of `leximin` would take too long.

With several goods each and scores that have many digits, even the best lowest score is very hard to prove. So the
search starts from the allocation with the greatest total. It takes the player who does worst, and a few who hold goods
that this player would like. A small integer program then shares out their goods again, so that the lowest of their
scores is as high as possible. This is a large neighbourhood search (Shaw, 1998). A player whom several tries do not
help is left as they are, and the search goes on with the next.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine import solvers
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# Raising the lowest score counts this many times as much as raising the sum, which so does little but settle ties.
_WEIGHT_OF_LOWEST = 1000


def raise_lowest_scores(program: AllocationProgram, scores: Any, unit: float) -> None:
    """Restrict the program to one allocation whose lowest scores are high, and note what is not proved.

    Args:
        program: The program to restrict.
        scores: A sparse (players, columns) matrix that gives each player's score.
        unit: What a score of 1 stands for, for messages.
    """
    parameters = program.problem.parameters
    total_cost = -scores.sum(axis=0)
    program.minimise(total_cost, parameters.small_work)
    assert program.x is not None
    # The lottery has already ordered the bidders, so a fixed seed favours nobody.
    rng = np.random.default_rng(0)
    ceilings = _score_ceilings(program, scores)
    failures = np.zeros(scores.shape[0], np.int64)
    for number in range(parameters.max_neighbourhoods):
        report_progress("Raising the worst-off", number, parameters.max_neighbourhoods)
        present = scores @ program.x
        is_left = (failures >= parameters.neighbourhood_patience) | (present >= ceilings)
        worst = int(np.where(is_left, np.inf, present).argmin())
        n_settled = np.count_nonzero(present < present[worst])
        if is_left.all() or n_settled >= parameters.max_levels_of_bundles:
            break
        x = _share_out_again(program, scores, _neighbours(program, scores, worst, rng))
        failures[worst] += (scores @ x)[worst] <= present[worst]
        program.x = x

    # Whoever is above the player that the search reached may come down as far as that, if it raises the total.
    present = scores @ program.x
    program.add_rows(scores, low=np.minimum(present, present[worst]))
    program.minimise(total_cost, parameters.small_work)
    program.model.lower[:] = program.x
    program.model.upper[:] = program.x
    gap = (ceilings.min() - present.min()) * unit
    if gap > 0:
        program.note_limit(f"The score of the worst-off may be short of the best; by at most {gap:.4g}.")
    else:
        program.note_limit(
            "The lowest score is the best possible, but the next ones may be short of the best."
        )


def _score_ceilings(program: AllocationProgram, scores: Any) -> Ints:
    """Return a score that each player cannot beat: that of as many of their best goods as they may hold."""
    problem = program.problem
    n_goods_columns = len(program.goods)
    ceilings = scores[:, n_goods_columns:].maximum(0).sum(axis=1)
    of_goods = scores[:, :n_goods_columns].maximum(0).tocsr()
    for player, max_goods in enumerate(problem.max_goods[problem.bidder_of].tolist()):
        best_first = -np.sort(-of_goods.data[of_goods.indptr[player] : of_goods.indptr[player + 1]])
        ceilings[player] += best_first[:max_goods].sum()
    return np.asarray(ceilings)


def _neighbours(program: AllocationProgram, scores: Any, worst: int, rng: np.random.Generator) -> Bools:
    """Mark a few bidders: the worst player's, and some who do no worse and hold goods that this player likes."""
    assert program.x is not None
    problem = program.problem
    held = program.allocation()
    present = scores @ program.x
    lowest_of_bidder = np.full(len(held), np.inf)
    np.minimum.at(lowest_of_bidder, problem.bidder_of, present)
    bidder = problem.bidder_of[worst]
    appeal = (held * np.maximum(problem.good_values[bidder], 0.0)).max(axis=1)
    # The small constant gives a chance to everybody, since they may be able to take what the others pass on.
    odds = (appeal**2 + 0.02) * rng.exponential(size=len(held)) * (lowest_of_bidder >= present[worst])
    is_chosen = np.zeros(len(held), bool)
    is_chosen[np.argsort(-odds)[: problem.parameters.neighbourhood_size]] = True
    is_chosen &= odds > 0
    is_chosen[bidder] = True
    return is_chosen


def _share_out_again(program: AllocationProgram, scores: Any, is_chosen: Bools) -> Ints:
    """Return a solution in which the chosen bidders' lowest score is as high as the solver can make it."""
    assert program.x is not None
    problem = program.problem
    held = program.allocation()
    # They may have each other's goods, and each one's best few of those with an empty copy.
    has_room = held[problem.bidder_of].sum(axis=0) < problem.market.copies
    values = np.where(has_room & problem.allowed[is_chosen], problem.good_values[is_chosen], -np.inf)
    is_offered = np.asarray(held[is_chosen].any(axis=0))
    is_offered[np.argsort(-values, axis=1)[:, :2]] = True
    is_free = np.ones(program.width, bool)
    is_free[: len(program.goods)] = is_chosen[program.bidders] & is_offered[program.goods]

    their_scores = scores[np.flatnonzero(is_chosen[problem.bidder_of])]
    present = their_scores @ program.x
    free_scores = their_scores[:, np.flatnonzero(is_free)]
    fixed_scores = present - free_scores @ program.x[is_free]
    part = program.copy()
    part.model = program.model.restricted_to(is_free, program.x)
    highest = (fixed_scores + free_scores.maximum(0).sum(axis=1)).min(keepdims=True)
    floor = part.add_columns(highest, present.min(keepdims=True))
    free_scores.resize((len(present), part.width))
    part.add_rows(
        free_scores - part.terms(len(present), (np.arange(len(present)), floor, 1)), low=-fixed_scores
    )
    cost = -free_scores.sum(axis=0) - part.cost_of_columns(floor, _WEIGHT_OF_LOWEST)
    hint = np.append(program.x[is_free], present.min())
    solution = solvers.search_integer(part.model, cost, hint, problem.parameters.neighbourhood_work).x
    x = program.x.copy()
    x[is_free] = (hint if solution is None else solution)[:-1]
    return x
