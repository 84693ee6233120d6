"""`run_experiment`: run what is left of a sweep, and write its tables and figures."""

from contextlib import closing
from typing import NamedTuple

import polars as pl

from pacmarket.experiments.summary import runs_table, summary_table
from pacmarket.experiments.sweep import Sweep
from pacmarket.experiments.workers import run_batches
from pacmarket.files.disk import PathLike, write_files
from pacmarket.files.sweeps import SweepFolder
from pacmarket.support.errors import InputError
from pacmarket.support.numbers import whole
from pacmarket.support.progress import announce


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
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"sweep: a {type(sweep).__name__} cannot be used. Pass Sweep(...) or Sweep.paper().")
    jobs = None if jobs is None else whole(jobs, "jobs", 1)
    folder = None if out is None else SweepFolder(out, sweep)
    finished = {} if folder is None else folder.finished()
    left = [batch for batch in sweep.batches if batch not in finished]
    announce("Running the sweep", 0, len(left))
    with closing(run_batches(sweep, left, jobs, scheduler)) as results:
        for done, (batch, rows) in enumerate(results, 1):
            finished[batch] = rows
            if folder is not None:
                folder.record(batch, rows)
            announce("Running the sweep", done, len(left))

    runs = runs_table(row for batch in sweep.batches for row in finished[batch])
    summary = summary_table(runs)
    if folder is not None:
        folder.write_tables(runs, summary)
        if figures:
            from pacmarket.report.figures import sweep_figures

            for name, content in sweep_figures(summary):
                write_files({folder.path / "figures" / name: content})
    return Results(runs, summary)
