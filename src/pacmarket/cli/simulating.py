"""The subcommands for researchers that work on simulated markets, whose true values are known.

`simulate` writes one such market to files. `experiment` runs a *sweep*: it compares methods over a grid of markets and
settings. Both make their markets from a table of ratings, which is synthetic unless the user gives one.

A subcommand's docstring is its text in `--help`. The library is imported inside functions, so that `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.option_groups import MARKET_FILE_OPTIONS, with_read_options
from pacmarket.cli.terminal import compute, note, showing_progress
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun, printable, quoted

_VALUATION_HELP = "unit-demand, single-minded, additive or submodular"
_RATINGS_HELP = "player,good,rating, or a MovieLens download. Default: synthetic"
_SHAPE_HELP = "sellers (50x30), buyers (30x50), balanced (40x40), or PLAYERSxGOODS"
# A summary with more rows than this is not printed, since it is better read from its file.
_MAX_PRINTED_ROWS = 60
# The columns of the summary that are printed.
_PRINTED_COLUMNS = [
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


@with_read_options(without=[*MARKET_FILE_OPTIONS, "bundle_separator"])
def simulate(
    valuation: Annotated[str, Option(metavar="V", help=f"{_VALUATION_HELP}.")],
    distribution: Annotated[str, Option(metavar="D", help=f"{shared.DISTRIBUTION_EXAMPLES}.")],
    samples: Annotated[int, Option(metavar="M", help="How many bundles to draw.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    ratings: Annotated[Path | None, Option(metavar="FILE", help=f"{_RATINGS_HELP}.")] = None,
    shape: Annotated[str | None, Option(metavar="S", help=f"{_SHAPE_HELP}.")] = None,
    threshold: Annotated[int, Option(metavar="T", help="How many goods a submodular player can enjoy.")] = 3,
    seed: shared.Seed = 0,
    draw: Annotated[
        int, Option(metavar="N", help="Another number gives fresh samples of the same market.")
    ] = 0,
    columns: shared.Columns = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Write samples.csv, players.csv, goods.csv and truth.csv for a market."""
    require_writable(out, folder=True)

    def make_files() -> tuple["pm.Ratings", dict[Path, bytes]]:
        from pacmarket.io.formats.simulation_files import simulation_tables

        rating_files = [ratings] if ratings else []
        shapes = [shape] if shape else []
        (table,) = _rating_tables(rating_files, shapes, ["sellers"], columns, read_options, seed)
        simulation = pm.simulate(
            valuation, distribution, samples, ratings=table, threshold=threshold, seed=seed, draw=draw
        )
        return table, simulation_tables(simulation, out)

    table, files = compute(make_files)
    for path in files:
        require_writable(path, [ratings])
    write_files(files)
    print(
        f"Simulated {count_with_noun(samples, 'sample')} of {valuation} values from the ratings {quoted(table.name)}: "
        f"{count_with_noun(len(table.players), 'player')}, {count_with_noun(len(table.goods), 'good')}.\n"
        f"Wrote {', '.join(path.name for path in files)} to {shown(out)}"
    )


@with_read_options(without=[*MARKET_FILE_OPTIONS, "bundle_separator"])
def experiment(
    out: Annotated[Path, Option(metavar="DIR", help="The sweep's folder. The same command resumes it.")],
    paper: Annotated[
        bool, Option("--paper", help="Start from the paper's grid; other options narrow it.")
    ] = False,
    ratings: Annotated[
        list[Path] | None, Option(metavar="FILE", help=f"{_RATINGS_HELP}. Repeatable.")
    ] = None,
    shape: Annotated[list[str] | None, Option(metavar="S", help=f"{_SHAPE_HELP}. Repeatable.")] = None,
    valuation: Annotated[
        list[str] | None, Option(metavar="V", help=f"{_VALUATION_HELP}. Repeatable.")
    ] = None,
    threshold: Annotated[
        list[int] | None, Option(metavar="T", help="For submodular values. Repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None, Option(metavar="M", help="certified, direct or indirect. Repeatable.")
    ] = None,
    distribution: Annotated[
        list[str] | None, Option(metavar="D", help=f"{shared.DISTRIBUTION_EXAMPLES}. Repeatable.")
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
    read_options: ReadOptions,
) -> None:
    """Compare methods over a grid of markets; write tables and figures."""
    default_shapes = ["sellers", "buyers", "balanced"]
    markets = compute(
        lambda: _rating_tables(ratings or [], shape or [], default_shapes, columns, read_options, seed)
    )
    settings: dict[str, Any] = {
        "valuations": valuation,
        "thresholds": threshold,
        "methods": method,
        "distributions": distribution,
        "samples": samples,
        "repeats": repeats,
    }
    # An option that is not given leaves the default of the sweep, or of the paper's grid.
    settings = {name: value for name, value in settings.items() if value not in (None, [])}
    make_sweep = pm.Sweep.paper if paper else pm.Sweep
    sweep = make_sweep(markets=markets, seed=seed, regret=regret, **settings)
    _warn_of_uncovered_valuations(sweep, method or [])

    # This writes files as it goes, so it does not run through `compute`. Ctrl-C stops its workers.
    with showing_progress():
        runs, summary = pm.run_experiment(sweep, out, jobs=jobs, scheduler=scheduler, figures=figures)

    if len(summary) <= _MAX_PRINTED_ROWS:
        print(_format_table([_PRINTED_COLUMNS, *summary.select(_PRINTED_COLUMNS).rows()]) + "\n")
    and_figures = ", figures" if figures else ""
    print(f"Wrote {count_with_noun(len(runs), 'run')} to {shown(out)}: runs.csv, summary.csv{and_figures}")


def _rating_tables(
    files: list[Path],
    shapes: list[str],
    default_shapes: list[str],
    columns: str | None,
    read_options: ReadOptions,
    seed: int,
) -> list["pm.Ratings"]:
    """Return the tables of ratings to make markets from: one for each file and shape.

    Args:
        files: The files of ratings. With none, the ratings are synthetic.
        shapes: The values of `--shape`. With none, a file that is a complete table is used whole.
        default_shapes: Those to use otherwise, if none are given.
        columns: The value of `--columns`, which names the columns of files that have no header.
        read_options: How to read the files.
        seed: The seed of synthetic ratings.
    """
    from pacmarket.io.answers.read_ratings import read_markets

    sizes = {shape: _parse_shape(shape) for shape in shapes}
    default_sizes = {shape: _parse_shape(shape) for shape in default_shapes}
    if not files:
        note("No --ratings were given, so the ratings are synthetic.")
        return [pm.synthetic_ratings(*size, seed, shape) for shape, size in (sizes or default_sizes).items()]
    column_names = columns.split(",") if columns else []
    return [
        table
        for file in files
        for table in read_markets(file, sizes, default_sizes, column_names, read_options)
    ]


def _parse_shape(shape: str) -> tuple[int, int]:
    """Return the numbers of players and goods that "20x30" or a name such as "sellers" stands for."""
    from pacmarket.experiments.rating_tables import PAPER_SHAPES

    if match := re.fullmatch(r"([1-9]\d{0,8})x([1-9]\d{0,8})", shape):
        return int(match[1]), int(match[2])
    if shape not in PAPER_SHAPES:
        raise InputError(f"shape: {quoted(shape)} cannot be used. Give {_SHAPE_HELP}.")
    return PAPER_SHAPES[shape]


def _warn_of_uncovered_valuations(sweep: "pm.Sweep", requested_methods: list[str]) -> None:
    """Warn wherever a method that the user asked for is left out for a class of values."""
    for valuation in sweep.valuations:
        for method in requested_methods:
            if method not in sweep.methods_for(valuation):
                note(
                    f"Warning: the method '{method}' does not cover {valuation} values, so those cells are left out."
                )


def _format_table(rows: Sequence[Sequence[object]]) -> str:
    """Return rows as lines of text, with the columns aligned."""
    text_rows = [[_format_cell(cell) for cell in row] for row in rows]
    widths = [max(len(text) for text in column) for column in zip(*text_rows, strict=True)]
    lines = []
    for row in text_rows:
        padded_cells = [text.ljust(width) for text, width in zip(row, widths, strict=True)]
        lines.append("  ".join(padded_cells).rstrip())
    return "\n".join(lines)


def _format_cell(cell: object) -> str:
    """Return one cell as text. A missing value is a dash."""
    if cell is None:
        return "-"
    if isinstance(cell, float):
        return f"{cell:.3f}"
    return printable(str(cell))
