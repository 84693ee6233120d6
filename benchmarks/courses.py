"""The real course market: welfare, regret and clearing error beside picking in budget order; time and memory."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from common import data, peak_megabytes, table

import pacmarket as pm
from tests.support.real_markets import courses


def picking(market, samples, budgets):
    """Richest first, each takes their best open schedule by least-squares estimates.

    Picking has no prices. It gets those of the usual reading: a good costs what the taker of its last
    copy can pay, and a good with copies left is free.
    """
    from pacmarket.valuations.knapsack import PLAIN, Clashes, knapsack, ranking

    k = market.n_goods
    bundles = samples.bundles
    clashes = Clashes.of(np.array([np.isin(market.goods, group) for group in market.groups]))
    allocation = np.zeros((market.n_players, k), bool)
    left = market.copies.copy()
    chosen = np.empty(k, np.int64)
    for i in np.argsort(-budgets):
        rows, values = samples.answers_of(i)
        worth = np.linalg.lstsq(bundles[rows].astype(float), values)[0].round(9) if len(rows) else np.zeros(k)
        (ranked,), (liked,) = ranking(worth[None, :])
        most = int(market.max_goods[i])
        count = knapsack(
            worth, ranked[:liked], np.zeros(k), 1.0, most, clashes, left == 0, PLAIN, 10**7, chosen
        )[0]
        allocation[i, chosen[:count]] = True
        left[chosen[:count]] -= 1
    each = np.where(allocation, (budgets / np.maximum(allocation.sum(axis=1), 1))[:, None], np.inf)
    return allocation, np.where(left == 0, each.min(axis=0) * (1 - 1e-12), 0.0)


def run(goods, noise, times):
    """Return the seconds, the peak memory and the table rows for the course market, taken `times` over."""
    pm.learn(*pm.simulate("additive", "size:3", 20)[:2], "additive")  # loads the compiled code
    market, samples, truth = courses(data(), goods, noise, times)
    start = time.perf_counter()
    outcome = pm.learn(market, samples, "additive", noise=noise)
    seconds = time.perf_counter() - start
    megabytes = peak_megabytes()
    assert (outcome.proven_values <= truth.own_values(outcome.allocation) + 1e-9).all()
    if times > 1:
        return seconds, megabytes, []

    optimum = pm.optimal_welfare(truth)
    rows = []
    picked = picking(market, samples, outcome.budgets)
    for name, (allocation, prices) in {
        "certified": (outcome.allocation, outcome.prices),
        "picking": picked,
    }.items():
        true_values = truth.own_values(allocation)
        judged = pm.Outcome(market, allocation, prices, true_values, outcome.budgets, noise=noise)
        violations = len(pm.check(judged, samples).violations)
        regret = float(truth.regrets(allocation, prices, outcome.budgets).mean())
        rows.append(
            [
                goods,
                f"{noise:g}",
                name,
                true_values.sum() / optimum,
                regret,
                judged.clearing_error,
                violations,
            ]
        )
    return seconds, megabytes, rows


def main():
    cases = [(goods, noise) for noise in (0.0, 0.5) for goods in ("goods.csv", "goods-scarce.csv")]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(run, *cases[-1], 1).result()  # compiles, so that no case's figures include that
        once = [pool.submit(run, *case, 1).result() for case in cases]
        header = ["seats", "noise", "method", "welfare / optimum", "regret", "clearing error", "violations"]
        table(header, [row for _, _, rows in once for row in rows])
        tenfold = (pool.submit(run, *case, 10).result() for case in cases)
        table(
            ["seats", "noise", "seconds", "peak MB", "ten times the market: time ratio", "peak MB"],
            (
                [
                    goods,
                    f"{noise:g}",
                    f"{single[0]:.1f}",
                    round(single[1]),
                    f"{ten[0] / single[0]:.1f}",
                    round(ten[1]),
                ]
                for (goods, noise), single, ten in zip(cases, once, tenfold, strict=True)
            ),
        )


if __name__ == "__main__":
    main()
