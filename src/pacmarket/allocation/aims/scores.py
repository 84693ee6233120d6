"""The players' answers on one scale, for the aims that weigh one player against another."""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Wishes
from pacmarket.allocation.program import Program
from pacmarket.engine.integer_programs import as_whole
from pacmarket.util.arrays import Floats, Ints


def only_ranks(wishes: Wishes) -> bool:
    """Whether everybody who answered gave a ranking."""
    return {reading.kind for reading in wishes.readings} <= {"ranks", "none"}


def places(wishes: Wishes) -> Ints:
    """(players, goods): which choice each good is, or 0 if it is not wanted."""
    found = np.zeros((len(wishes.readings), wishes.market.n_goods), np.int64)
    for row, reading in zip(found, wishes.readings, strict=True):
        own = reading.places
        row[list(own)] = list(own.values())
    return found


def scores(wishes: Wishes) -> Floats:
    """(players, goods): ratings as they were given. Ranks count down from the longest list, so that all start level."""
    if only_ranks(wishes):
        ranks = places(wishes)
        return np.where(ranks > 0, ranks.max() + 1.0 - ranks, 0.0)
    return np.array([reading.row(wishes.market.n_goods) for reading in wishes.readings])


def over_players(program: Program, weights: Ints) -> Ints:
    """A cost for each column, from (players, goods) weights. A team counts for each of its members."""
    wishes = program.wishes
    by_bidder = np.zeros(wishes.worth.shape, np.int64)
    for bidder, row in zip(wishes.team_of.tolist(), weights, strict=True):
        by_bidder[bidder] += row
    return program.cost_of(by_bidder)


def bundle_scores(program: Program) -> tuple[Any, float]:
    """A row for each player that adds up their bundle's score in whole numbers, and what 1 of those stands for."""
    from scipy import sparse

    wishes = program.wishes
    singles = scores(wishes)
    extras = [extra for reading in wishes.readings for extra in reading.pairs.values()]
    numbers, unit = as_whole(np.append(singles, extras))
    whole = numbers[: singles.size].reshape(singles.shape)
    # One member of every team at a time, since a program has one row per bidder.
    members: list[list[int]] = [[] for _ in wishes.budgets]
    for i, bidder in enumerate(wishes.team_of.tolist()):
        members[bidder].append(i)
    blocks = []
    players: list[int] = []
    for at in range(max(map(len, members))):
        chosen = [team[min(at, len(team) - 1)] for team in members]
        pairs = [
            {pair: round(extra / unit) for pair, extra in wishes.readings[i].pairs.items()} for i in chosen
        ]
        teams = [bidder for bidder, team in enumerate(members) if at < len(team)]
        blocks.append(program.by_bidder(whole[chosen], pairs)[teams])
        players += [chosen[bidder] for bidder in teams]
    for block in blocks:
        block.resize((block.shape[0], program.width))
    return sparse.vstack(blocks, format="csr")[np.argsort(players)], unit
