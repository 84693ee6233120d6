"""`amend` and `--after`. Usage: amend.py [courses] [swaps] [electives] [ward] [rounds]"""

import sys
import time
from dataclasses import replace

import numpy as np
from common import data, table

import pacmarket as pm
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.model.amendments import change_market
from pacmarket.util.numbers import money_to_ticks
from tests.support.real_markets import course_ratings, job

HEADER = ["change", "freed", "moved", "worse off", "welfare before", "after", "seconds"]


def welfare(outcome):
    """Return the sum of the players' values for their bundles."""
    return sum(standing.value for standing in outcome.standings)


def row(name, parent, answers, market=None, **changes):
    """Amend an outcome. Return the new outcome, and its table row."""
    start = time.perf_counter()
    amended = pm.amend(parent, answers, market, **changes)
    seconds = time.perf_counter() - start
    freed = sum(len(change.lost) for change in amended.changes if change.reason == "left")
    moved = [change for change in amended.changes if change.reason not in ("left", "joined")]
    hurt = [change for change in moved if change.worse_off]
    return amended, [
        name,
        freed,
        len(moved),
        len(hurt),
        f"{welfare(parent):,.0f}",
        f"{welfare(amended):,.0f}",
        f"{seconds:.1f}",
    ]


def courses(**changes):
    """Return the row for seven students leaving the course market, or for the given changes instead."""
    market, answers = course_ratings(data(), "goods-scarce.csv")
    leave = np.random.default_rng(0).choice(market.players, 0 if changes else 7, replace=False)
    name = "courses, scarce: " + ("`--swaps`" if changes else "7 leave")
    return row(name, pm.allocate(market, answers), answers, leave=leave.tolist(), **changes)[1]


def electives():
    """Return the row for several changes at once to the synthetic electives."""
    market, answers = job(data(), "electives")
    late = market.players[-4:]
    early = change_market(market, without=late)
    parent = pm.allocate(early, answers.of_those(early, late), aim="market")
    lab = next(good for good, whole in zip(market.goods, market.rule("session_of"), strict=True) if whole)
    copies = {lab: 0, "CS340": int(market.copies[market.goods.index("CS340")]) + 10}
    name = "electives: 6 leave, 4 join, a lab is cancelled, 10 more seats"
    amended, figures = row(name, parent, answers, market, leave=market.players[:6], copies=copies)
    assert all(lab in change.lost for change in amended.changes if change.worse_off)
    return figures


def fewest_moved(parent, amended):
    """The fewest players whose goods must change for the rules to hold, whoever is then worse off."""
    ticks = money_to_ticks(amended.budgets, amended.tick)
    problem = Problem.from_readings(amended.market, amended.readings, ticks, amended.aim)
    before = parent.allocation[np.argsort(problem.bidder_of)]
    program = AllocationProgram(problem, problem.allowed)
    movers = program.add_columns(np.ones(len(before), np.int64))
    differences = program.by_bidder(np.where(before, -1, 1))
    rows = np.arange(len(before))
    program.add_rows(
        differences - program.terms(len(rows), (rows, movers, before.shape[1])), high=-before.sum(axis=1)
    )
    cost = np.zeros(program.width, np.int64)
    cost[movers] = 1
    return int(cost @ program.minimise(cost).x)


def ward(nurse):
    """Return the row for one nurse being away for a week."""
    market, answers = job(data(), "ward")
    parent = pm.allocate(market, answers, aim="market")
    week = frozenset(market.goods[14:28])
    response = answers.responses[nurse]
    ratings = {good: rating for good, rating in response.ratings.items() if good not in week}
    away = answers.responses | {nurse: replace(response, ratings=ratings, never=response.never | week)}
    answers = pm.Answers.assemble(away, answers.goods, answers.convention)
    amended, figures = row(f"ward: {nurse} is away for a week", parent, answers)
    figures[2] = f"{figures[2]} (fewest possible: {fewest_moved(parent, amended)})"
    return figures


def rounds(seed):
    """Return the worst-off nurse's mean share over six months, without `after` and with it."""
    market, answers = job(data(), "ward", rules=False)
    figures = [seed]
    for is_linked in (False, True):
        last = None
        totals = np.zeros(market.n_players)
        for month in range(6):
            last = pm.allocate(market, answers, 6 * seed + month, "market", after=last if is_linked else None)
            totals += [standing.value / standing.ideal for standing in last.standings]
        figures.append(f"{totals.min() / 6:.3f}")
    return figures


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["courses", "swaps", "electives", "ward", "rounds"]
    parts = {
        "courses": [courses],
        "swaps": [lambda: courses(swaps=True)],
        "electives": [electives],
        "ward": [lambda nurse=nurse: ward(nurse) for nurse in ("Nurse 5", "Nurse 9", "Nurse 14")],
    }
    table(HEADER, (part() for name in wanted for part in parts.get(name, ())))
    if "rounds" in wanted:
        table(["seed", "independent", "with `--after`"], map(rounds, range(2)))
