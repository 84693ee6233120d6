"""Running what is left of a sweep, and writing the tables and figures of experiments."""

from collections.abc import Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pacmarket.experiments.summary import runs_table, summary_table
from pacmarket.experiments.sweep import Sweep
from pacmarket.experiments.workers import run_batches
from pacmarket.io.disk import PathLike, shown, write_files
from pacmarket.io.formats.sweeps import SweepFolder, claimed
from pacmarket.io.tables.forks import require_own_process
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import report_progress


class Results(NamedTuple):
    runs: pl.DataFrame
    summary: pl.DataFrame


def run_experiment(
    sweep: Sweep,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: bool = True,
) -> Results:
    """Run a sweep on `jobs` local cores (all by default), or on the Dask `scheduler` at that address.

    With a folder `out`, finished work is saved there as it goes, and the same call resumes it.
    The results are the same for any number of workers.

    Args:
        sweep: what to run.
        out: the sweep's folder.
        jobs: how many local workers to use.
        scheduler: a Dask address, to use in their place.
        figures: whether to draw the results in the folder.
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"sweep: a {type(sweep).__name__} cannot be used. Pass Sweep(...) or Sweep.paper().")
    if jobs is None:
        jobs = None
    else:
        jobs = require_whole_number(jobs, "jobs", 1)
    require_own_process()
    with nullcontext() if out is None else claimed(out, sweep) as folder:
        return _run(sweep, folder, jobs, scheduler, figures)


def _run(
    sweep: Sweep, folder: SweepFolder | None, jobs: int | None, scheduler: str | None, figures: bool
) -> Results:
    if folder is None:
        finished = {}
    else:
        finished = folder.finished()
    left = [batch for batch in sweep.batches if batch not in finished]
    report_progress("Running the sweep", 0, len(left))
    with closing(run_batches(sweep, left, jobs, scheduler)) as results:
        for done, (batch, rows) in enumerate(results, 1):
            finished[batch] = rows
            if folder is not None:
                folder.record(batch, rows)
            report_progress("Running the sweep", done, len(left))

    runs = runs_table(row for batch in sweep.batches for row in finished[batch])
    summary = summary_table(runs)
    if folder is not None:
        folder.write_tables(runs, summary)
        if figures:
            from pacmarket.report.figures import sweep_figures

            for name, content in sweep_figures(summary):
                write_files({folder.path / "figures" / name: content})
    return Results(runs, summary)


def plot_rounds(results: Mapping[str, pl.DataFrame], path: PathLike, *, title: str = "") -> None:
    """Draw welfare and regret against questions asked, as .png or .pdf.

    Each entry is a line: what `run_rounds` returned, or several of those concatenated, which are averaged.

    Args:
        results: a table for each line, by its label.
        path: the file to write.
        title: the heading.
    """
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in ("png", "pdf"):
        raise InputError(f"{shown(path)}: its ending does not say what to write. End it in .png or .pdf.")
    from pacmarket.report.figures import rounds_figure

    write_files({Path(path): rounds_figure(results, title)[suffix]})
