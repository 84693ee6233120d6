"""`certified` against `direct`. Usage: quality.py [headline] [grid] [single-minded] [robustness]

Sweeps are kept under sweeps/, so a stopped run resumes. Delete that folder after changing a learner.
"""

import sys

import numpy as np
import polars as pl
from common import ROOT, data, table
from matplotlib.figure import Figure

import pacmarket as pm
from pacmarket.report import figures
from tests.support.real_markets import movielens

CLASSES = ["unit-demand", "additive", "submodular"]
TEN_CELLS = ["size:1", "size:3", "size:5", "size:10", "product:0.5"]
BOTH = ["certified", "direct"]


def run(name, sweep):
    """Run or resume a sweep, check its guarantees, and return its summary."""
    cells = pm.run_experiment(sweep, ROOT / "sweeps" / name, figures=False).summary
    assert cells["consistent_share"].min() == 1
    assert cells["false_proofs"].max() == 0
    return cells


def paper_grid():
    """Return the summary of the paper's whole grid of experiments."""
    return run("grid", pm.Sweep.paper(markets=movielens(data()), methods=BOTH, repeats=10))


def ten_cells():
    """Return the cells of that grid for five distributions on each of the two markets."""
    wanted = pl.col("distribution").is_in(TEN_CELLS) & (pl.col("threshold").fill_null(3) == 3)
    return paper_grid().filter(wanted)


def headline():
    """Print the main table and the cells with a high regret, and draw the picture for the manual."""
    cells = ten_cells()

    def row(valuation, method):
        few, many = (cells.filter(valuation=valuation, method=method, samples=m) for m in (20, 640))
        welfare = many["welfare_share"]
        return [
            valuation,
            method,
            welfare.mean(),
            many["regret"].mean(),
            few["welfare_share"].mean(),
            welfare.min(),
            f"{many['loss'].max():.4f}",
        ]

    header = [
        "class",
        "method",
        "welfare, 640",
        "regret, 640",
        "welfare, 20",
        "worst cell, 640",
        "largest loss, 640",
    ]
    table(header, (row(valuation, method) for valuation in CLASSES for method in BOTH))
    weak = cells.filter(pl.col("regret") > 0.015, method="certified", samples=640)
    table(
        ["market", "class", "distribution", "regret, 640"],
        weak["market", "valuation", "distribution", "regret"].rows(),
    )
    draw(cells)


def draw(cells):
    """Draw welfare and regret against the number of samples."""
    means = cells.group_by("valuation", "method", "samples").agg(
        pl.col("welfare_share", "regret").mean(),
        welfare_share_se=((pl.col("welfare_se") / pl.col("optimal_welfare")) ** 2).sum().sqrt() / pl.len(),
        regret_se=(pl.col("regret_se") ** 2).sum().sqrt() / pl.len(),
    )
    with figures.styled():
        figure = Figure((7.5, 4.4), layout="constrained")
        panels = figure.subplots(2, 3, sharex=True, sharey=True)
        for row, (measure, label) in zip(
            panels, {"welfare_share": "Welfare / optimum", "regret": "Regret"}.items(), strict=True
        ):
            row[0].set(ylabel=label, ylim=(-0.04, 1.04))
            for axes, valuation in zip(row, CLASSES, strict=True):
                for style, method in enumerate(BOTH):
                    figures.line(
                        axes, means.filter(valuation=valuation, method=method), measure, method, style
                    )
                axes.set(**({"title": valuation} if measure == "welfare_share" else {"xlabel": "Samples"}))
        picture = figures.finish(figure, "The paper's MovieLens markets: means over ten cells")["png"]
    (ROOT / "docs" / "images" / "certified.png").write_bytes(picture)


def side_by_side(cells):
    """Return the key columns, and the cells with both methods in one row, sorted by their gap in welfare."""
    keys = ["market", "valuation", "threshold", "distribution", "samples"]
    pairs = cells.filter(method="certified").join(
        cells.filter(method="direct"), on=keys, nulls_equal=True, suffix="_direct"
    )
    return keys, pairs.with_columns(gap=pl.col("welfare_share") - pl.col("welfare_share_direct")).sort("gap")


def grid():
    """Print the cells in which `certified` has less welfare than `direct`."""
    keys, pairs = side_by_side(paper_grid())
    below = pairs.filter(pl.col("gap") < -0.01)
    print(f"{len(pairs)} cells; {len(below)} more than 0.01 below direct; of those,", end=" ")
    print(f"{(below['regret'] < below['regret_direct']).sum()} have the lower regret\n")
    table(
        [*keys, "gap", "regret", "direct's regret"], below[[*keys, "gap", "regret", "regret_direct"]].rows()
    )


def single_minded():
    """Print the welfare with single-minded players, as a share of the best equilibrium."""
    sweep = pm.Sweep(
        movielens(data()), ["single-minded"], BOTH, TEN_CELLS, [5, 20, 80, 640, 5120], repeats=10
    )
    _, pairs = side_by_side(run("single-minded", sweep))
    ours, theirs = (pl.col(name) / pl.col("equilibrium_welfare") for name in ("welfare", "welfare_direct"))
    identified = ours.filter(pl.col("distribution").is_in(["size:10", "product:0.5"]))
    rows = pairs.group_by("samples").agg(
        a=ours.mean(), b=theirs.mean(), c=(ours - theirs).min(), d=identified.min()
    )
    table(
        ["samples", "certified", "direct", "smallest lead in a cell", "worst cell of size 10 or product"],
        rows.sort("samples").rows(),
    )


def as_monotone(market, samples, seed):
    """Learn under the weakest class, whatever the true one is."""
    return pm.learn(market, samples, "monotone", seed=seed)


def robustness():
    """Print welfare and regret on synthetic markets that are unlike the paper's."""
    plain = pm.synthetic_ratings(40, 40).table
    rng = np.random.default_rng(0)
    sparse = (plain + rng.uniform(0, 0.1, plain.shape)) * (rng.random(plain.shape) < 0.2)
    settings = {
        "ratings with ties": (pm.Ratings("ties", plain, jitter=False), "size:5"),
        "four values in five are zero": (pm.Ratings("zeros", sparse, jitter=False), "size:5"),
        "budgets spread 1:10": (pm.Ratings("spread", plain, budgets=(1.0, 10.0)), "size:5"),
        "20 players, 60 goods": (pm.Ratings("plenty", pm.synthetic_ratings(20, 60).table), "size:5"),
        "sizes 1 to 10": (pm.Ratings("mixed", plain), "size:1-10"),
        "sizes 1 to 10; 30 players, 50 goods": (
            pm.Ratings("roomy", pm.synthetic_ratings(30, 50).table),
            "size:1-10",
        ),
        "skewed popularity": (pm.Ratings("skewed", plain), "skewed:5"),
    }

    def row(label, ratings, distribution, valuation):
        texts = []
        for method in ("certified", as_monotone, "direct"):
            sweep = pm.Sweep([ratings], [valuation], [method], [distribution], [640], repeats=10)
            try:
                cell = run(f"{ratings.name}-{valuation}-{next(iter(sweep.methods))}", sweep).row(
                    0, named=True
                )
                texts.append(f"{cell['welfare_share']:.3f} / {cell['regret']:.3f}")
            except pm.InputError as error:
                assert "distinct values" in str(error)
                texts.append("refuses ties")
        return [label, valuation, *texts]

    header = ["setting", "true class", "certified", "certified, declared monotone", "direct"]
    table(
        header,
        (row(label, *setting, valuation) for label, setting in settings.items() for valuation in CLASSES),
    )


if __name__ == "__main__":
    parts = {"headline": headline, "grid": grid, "single-minded": single_minded, "robustness": robustness}
    for part in sys.argv[1:] or parts:
        parts[part]()
