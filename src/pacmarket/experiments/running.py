"""Running a sweep from start to finish, and writing the tables and figures of experiments.

A *sweep* is a grid of runs, cut into *batches* that workers do independently. With a folder, each batch is added to a
journal there as soon as it finishes, so a sweep that was stopped does only the rest when it is run again.

This is the only module of the package that writes files, and so the only one that may import `io` and `report`.
"""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pacmarket.experiments.result_tables import runs_table, summary_table
from pacmarket.experiments.sweep import Sweep
from pacmarket.experiments.workers import run_batches
from pacmarket.io.disk import PathLike, shown, write_files
from pacmarket.io.formats.sweep_folder import SweepFolder, claimed
from pacmarket.io.tables.forks import require_own_process
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import report_progress

_PROGRESS_STAGE = "Running the sweep"


class Results(NamedTuple):
    """The tables of a sweep, as `run_experiment` returns them.

    Attributes:
        runs: A row for each run, with its settings and its measures.
        summary: A row for each combination of settings and method, with the means over its repeats and some of their
            standard errors.
    """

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
    """Run a sweep, on local cores or on a Dask cluster. The results are the same for any number of workers.

    Args:
        sweep: What to run.
        out: A folder in which finished work is saved as it goes, so that the same call resumes the sweep. It also
            gets runs.csv and summary.csv. With None, nothing is written.
        jobs: How many local workers to use. By default there is one for each core.
        scheduler: The address of a Dask scheduler, to use instead of local workers.
        figures: Whether to draw the results in the folder.

    Returns:
        The table of all the runs, and its summary.

    Raises:
        InputError: An argument cannot be used, the folder holds another sweep or is in use, or the scheduler cannot
            be reached.
        OutputError: The folder cannot be written.
        PacMarketError: A run failed, or workers were lost again and again.
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"sweep: a {type(sweep).__name__} cannot be used. Pass Sweep(...) or Sweep.paper().")
    if jobs is not None:
        jobs = require_whole_number(jobs, "jobs", 1)
    # Polars can hang in a process that was forked from one that had used it.
    require_own_process()
    if out is None:
        return _run_remaining_batches(sweep, None, jobs, scheduler)
    with claimed(out, sweep) as folder:
        results = _run_remaining_batches(sweep, folder, jobs, scheduler)
        folder.write_tables(results.runs, results.summary)
        if figures:
            _write_figures(results.summary, folder.path / "figures")
        return results


def _run_remaining_batches(
    sweep: Sweep, folder: SweepFolder | None, jobs: int | None, scheduler: str | None
) -> Results:
    """Run the batches that the folder's journal lacks, or all without a folder, and return the whole sweep's tables."""
    rows_by_batch = {} if folder is None else folder.finished()
    remaining = [batch for batch in sweep.batches if batch not in rows_by_batch]
    report_progress(_PROGRESS_STAGE, 0, len(remaining))
    # Closing the generator stops the workers at once, if the loop is left by an error or by Ctrl-C.
    with closing(run_batches(sweep, remaining, jobs, scheduler)) as finished_batches:
        for num_done, (batch, rows) in enumerate(finished_batches, 1):
            rows_by_batch[batch] = rows
            if folder is not None:
                folder.record(batch, rows)
            report_progress(_PROGRESS_STAGE, num_done, len(remaining))
    runs = runs_table(row for batch in sweep.batches for row in rows_by_batch[batch])
    return Results(runs, summary_table(runs))


def _write_figures(summary: pl.DataFrame, folder: Path) -> None:
    """Draw a sweep's figures into a folder."""
    # Matplotlib is slow to load, so this is imported only when it is needed.
    from pacmarket.report.figures import sweep_figures

    for name, content in sweep_figures(summary):
        write_files({folder / name: content})


def plot_rounds(results: Mapping[str, pl.DataFrame], path: PathLike, *, title: str = "") -> None:
    """Draw welfare and regret against the number of questions asked.

    Args:
        results: A table for each line, by its label. It is what `run_rounds` returned, or several of those
            concatenated, which are then averaged.
        path: The file to write. Its name must end in .png or .pdf.
        title: The figure's heading.

    Raises:
        InputError: The file's name has another ending.
        OutputError: The file cannot be written.
    """
    file_format = Path(path).suffix.lower()[1:]
    if file_format not in ("png", "pdf"):
        raise InputError(f"{shown(path)}: its ending does not say what to write. End it in .png or .pdf.")
    from pacmarket.report.figures import rounds_figure

    write_files({Path(path): rounds_figure(results, title)[file_format]})
