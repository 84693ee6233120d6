"""The players' answers on one common scale, for the aims that weigh one player against another.

The market never compares two players' values, so `Problem` puts each player's on a scale of their own. The aims
`total`, `firsts` and `worst-off` do compare them, and so go back to the answers as they were given. They count each
*player*, although the integer program has its columns by *bidder*, and a bidder may be a team.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine.solvers import scale_to_integers
from pacmarket.util.arrays import Floats, Ints


def has_only_ranks(problem: Problem) -> bool:
    """Return whether everybody who answered gave a ranking, and not ratings."""
    return {reading.kind for reading in problem.readings} <= {"ranks", "none"}


def choice_places(problem: Problem) -> Ints:
    """Return a (players, goods) array with 1 for a first choice, 2 for a second, and 0 for an unwanted good."""
    places = np.zeros((len(problem.readings), problem.market.n_goods), np.int64)
    for player, reading in enumerate(problem.readings):
        place_of_good = reading.places
        places[player, list(place_of_good)] = list(place_of_good.values())
    return places


def good_scores(problem: Problem) -> Floats:
    """Return a (players, goods) array of scores, in which more is better.

    Ratings are taken as they were given. Ranks count down from the length of the longest list, so that everybody's
    first choice scores the same.
    """
    if has_only_ranks(problem):
        places = choice_places(problem)
        return np.where(places > 0, places.max() + 1.0 - places, 0.0)
    return np.array([reading.row(problem.market.n_goods) for reading in problem.readings])


def cost_from_players(program: AllocationProgram, costs: Ints) -> Ints:
    """Return a cost for each column, given a (players, goods) array. A team's cost is the sum of its members'."""
    problem = program.problem
    costs_by_bidder = np.zeros(problem.good_values.shape, np.int64)
    for bidder, player_costs in zip(problem.bidder_of.tolist(), costs, strict=True):
        costs_by_bidder[bidder] += player_costs
    return program.cost_of(costs_by_bidder)


def bundle_scores(program: AllocationProgram) -> tuple[Any, float]:
    """Express the score of each player's bundle in the program's columns, in whole numbers.

    Returns:
        A sparse matrix with a row for each player, and the score that 1 in it stands for.
    """
    from scipy import sparse

    problem = program.problem
    scores = good_scores(problem)
    pair_scores = [extra for reading in problem.readings for extra in reading.pairs.values()]
    integers, unit = scale_to_integers(np.append(scores, pair_scores))
    integer_scores = integers[: scores.size].reshape(scores.shape)

    teams: list[list[int]] = [[] for _ in problem.budgets]
    for player, bidder in enumerate(problem.bidder_of.tolist()):
        teams[bidder].append(player)
    # `by_bidder` gives one row for each team. So it is called for all first members, then all second ones, and so on.
    blocks = []
    row_players: list[int] = []
    for member in range(max(map(len, teams))):
        # A team that has no such member repeats its last one, and its row is dropped below.
        players = [team[min(member, len(team) - 1)] for team in teams]
        pairs = [
            {pair: round(extra / unit) for pair, extra in problem.readings[player].pairs.items()}
            for player in players
        ]
        bidders = [bidder for bidder, team in enumerate(teams) if member < len(team)]
        blocks.append(program.by_bidder(integer_scores[players], pairs)[bidders])
        row_players += [players[bidder] for bidder in bidders]
    # Later blocks may have added columns for pairs.
    for block in blocks:
        block.resize((block.shape[0], program.width))
    return sparse.vstack(blocks, format="csr")[np.argsort(row_players)], unit
