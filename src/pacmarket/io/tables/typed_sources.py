"""What the readers of workbooks, Parquet files and data frames share. In those sources, cells have types."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted

# A date that was typed into a cell comes with a time of midnight, and a time of day with the day on which a
# spreadsheet's calendar starts. The first group is such a date, and the second such a time.
_PADDED_DATE_OR_TIME = (
    r"^(?:([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00(?:\.0+)?|1899-12-3[01][ T]([0-9]{2}:[0-9]{2}):00)$"
)


@contextmanager
def report_damage(place: str, format_name: str) -> Iterator[None]:
    """Turn whatever a library raises in the block into an `InputError` that says the source cannot be read.

    The libraries raise errors of many kinds for a damaged file. Those written in Rust may also panic, which is
    not even an `Exception`.

    Args:
        place: How the message names the source.
        format_name: What it calls the source, such as "workbook".
    """
    try:
        yield
    except (PacMarketError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        reason = quoted(str(error).partition("\n")[0])
        raise InputError(
            f"{place}: this {format_name} cannot be read ({reason}). Save it again, or as CSV."
        ) from None


def shorten_dates_and_times(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the cells with dates like 2027-02-13 and times like 09:30, without the part that nobody typed."""
    return cells.with_columns(pl.col(pl.String).str.replace(_PADDED_DATE_OR_TIME, "${1}${2}"))
