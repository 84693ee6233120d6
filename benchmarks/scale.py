"""How `allocate` grows, and what starting costs. Usage: scale.py [growth] [silent] [start] [tenfold]"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from common import ROOT, data, in_fresh_process, peak_megabytes, table
from markets import university as synthetic

import pacmarket as pm
from tests.support.real_markets import course_ratings


def seconds(work):
    """Return what `work` returns, and the seconds that it took."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measure(build, seeds=1):
    """Return the mean seconds, the peak memory and the share of exact players, for the market that `build` gives."""
    pm.allocate(*synthetic(300, 100))  # loads the compiled code
    market, answers = build()
    outcomes, taken = seconds(lambda: [pm.allocate(market, answers, seed) for seed in range(seeds)])
    return (
        taken / seeds,
        round(peak_megabytes()),
        f"{np.mean([standing.exact for result in outcomes for standing in result.standings]):.1%}",
    )


def growth():
    """Print how the time grows with the players, the goods and the load."""
    sizes = {
        "500 x 100, 3 each": (500, 100, 3),
        "4x players": (2000, 100, 3),
        "4x goods": (500, 400, 3),
        "2x load": (500, 100, 6),
    }
    results = {name: in_fresh_process(measure, partial(synthetic, *size), 2) for name, size in sizes.items()}
    base = next(iter(results.values()))[0]
    table(
        ["market", "seconds", "ratio", "peak MB", "exact"],
        [[name, f"{s:.1f}", f"{s / base:.1f}", *rest] for name, (s, *rest) in results.items()],
    )


def courses_times(times):
    """Return the course market and its answers, with so many copies of each student and seat."""
    market, answers = course_ratings(data())
    budgets = {
        f"{player}-{copy}": b
        for copy in range(times)
        for player, b in zip(market.players, market.budgets, strict=True)
    }
    many = pm.Market(
        budgets,
        market.goods,
        copies=market.copies * times,
        groups=market.groups,
        max_goods=np.tile(market.max_goods, times),
    )
    return many, pm.Answers({name: answers.responses[name.rpartition("-")[0]].ratings for name in budgets})


def tenfold():
    """Print the time for ten times the course market, as a ratio."""
    one, ten = (in_fresh_process(measure, partial(courses_times, times), 3) for times in (1, 10))
    table(
        ["courses, scarce: seconds", "ten times the market: ratio", "peak MB", "exact"],
        [[f"{one[0]:.1f}", f"{ten[0] / one[0]:.1f}", *ten[1:]]],
    )


def silent():
    """Print what players who did not answer add to the time."""
    market, answers = synthetic(700, 90, rated=12)
    triples = [
        (player, [good], x)
        for player, response in answers.responses.items()
        for good, x in response.ratings.items()
    ]
    crowd = pm.Market(
        dict.fromkeys([*market.players, *map(str, range(6300))], 100),
        market.goods,
        copies=market.copies,
        groups=market.groups,
        max_goods=5,
    )
    functions = {
        "allocate": lambda m: pm.allocate(m, answers),
        "learn": lambda m: pm.learn(m, pm.Samples.from_observations(m, triples), "additive"),
    }
    times = {
        name: [seconds(partial(function, m))[1] for m in (market, market, crowd)][1:]
        for name, function in functions.items()
    }
    table(
        ["function", "700 players, seconds", "with 6,300 more who did not answer: ratio"],
        [[name, f"{a:.1f}", f"{b / a:.2f}"] for name, (a, b) in times.items()],
    )


def start():
    """Print the time of each command with an empty cache of compiled code, and on a second run."""
    courses = ROOT / "examples" / "courses"
    electives = ROOT / "examples" / "electives"
    rows = []

    def files(folder, answers):
        return [folder / answers, "--players", folder / "players.csv", "--goods", folder / "goods.csv"]

    commands = {
        "demo": ["demo"],
        "learn, six students": ["learn", *files(courses, "answers.csv"), "--valuation", "additive"],
        "allocate, eight students": ["allocate", *files(electives, "ratings.csv")],
    }
    if "PACMARKET_DATA" in os.environ:
        commands["learn, 698 students"] = [
            "learn",
            *files(data() / "courses", "samples.csv"),
            "--valuation",
            "additive",
        ]
        commands["allocate, 698 students"] = ["allocate", *files(data() / "courses", "ratings.csv")]
    for name, arguments in commands.items():
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            run = partial(
                subprocess.run,
                [sys.executable, "-m", "pacmarket", *arguments],
                cwd=folder,
                env=environment,
                capture_output=True,
                check=True,
            )
            first = seconds(run)[1]
            later = seconds(run)[1]
        rows.append([name, f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}"])
    table(["command", "first run, s", "later, s", "ratio"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, silent, start, tenfold)}
    for name in sys.argv[1:] or ["growth", "silent", "start"]:
        parts[name]()
