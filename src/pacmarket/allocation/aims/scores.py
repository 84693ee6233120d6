"""The players' answers on one scale, for the aims that weigh one player against another."""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine.solvers.integer import scale_to_integers
from pacmarket.util.arrays import Floats, Ints


def only_ranks(problem: Problem) -> bool:
    """Whether everybody who answered gave a ranking."""
    return {reading.kind for reading in problem.readings} <= {"ranks", "none"}


def places(problem: Problem) -> Ints:
    """(players, goods): which choice each good is, or 0 if it is not wanted."""
    found = np.zeros((len(problem.readings), problem.market.n_goods), np.int64)
    for row, reading in zip(found, problem.readings, strict=True):
        own = reading.places
        row[list(own)] = list(own.values())
    return found


def scores(problem: Problem) -> Floats:
    """(players, goods): ratings as they were given. Ranks count down from the longest list, so that all start level."""
    if only_ranks(problem):
        ranks = places(problem)
        return np.where(ranks > 0, ranks.max() + 1.0 - ranks, 0.0)
    return np.array([reading.row(problem.market.n_goods) for reading in problem.readings])


def over_players(program: AllocationProgram, weights: Ints) -> Ints:
    """A cost for each column, from (players, goods) weights. A team counts for each of its members."""
    problem = program.problem
    by_bidder = np.zeros(problem.good_values.shape, np.int64)
    for bidder, row in zip(problem.bidder_of.tolist(), weights, strict=True):
        by_bidder[bidder] += row
    return program.cost_of(by_bidder)


def bundle_scores(program: AllocationProgram) -> tuple[Any, float]:
    """A row for each player that adds up their bundle's score in whole numbers, and what 1 of those stands for."""
    from scipy import sparse

    problem = program.problem
    singles = scores(problem)
    extras = [extra for reading in problem.readings for extra in reading.pairs.values()]
    numbers, unit = scale_to_integers(np.append(singles, extras))
    whole = numbers[: singles.size].reshape(singles.shape)
    # One member of every team at a time, since a program has one row per bidder.
    members: list[list[int]] = [[] for _ in problem.budgets]
    for i, bidder in enumerate(problem.bidder_of.tolist()):
        members[bidder].append(i)
    blocks = []
    players: list[int] = []
    for at in range(max(map(len, members))):
        chosen = [team[min(at, len(team) - 1)] for team in members]
        pairs = [
            {pair: round(extra / unit) for pair, extra in problem.readings[i].pairs.items()} for i in chosen
        ]
        teams = [bidder for bidder, team in enumerate(members) if at < len(team)]
        blocks.append(program.by_bidder(whole[chosen], pairs)[teams])
        players += [chosen[bidder] for bidder in teams]
    for block in blocks:
        block.resize((block.shape[0], program.width))
    return sparse.vstack(blocks, format="csr")[np.argsort(players)], unit
