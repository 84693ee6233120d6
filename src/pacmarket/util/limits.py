"""The largest input that pacmarket accepts. Each limit is checked before the memory is taken."""

from typing import NamedTuple

from pacmarket.util.errors import LimitError


class Limit(NamedTuple):
    maximum: int
    what: str
    remedy: str

    def enforce(self, count: int, place: str) -> None:
        """Refuse a count that is past the limit."""
        if count > self.maximum:
            raise LimitError(
                f"{place}: {count:,} {self.what} is past the limit of {self.maximum:,}. {self.remedy}"
            )


_SPLIT = "Split the market into smaller ones."
_FEWER = "Use a random part of the samples."

PLAYERS = Limit(100_000, "players", _SPLIT)
GOODS = Limit(5_000, "goods", "List identical goods once, with their number of copies, or split the market.")
ALLOCATION = Limit(20_000_000, "players x goods", _SPLIT)
SAMPLES = Limit(5_000_000, "samples", _FEWER)
VALUES = Limit(100_000_000, "samples x players", _FEWER)
BUNDLE_CELLS = Limit(500_000_000, "samples x goods", _FEWER)
FILE_BYTES = Limit(600_000_000, "bytes", "Check that this is the right file, or save a part of it.")
TABLE_CELLS = Limit(50_000_000, "cells", "Delete stray cells far from the table, or save a part of it.")
TABLE_ROWS = Limit(5_001_000, "rows", "Save a part of it; a column per player needs fewer rows.")
TABLE_COLUMNS = Limit(110_000, "columns", "Check that this is the right file, with one record per line.")
WORKBOOK_BYTES = Limit(300_000_000, "unpacked bytes", "Save the sheet as CSV or Parquet.")
OUTCOME_BYTES = Limit(300_000_000, "bytes", "Check that this file was written by pacmarket.")
JSON_DEPTH = Limit(32, "levels of nesting", "Check that this file was written by pacmarket.")
RUNS = Limit(5_000_000, "runs", "Split the sweep over several folders.")

# Sums and products of numbers in this range neither overflow nor vanish.
LARGEST_NUMBER = 1e100
SMALLEST_BUDGET = 1e-100


def enforce_samples(samples: int, goods: int, values_each: int, place: str) -> None:
    """Enforce every limit that bears on a set of samples."""
    SAMPLES.enforce(samples, place)
    GOODS.enforce(goods, place)
    BUNDLE_CELLS.enforce(samples * goods, place)
    VALUES.enforce(samples * values_each, place)
