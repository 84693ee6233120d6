"""`export_outcome`: an outcome as files for spreadsheets, for printing and for calendars.

Every outcome gives the tables of who gets what and of the prices. Its *view*, which knows whether `learn` or `allocate`
made it, adds any further files.
"""

from pathlib import Path

from pacmarket.io.disk import PathLike, write_files
from pacmarket.io.formats.exports import outcome_tables
from pacmarket.model.outcome import Outcome
from pacmarket.report.rendering import DEFAULT_TITLE
from pacmarket.report.views import view_of


def export_outcome(outcome: Outcome, folder: PathLike) -> list[Path]:
    """Write who gets what and the prices, as CSV files and as one workbook.

    After `allocate` there are also lists to print and the waiting lists. A rota is added if goods have days or times,
    each player's calendar if they have dates, and the list of changes after `amend`.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        folder: Where to write.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: The outcome is the public copy, or was edited.
        OutputError: A file cannot be written.
    """
    files = exports(outcome, folder, DEFAULT_TITLE)
    write_files(files)
    return list(files)


def exports(outcome: Outcome, folder: PathLike, title: str) -> dict[Path, bytes]:
    """Return the content of each file that `export_outcome` writes, by its path. `title` heads the pages."""
    files = outcome_tables(outcome, folder)
    for path, content in view_of(outcome).printouts(title).items():
        files[Path(folder, path)] = content
    return files
