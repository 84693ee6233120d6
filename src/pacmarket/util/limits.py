"""The largest input that pacmarket accepts.

Each limit is checked before the memory for the input is allocated, so that a huge or damaged file gives a clear
error and does not exhaust the machine. docs/reference/files.md lists the limits for users.
"""

from typing import NamedTuple

from pacmarket.util.errors import LimitError


class Limit(NamedTuple):
    """An upper limit on some count.

    Attributes:
        maximum: The largest count that is accepted.
        what: The noun for what is counted, for the error message.
        remedy: What the user can do about it.
    """

    maximum: int
    what: str
    remedy: str

    def enforce(self, count: int, place: str) -> None:
        """Raise `LimitError` if the count is past the limit. `place` names the input, for the message."""
        if count > self.maximum:
            raise LimitError(
                f"{place}: {count:,} {self.what} is past the limit of {self.maximum:,}. {self.remedy}"
            )


_SPLIT_MARKET = "Split the market into smaller ones."
_USE_FEWER_SAMPLES = "Use a random part of the samples."

PLAYERS = Limit(100_000, "players", _SPLIT_MARKET)
GOODS = Limit(5_000, "goods", "List identical goods once, with their number of copies, or split the market.")
ALLOCATION = Limit(20_000_000, "players x goods", _SPLIT_MARKET)
SAMPLES = Limit(5_000_000, "samples", _USE_FEWER_SAMPLES)
VALUES = Limit(100_000_000, "samples x players", _USE_FEWER_SAMPLES)
BUNDLE_CELLS = Limit(500_000_000, "samples x goods", _USE_FEWER_SAMPLES)
FILE_BYTES = Limit(600_000_000, "bytes", "Check that this is the right file, or save a part of it.")
TABLE_CELLS = Limit(50_000_000, "cells", "Delete stray cells far from the table, or save a part of it.")
TABLE_ROWS = Limit(5_001_000, "rows", "Save a part of it; a column per player needs fewer rows.")
TABLE_COLUMNS = Limit(110_000, "columns", "Check that this is the right file, with one record per line.")
WORKBOOK_BYTES = Limit(300_000_000, "unpacked bytes", "Save the sheet as CSV or Parquet.")
OUTCOME_BYTES = Limit(300_000_000, "bytes", "Check that this file was written by pacmarket.")
JSON_DEPTH = Limit(32, "levels of nesting", "Check that this file was written by pacmarket.")
RULES = Limit(10_000, "rules", "Use cohorts and tags, so that one row does the work of many.")
RULE_COUNTS = Limit(200_000, "separate counts", "Narrow the rules that hold for each good or each day.")
WITHIN_DAYS = Limit(10_000, "days", "Give a number of days, such as 7, and not a date.")
ROTA_DAYS = Limit(3_700, "days between the first good and the last", "Check the year of each date.")
RUNS = Limit(5_000_000, "runs", "Split the sweep over several folders.")

# Sums and products of numbers in this range neither overflow nor underflow to 0.
LARGEST_NUMBER = 1e100
SMALLEST_BUDGET = 1e-100


def enforce_samples(samples: int, goods: int, values_each: int, place: str) -> None:
    """Raise `LimitError` if a set of samples is too large in any way.

    Args:
        samples: How many samples there are.
        goods: How many goods the market has.
        values_each: How many values are stored with each sample.
        place: Names the input, for the message.
    """
    SAMPLES.enforce(samples, place)
    GOODS.enforce(goods, place)
    BUNDLE_CELLS.enforce(samples * goods, place)
    VALUES.enforce(samples * values_each, place)
