"""The commands that work on markets with a known truth, and on the bounds themselves."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute, note, showing_progress
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun, printable, quoted

_CLASSES = "unit-demand, single-minded, additive or submodular"
_RATINGS = "player,good,rating, or a MovieLens download. Default: synthetic"
_SHAPES = "sellers (50x30), buyers (30x50), balanced (40x40), or PLAYERSxGOODS"
# A larger table is better read from its file.
_SHOWN_CELLS = 60


def bound(
    players: Annotated[int, Option(metavar="N", help="How many players.")],
    goods: Annotated[int, Option(metavar="K", help="How many different goods.")],
    copies: Annotated[bool, Option("--copies", help="Some good has several copies.")] = False,
    epsilon: Annotated[float, Option(metavar="LOSS", help="The loss to aim for.")] = 0.05,
    delta: shared.Delta = 0.05,
    samples: Annotated[int | None, Option(metavar="M", help="Also give the bounds for this many.")] = None,
) -> None:
    """Say how many samples a guarantee needs."""
    from pacmarket.report import wording
    from pacmarket.util import limits

    limits.PLAYERS.enforce(players, "players")
    market = pm.Market([1.0] * players, goods, copies=1 + copies)
    lines = [
        f"For a loss of at most {epsilon:g} with probability {1 - delta:g}, you need either",
        f"  {pm.samples_needed(market, epsilon, delta):,} samples to learn from, or",
        f"  {pm.held_out_needed(epsilon, delta):,} fresh samples of which none is violated.",
    ]
    if samples is not None:
        for how, figure in (
            ("to learn from", pm.sample_bound(market, samples, delta)),
            ("that are fresh, and none violated", pm.held_out_bound(0, samples, delta)),
        ):
            lines.append(f"From {samples:,} samples {how}: {wording.loss_bound(figure, 'bundle', delta, 0)}")
    print("\n".join(lines))


def _markets(
    files: list[Path],
    shapes: list[str],
    default: list[str],
    columns: str | None,
    reading: ReadOptions,
    seed: int,
) -> list["pm.Ratings"]:
    from pacmarket.experiments.ratings import PAPER_SHAPES
    from pacmarket.io.answers.ratings import read_markets

    def shape(text: str) -> tuple[int, int]:
        if match := re.fullmatch(r"([1-9]\d{0,8})x([1-9]\d{0,8})", text):
            return int(match[1]), int(match[2])
        if text not in PAPER_SHAPES:
            raise InputError(f"shape: {quoted(text)} cannot be used. Give {_SHAPES}.")
        return PAPER_SHAPES[text]

    wanted, usual = ({text: shape(text) for text in texts} for texts in (shapes, default))
    if not files:
        note("No --ratings were given, so the ratings are synthetic.")
        return [pm.synthetic_ratings(*size, seed, name) for name, size in (wanted or usual).items()]
    if columns:
        names = columns.split(",")
    else:
        names = []
    return [ratings for file in files for ratings in read_markets(file, wanted, usual, names, reading)]


@shared.reads(*shared.NO_MARKET, "bundle_separator")
def simulate(
    valuation: Annotated[str, Option(metavar="V", help=f"{_CLASSES}.")],
    distribution: Annotated[str, Option(metavar="D", help=f"{shared.DISTRIBUTIONS}.")],
    samples: Annotated[int, Option(metavar="M", help="How many bundles to draw.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    ratings: Annotated[Path | None, Option(metavar="FILE", help=f"{_RATINGS}.")] = None,
    shape: Annotated[str | None, Option(metavar="S", help=f"{_SHAPES}.")] = None,
    threshold: Annotated[int, Option(metavar="T", help="How many goods a submodular player can enjoy.")] = 3,
    seed: shared.Seed = 0,
    draw: Annotated[
        int, Option(metavar="N", help="Another number gives fresh samples of the same market.")
    ] = 0,
    columns: shared.Columns = None,
    *,
    reading: ReadOptions,
) -> None:
    """Write samples.csv, players.csv, goods.csv and truth.csv for a market."""
    require_writable(out, folder=True)

    def run() -> tuple["pm.Ratings", dict[Path, bytes]]:
        from pacmarket.io.formats.exports import simulation_tables

        (source,) = _markets(
            [ratings] if ratings else [], [shape] if shape else [], ["sellers"], columns, reading, seed
        )
        made = pm.simulate(
            valuation, distribution, samples, ratings=source, threshold=threshold, seed=seed, draw=draw
        )
        return source, simulation_tables(made, out)

    source, files = compute(run)
    for path in files:
        require_writable(path, [ratings])
    write_files(files)
    print(
        f"Simulated {count_with_noun(samples, 'sample')} of {valuation} values from the ratings {quoted(source.name)}: "
        f"{count_with_noun(len(source.players), 'player')}, {count_with_noun(len(source.goods), 'good')}.\n"
        f"Wrote {', '.join(path.name for path in files)} to {shown(out)}"
    )


@shared.reads(*shared.NO_MARKET, "bundle_separator")
def experiment(
    out: Annotated[Path, Option(metavar="DIR", help="The sweep's folder. The same command resumes it.")],
    paper: Annotated[
        bool, Option("--paper", help="Start from the paper's grid; other options narrow it.")
    ] = False,
    ratings: Annotated[list[Path] | None, Option(metavar="FILE", help=f"{_RATINGS}. Repeatable.")] = None,
    shape: Annotated[list[str] | None, Option(metavar="S", help=f"{_SHAPES}. Repeatable.")] = None,
    valuation: Annotated[list[str] | None, Option(metavar="V", help=f"{_CLASSES}. Repeatable.")] = None,
    threshold: Annotated[
        list[int] | None, Option(metavar="T", help="For submodular values. Repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None, Option(metavar="M", help="certified, direct or indirect. Repeatable.")
    ] = None,
    distribution: Annotated[
        list[str] | None, Option(metavar="D", help=f"{shared.DISTRIBUTIONS}. Repeatable.")
    ] = None,
    samples: Annotated[list[int] | None, Option(metavar="M", help="A number of samples. Repeatable.")] = None,
    repeats: Annotated[
        int | None, Option(metavar="R", help="Runs per cell. Default: 5, or the paper's 100.")
    ] = None,
    seed: shared.Seed = 0,
    regret: Annotated[bool, Option(help="Measure exact regret, which takes a knapsack per player.")] = True,
    figures: Annotated[bool, Option(help="Draw the figures.")] = True,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Local worker processes. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    columns: shared.Columns = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare methods over a grid of markets; write tables and figures."""
    markets = compute(
        lambda: _markets(
            ratings or [], shape or [], ["sellers", "buyers", "balanced"], columns, reading, seed
        )
    )
    axes = {
        "valuations": valuation,
        "thresholds": threshold,
        "methods": method,
        "distributions": distribution,
    }
    given: dict[str, Any] = {
        name: value
        for name, value in (axes | {"samples": samples, "repeats": repeats}).items()
        if value not in (None, [])
    }
    sweep = (pm.Sweep.paper if paper else pm.Sweep)(markets=markets, seed=seed, regret=regret, **given)
    for name in sweep.valuations:
        for missing in (known for known in method or () if known not in sweep.methods_for(name)):
            note(
                f"Warning: the method '{missing}' does not cover {name} values, so those cells are left out."
            )
    with showing_progress():
        runs, summary = pm.run_experiment(sweep, out, jobs=jobs, scheduler=scheduler, figures=figures)

    if len(summary) <= _SHOWN_CELLS:
        names = [
            "market",
            "valuation",
            "threshold",
            "distribution",
            "samples",
            "method",
            "welfare_share",
            "loss",
            "regret",
        ]
        cells = [[_cell(cell) for cell in row] for row in [names, *summary.select(names).rows()]]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        print("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells) + "\n")
    print(
        f"Wrote {count_with_noun(len(runs), 'run')} to {shown(out)}: runs.csv, summary.csv{', figures' * figures}"
    )


def _cell(cell: object) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, float):
        return f"{cell:.3f}"
    return printable(str(cell))
