"""`allocate` on real markets, beside taking turns and the optimum."""

import time
from dataclasses import replace

import numpy as np
from common import data, in_fresh_process, peak_megabytes, table
from markets import university
from turns import serial_dictatorship, snake_draft

import pacmarket as pm
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.report.allocation_facts import got_their_best, unwanted
from tests.support.real_markets import course_ratings, is_pareto_efficient, optimum, weights_of, wpi

SEEDS = 5
PLAIN = {
    "WPI 2017-2018": lambda: wpi(data(), "2017-2018"),
    "WPI 2018-2019": lambda: wpi(data(), "2018-2019"),
    "courses, scarce": lambda: course_ratings(data()),
    "synthetic, 1,700 x 350": lambda: university(1700, 350),
}


def timed(market, answers, seeds):
    """Return the outcomes for several seeds, and the mean seconds as text."""
    pm.allocate(market, answers, 99)  # loads the compiled code
    start = time.perf_counter()
    outcomes = [pm.allocate(market, answers, seed) for seed in range(seeds)]
    return outcomes, f"{(time.perf_counter() - start) / seeds:.1f}"


def figures(outcome):
    """Return the welfare, how many got their best, how many got nothing, and the number of envious pairs."""
    players = [i for i, standing in enumerate(outcome.standings) if standing.ideal > 0]
    return [
        sum(standing.value for standing in outcome.standings),
        sum(got_their_best(outcome, i) for i in players),
        sum(not outcome.allocation[i].any() for i in players),
        sum(len(standing.envied) for standing in outcome.standings),
    ]


def count_unwanted(outcome):
    """Return how many goods are held by players who do not want them."""
    return sum(map(len, unwanted(outcome).values()))


def judged(outcome, allocation):
    """Return the outcome with another allocation and no prices, so that the audit finds all envy of poorer players."""
    taken = replace(outcome, allocation=allocation, prices=0 * outcome.prices, gifted=None)
    return replace(taken, standings=AllocationAudit(taken).standings())


def beside_turns(name):
    """Return one market's rows for the table of methods, and its row for the table about `allocate`."""
    outcomes, seconds = timed(*PLAIN[name](), 1 if "synthetic" in name else SEEDS)
    megabytes = peak_megabytes()
    market = outcomes[0].market
    weights = weights_of(outcomes[0])
    rng = np.random.default_rng(0)
    best = optimum(market, weights, weights > 0)
    one_each = market.max_goods.max() == 1
    methods = {
        "allocate": outcomes,
        "snake draft": [judged(result, snake_draft(result, rng)) for result in outcomes],
        "random serial dictatorship": [
            judged(result, serial_dictatorship(result, rng.permutation(market.n_players)))
            for result in outcomes
        ],
    }
    rows = []
    for method, results in methods.items():
        welfare, *counts = np.mean(list(map(figures, results)), axis=0)
        efficient = f"{sum(map(is_pareto_efficient, results))} of {len(results)}" if one_each else None
        rows.append([name, method, welfare / best, *(f"{count:,.0f}" for count in counts), efficient])
    exact = min(np.mean(list(result.exact.values())) for result in outcomes)
    gifts = max(result.gifted.sum() for result in outcomes)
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
