"""The aims under rules, beside the optimum. Usage: aims.py [market] [default] [optima] [lies] [solvers]"""

import sys
import time
from unittest.mock import patch

import numpy as np
from allocation import count_unwanted
from common import ROOT, data, table
from markets import university

import pacmarket as pm
from pacmarket.allocation.solvers import solve
from pacmarket.model.aim_registry import AIMS, Solver
from tests.support.real_markets import (
    agh,
    course_ratings,
    files,
    job,
    optimum,
    projects,
    reviews,
    weights_of,
    wpi,
)

OPTIMA = [aim.name for aim in AIMS.values() if aim.solver is Solver.OPTIMUM]
SEEDS = range(5)
CASES = ROOT / "tests" / "cases"
MARKETS = {
    "reviews (PrefLib 00039)": lambda: reviews(data()),
    "nurses": lambda: files(CASES / "nurses"),
    "ward, without its rules": lambda: job(data(), "ward", rules=False),
    "projects (PrefLib 00038)": lambda: projects(data()),
    "courses (PrefLib 00009)": lambda: agh(data()),
    "WPI 2017-2018, one each": lambda: wpi(data(), "2017-2018", min_goods=1),
    "WPI 2018-2019, one each": lambda: wpi(data(), "2018-2019", min_goods=1),
    "courses, timetable, 12 credits": lambda: course_ratings(data(), "timetable.xlsx", max_credits=12),
}
NAMES = list(MARKETS)
HEADER = ["market", "aim", "optimum", "welfare", "exact", "unwanted", "seconds"]


def timed(market, answers, seed, aim):
    """Return an outcome, and the seconds that it took."""
    start = time.perf_counter()
    return pm.allocate(market, answers, seed, aim), time.perf_counter() - start


def span(numbers, digits=0):
    """Return the range of some numbers as text, such as '3 to 5'."""
    low, high = (f"{number:,.{digits}f}" for number in (min(numbers), max(numbers)))
    return low if low == high else f"{low} to {high}"


def allowed_in(outcome):
    """Return a (players, goods) mask that is false where a player said `never`."""
    return np.array([reading.allows(outcome.market.n_goods) for reading in outcome.readings])


def beside_optimum(name, aim, seeds=SEEDS):
    """Return a table row that compares an aim's welfare with the optimum, over several seeds."""
    market, answers = MARKETS[name]()
    outcomes, seconds = zip(*(timed(market, answers, seed, aim) for seed in seeds), strict=True)
    best = optimum(market, weights_of(outcomes[0]), allowed_in(outcomes[0]))
    welfare = [sum(standing.value for standing in result.standings) / best for result in outcomes]
    exact = f"{span([sum(result.exact.values()) for result in outcomes])} of {market.n_players}"
    return [
        name,
        aim,
        f"{best:,g}",
        span(welfare, 3),
        exact,
        span(list(map(count_unwanted, outcomes))),
        span(seconds),
    ]


def optimum_of(name, aim):
    """Return a table row that compares what an aim optimises first with the optimum of a plain integer program."""
    market, answers = MARKETS[name]()
    outcomes, seconds = zip(*(timed(market, answers, seed, aim) for seed in SEEDS), strict=True)
    readings = outcomes[0].readings
    places = np.array(
        [[reading.places.get(good, 0) for good in range(market.n_goods)] for reading in readings]
    )
    if aim == "firsts":
        what = "first choices"
        weights = 1.0 * (places == 1)
    elif readings[0].kind != "ranks":
        what = "sum of ratings"
        weights = weights_of(outcomes[0])
        if aim == "worst-off":
            what = "players in a wanted centre"
            weights = 1.0 * (places > 0)
    elif aim == "total":
        what = "sum of ranks"
        weights = np.where(places > 0, 1000.0 - places, 0.0)
    else:
        worst = places[outcomes[0].allocation].max()
        what = f"players above choice {worst}, the worst"
        weights = np.where(places > 0, 1000.0 * (places <= worst) + (places < worst), 0)
    reached = [weights[result.allocation].sum() for result in outcomes]
    best = optimum(market, weights, allowed_in(outcomes[0]))
    if weights.max() > 900:
        reached, best = (abs(np.array(x) - 1000 * market.n_players) for x in (reached, best))
    exact = f"{span([sum(result.exact.values()) for result in outcomes])} of {market.n_players}"
    return [name, aim, what, f"{np.mean(reached):g}", f"{best:g}", exact, f"{np.mean(seconds):.1f}"]


# Players, goods, how many each takes, and the market's rules.
LIARS = {
    "8 players, 12 shifts, 3 each": (8, 12, 3, {"copies": 2, "min_copies": 2, "min_goods": 3}),
    "8 players, 12 shifts, 2 or 4 each": (
        8,
        12,
        [2, 4] * 4,
        {"copies": 2, "min_copies": 2, "min_goods": [2, 4] * 4},
    ),
    "30 pupils, one each at least": (30, 6, 1, {"copies": 5, "min_goods": 1}),
    "60 students, 3 each at most": (60, 12, 3, {"copies": 14}),
}


def lies(true, load, rng):
    """Return some ways to misreport true ratings, by name. `load` is how many goods the player takes."""
    favourites = sorted(true, key=lambda good: (-true[good], rng.random()))[:load]
    untied = {value: good for good, value in true.items()}
    return {
        "favourites only": {good: true[good] for good in favourites},
        "sharpened": {good: value**3 for good, value in true.items()},
        "ties dropped": {good: value for value, good in untied.items()},
        "the rest never": {good: value if good in favourites else "never" for good, value in true.items()},
    }


def gains(name, aim):
    """Return a table row with what one liar gains in true value, compared with answering honestly."""
    n, k, load, rules = LIARS[name]
    totals = {}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        ratings = np.clip(np.round(rng.normal(3, 1, k) + rng.normal(0, 1.2, (n, k))), 1, 5)
        truth = {f"p{i}": {f"g{g}": ratings[i, g] for g in range(k)} for i in range(n)}
        market = pm.Market(dict.fromkeys(truth, 100), list(truth["p0"]), max_goods=load, **rules)
        honest = pm.allocate(market, truth, seed, aim)
        for i, liar in enumerate(list(truth)[: 8 if aim == "market" or load == 1 else 3]):
            told = lies(truth[liar], market.max_goods[i], rng).items()
            outcomes = {lie: pm.allocate(market, truth | {liar: answer}, seed, aim) for lie, answer in told}
            for lie, outcome in {"honest": honest, **outcomes}.items():
                totals[lie] = totals.get(lie, 0) + sum(truth[liar][good] for good in outcome.bundles[liar])
    honest, *simple, never = totals.values()
    return [name, aim, f"{max(simple) / honest - 1:+.1%}", f"{never / honest - 1:+.1%}"]


def special_and_general():
    """Yield a table row for `matching`, and one for `turns` on the same market."""
    market, answers = university(3000, 400, load=1)
    for solvers in (solve.SOLVERS, solve.SOLVERS[1:]):
        with patch.object(solve, "SOLVERS", solvers):
            outcome, seconds = timed(market, answers, 100, "market")
        yield [outcome.solver, f"{seconds:.1f}"]


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["market", "default", "optima", "lies", "solvers"]
    pm.allocate(*reviews(data()), aim="market")  # loads the compiled code
    if "market" in wanted:
        table(HEADER, (beside_optimum(name, "market") for name in NAMES[:3]))
    if "default" in wanted:
        table(HEADER, (beside_optimum(NAMES[index], "wanted") for index in (1, 3, 5, 6, 7)))
    if "optima" in wanted:
        header = ["market", "aim", "figure", "reached", "optimum", "exact", "seconds"]
        table(header, (optimum_of(name, aim) for name in NAMES[3:6] for aim in OPTIMA))
    if "solvers" in wanted:
        table(["solver", "seconds"], special_and_general())
    if "lies" in wanted:
        table(
            ["market", "aim", "best simple lie", "the rest `never`"],
            (gains(name, aim) for name in LIARS for aim in AIMS),
        )
