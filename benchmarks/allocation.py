"""`allocate` on real markets, beside taking turns and the optimum."""

import time
from dataclasses import replace

import numpy as np
from common import data, in_fresh_process, peak_megabytes, table
from markets import university
from turns import serial_dictatorship, snake_draft

import pacmarket as pm
from pacmarket.audit.exactness import Exactness
from pacmarket.report.organiser.results import got_their_best, unwanted
from tests.support.real_markets import course_ratings, is_pareto_efficient, optimum, weights_of, wpi

SEEDS = 5
PLAIN = {
    "WPI 2017-2018": lambda: wpi(data(), "2017-2018"),
    "WPI 2018-2019": lambda: wpi(data(), "2018-2019"),
    "courses, scarce": lambda: course_ratings(data()),
    "synthetic, 1,700 x 350": lambda: university(1700, 350),
}


def timed(market, answers, seeds):
    pm.allocate(market, answers, 99)  # loads the compiled code
    start = time.perf_counter()
    outcomes = [pm.allocate(market, answers, seed) for seed in range(seeds)]
    return outcomes, f"{(time.perf_counter() - start) / seeds:.1f}"


def figures(outcome):
    players = [i for i, own in enumerate(outcome.standings) if own.ideal > 0]
    return [
        sum(own.value for own in outcome.standings),
        sum(got_their_best(outcome, i) for i in players),
        sum(not outcome.allocation[i].any() for i in players),
        sum(len(own.envied) for own in outcome.standings),
    ]


def count_unwanted(outcome):
    return sum(map(len, unwanted(outcome).values()))


def judged(outcome, allocation):
    """Taking turns has no prices, so any envy of a poorer player is looked for."""
    taken = replace(outcome, allocation=allocation, prices=0 * outcome.prices, gifted=None)
    return replace(taken, standings=Exactness(taken).standings())


def beside_turns(name):
    outcomes, seconds = timed(*PLAIN[name](), 1 if "synthetic" in name else SEEDS)
    megabytes, market, weights, rng = (
        peak_megabytes(),
        outcomes[0].market,
        weights_of(outcomes[0]),
        np.random.default_rng(0),
    )
    best, one_each = optimum(market, weights, weights > 0), market.max_goods.max() == 1
    methods = {
        "allocate": outcomes,
        "snake draft": [judged(one, snake_draft(one, rng)) for one in outcomes],
        "random serial dictatorship": [
            judged(one, serial_dictatorship(one, rng.permutation(market.n_players))) for one in outcomes
        ],
    }
    rows = []
    for method, results in methods.items():
        welfare, *counts = np.mean(list(map(figures, results)), axis=0)
        efficient = f"{sum(map(is_pareto_efficient, results))} of {len(results)}" if one_each else None
        rows.append([name, method, welfare / best, *(f"{count:,.0f}" for count in counts), efficient])
    exact, gifts = (
        min(np.mean(list(one.exact.values())) for one in outcomes),
        max(one.gifted.sum() for one in outcomes),
    )
    forced = sum(map(count_unwanted, outcomes))
    return rows, [
        name,
        f"{best:,g}",
        f"{exact:.1%}",
        f"{gifts} of {market.copies.sum():,}",
        forced,
        seconds,
        round(megabytes),
    ]


if __name__ == "__main__":
    results = [in_fresh_process(beside_turns, name) for name in PLAIN]
    header = [
        "market",
        "method",
        "welfare",
        "got their best",
        "got nothing",
        "envy of a poorer player",
        "Pareto-efficient",
    ]
    table(header, [row for rows, _ in results for row in rows])
    table(
        ["market", "optimum", "exact, worst seed", "gifts, worst seed", "unwanted", "seconds", "peak MB"],
        [row for _, row in results],
    )
