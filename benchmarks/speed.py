"""Time and memory of `learn`, in passes over the data. Usage: speed.py [small] [large] [growth] [direct]"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from common import peak_megabytes, table

import pacmarket as pm
from tests.support.oracles import ORACLES, as_sets

SIZES = {"small": (50, 30, 5120), "large": (500, 300, 51200)}
DISTRIBUTIONS = ("size:5", "size:1-10", "product:0.5")
# The broad classes are given submodular players, and have only `certified`.
CLASSES = {name: name for name in ("unit-demand", "single-minded", "additive", "submodular")}
CLASSES |= {"subadditive": "submodular", "monotone": "submodular"}


def best_time(work, seconds=1.0, runs=1):
    """Return the best time of as many runs as fit in about so many seconds, and of at least `runs`."""
    times = []
    while sum(times) < seconds or len(times) < runs:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def arrays(valuation, distribution, size):
    """Return a synthetic market of this (players, goods, samples) size, with its bundles and values."""
    ratings = pm.synthetic_ratings(*size[:2])
    market, samples, _ = pm.simulate(CLASSES[valuation], distribution, size[2], ratings=ratings)
    return market, samples.bundles, samples.values


def measure(method, valuation, distribution, size, with_oracle):
    """Return the seconds of `learn`, of one plain pass over the data and of the oracle, and the peak memory.

    Call it in a process of its own, so that the peak memory is that of this case alone.
    """
    market, bundles, values = arrays(valuation, distribution, (50, 30, 300))
    pm.learn(market, pm.Samples(bundles, values), valuation, method)
    market, bundles, values = arrays(valuation, distribution, size)
    outcomes = []

    def learn():
        outcomes[:] = [pm.learn(market, pm.Samples(bundles, values), valuation, method)]

    seconds = best_time(learn, 1.0)
    megabytes = peak_megabytes()
    (outcome,) = outcomes
    held = outcome.proven_values
    prices = np.minimum(outcome.prices, 1e9)
    budgets = outcome.budgets
    one_pass = best_time(lambda: ((values > held) & ((bundles @ prices)[:, None] <= budgets)).any(1), 0.3, 5)
    oracle = None
    if with_oracle and (method, valuation) in ORACLES:
        start = time.perf_counter()
        sets, _ = ORACLES[method, valuation](budgets.tolist(), size[1], as_sets(bundles), values.tolist())
        oracle = time.perf_counter() - start
        assert sets == as_sets(outcome.allocation), "the tuned code and the plain transcription disagree"
    return seconds, one_pass, oracle, megabytes


def main(wanted):
    """Print the tables that `wanted` names, or all of them."""
    # Otherwise the small markets that warm each process up would leave the compiling to the timed runs.
    os.environ["PACMARKET_KERNELS"] = "compiled"
    cases = [
        *sorted(ORACLES, key=lambda case: case[0]),
        *(("certified", name) for name in CLASSES if "direct" not in wanted),
    ]
    parts = [part for part in (*SIZES, "growth") if part in wanted] or [*SIZES, "growth"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        # Compile first, so that no case's memory includes the compiler's.
        for case in cases:
            pool.submit(measure, *case, "size:1-10", (50, 30, 400), False).result()

        def row(case, part):
            results = [
                pool.submit(measure, *case, name, SIZES[part], part == "small").result()
                for name in DISTRIBUTIONS
            ]
            seconds, passes, oracles, megabytes = zip(*results, strict=True)
            plain = (
                None
                if None in oracles
                else " / ".join(f"{o / p:,.0f}" for o, p in zip(oracles, passes, strict=True))
            )
            ratios = [f"{s / p:,.0f}" for s, p in zip(seconds, passes, strict=True)]
            return [
                *case,
                *ratios,
                f"{1000 * np.mean(passes):.2f}",
                f"{max(seconds):.3g}",
                round(max(megabytes)),
                plain,
            ]

        for part in parts:
            if part in SIZES:
                print("{} players x {} goods x {:,} samples\n".format(*SIZES[part]))
                header = [
                    "method",
                    "class",
                    *DISTRIBUTIONS,
                    "pass, ms",
                    "slowest, s",
                    "peak MB",
                    "plain transcription",
                ]
                table(header, (row(case, part) for case in cases))

        def growth(case):
            base = (100, 60, 10240)
            sizes = [
                base,
                *(tuple(x * 4 ** (index == axis) for index, x in enumerate(base)) for axis in range(3)),
            ]
            seconds = [pool.submit(measure, *case, "size:1-10", size, False).result()[0] for size in sizes]
            return [*case, f"{seconds[0]:.3g}", *(f"{later / seconds[0]:.1f}" for later in seconds[1:])]

        if "growth" in parts:
            header = ["method", "class", "100 x 60 x 10,240, s", "4x players", "4x goods", "4x samples"]
            table(header, map(growth, cases))


if __name__ == "__main__":
    main(sys.argv[1:])
