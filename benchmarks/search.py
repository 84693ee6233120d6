"""The searches of `allocate`, beside those of an earlier release. Usage: search.py EARLIER_SRC [ROW...]

EARLIER_SRC is the folder `src` of a checkout of that release. Each row is run under both, one after the other, and each
run is a process of its own. The seeds here were not used for tuning.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import ROOT, table
from search_runs import build

from pacmarket.allocation.allocate import fit_readings
from tests.support.real_markets import optimum

FIRST_SEED = 100


class Row(NamedTuple):
    """One line of the table. Its figures are over all its markets and seeds.

    Attributes:
        markets: Names that `search_runs.build` knows.
        aim: The aim.
        n_seeds: How many seeds each market is run with.
        has_optimum: Whether the market is small enough for a plain integer program to find its optimum.
    """

    markets: tuple[str, ...]
    aim: str
    n_seeds: int = 1
    has_optimum: bool = True


# The rules can hold in each of these synthetic wards.
WARD_SEEDS = range(100, 110)
ROWS = {
    "wards": Row(("ward", "ward-tight", *(f"ward:{seed}" for seed in WARD_SEEDS)), "market"),
    "school": Row(("school",), "market", 3),
    "conference": Row(("conference",), "market"),
    "reviews-wanted": Row(("reviews",), "wanted", 4),
    "school-wanted": Row(("school",), "wanted", 2),
    "electives-wanted": Row(("electives",), "wanted"),
    "midl-total": Row(("midl-0", "midl-2"), "total"),
    "dense-total": Row(("dense",), "total", has_optimum=False),
    "wpi-total": Row(("wpi",), "total", 3),
    "midl-2-worst-off": Row(("midl-2",), "worst-off"),
    "midl-0-worst-off": Row(("midl-0",), "worst-off"),
    "courses": Row(("courses",), "wanted", 5),
    "university": Row(("university",), "wanted", has_optimum=False),
}
HEADER = [
    "row",
    "release",
    "exact",
    "welfare",
    "lowest",
    "gifts",
    "envy",
    "CPU seconds",
    "times as fast",
    "peak MB",
]


def runs_of(row, source):
    """Return the figures of each of a row's runs, under the release whose source is in this folder."""
    seeds = [str(FIRST_SEED + number) for number in range(row.n_seeds)]
    environment = os.environ | {"PYTHONPATH": str(source), "PACMARKET_KERNELS": "compiled"}
    runs = []
    for market in row.markets:
        command = [sys.executable, Path(__file__).with_name("search_runs.py"), market, row.aim, *seeds]
        output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
        runs += map(json.loads, output.splitlines())
    return runs


def best_total(name):
    """Return the greatest total value that a market's rules allow."""
    market, answers = build(name)
    readings = fit_readings(market, answers)
    values = np.array([reading.row(market.n_goods) for reading in readings])
    return optimum(market, values, np.array([reading.allows(market.n_goods) for reading in readings]))


def lines_of(name, earlier_source):
    """Yield a row's line for the earlier release, and then that for this one."""
    row = ROWS[name]
    best = row.n_seeds * sum(map(best_total, row.markets)) if row.has_optimum else None
    earlier_seconds = None
    for release, source in (("earlier", earlier_source), ("this", ROOT / "src")):
        runs = runs_of(row, source)
        sums = {key: sum(run[key] for run in runs) for key in runs[0]}
        yield [
            name,
            release,
            f"{sums['exact']:,} of {sums['players']:,}",
            f"sum {sums['total']:,.0f}" if best is None else sums["total"] / best,
            f"{min(run['lowest'] for run in runs):.3g}",
            sums["gifts"],
            sums["envy"],
            f"{sums['seconds'] / len(runs):.1f}",
            earlier_seconds and f"{earlier_seconds / sums['seconds']:.1f}",
            round(max(run["megabytes"] for run in runs)),
        ]
        earlier_seconds = sums["seconds"]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    names = sys.argv[2:] or ROWS
    table(HEADER, (line for name in names for line in lines_of(name, Path(sys.argv[1]).resolve())))
