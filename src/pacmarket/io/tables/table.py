"""A table that is being read: it hands out its columns, and collects the problems that are found in them.

The reader of each kind of file goes through the same steps:

1. It *claims* the columns that it knows, with `claim` or `require`. A claimed column counts as used.
2. It reads their cells, and records what is wrong with `add_problem` and the like, without stopping.
3. It calls `finish`. That raises one error for all the problems, so that the user can mend them in one go, or
   else warns of the columns that were not used, so that nothing is dropped in silence.

Columns and rows are given by their positions from 0. Messages use the headers and the row numbers that the user sees.
"""

import copy
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from pacmarket.io.tables import headers
from pacmarket.io.tables.cell_names import as_name, list_briefly
from pacmarket.io.tables.grid import Grid
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems, warn
from pacmarket.util.names import count_with_noun, quoted, tidy_name

# For these columns, words such as 'student' or 'course' are the meaning, and must not be dropped as fillers.
_MATCHED_BY_WHOLE_KEY = ("player", "good", "bundle", "value")
# This many of a column's cells are enough to tell whether it holds numbers.
_CELLS_TESTED = 200
_LIKE_A_NUMBER = r"^[-+]?[0-9][0-9., ]*([eE][-+]?[0-9]+)?$"
# Problems are listed by row, and those of the header come first.
_HEADER_ORDER = -1


class _Problem(NamedTuple):
    """One line of the error, and the number of the row that it is about."""

    row_number: int
    message: str


class Table:
    """A header and the rows below it, without empty rows and without spaces around cells.

    Attributes:
        place: How messages name the file, and its sheet if it has several.
        options: What the user said about the files.
        header: The text above each column.
        keys: Each header without its case, spaces and punctuation, which is how it is looked up.
        row_numbers: The number under which the user sees each row.
        header_row: The number of the header's row, or 0 if the header is not a row of the source.
        rows_above: The rows above the header, such as a title.
        delimiter: What separates the cells, if the source is a text file.
        used: The columns that have been claimed, or that the user said to ignore.
        followed_flags: The `--column` flags that have been applied to this table.
        notes: Phrases that tell the user how the table was understood, where that is not obvious.
        decimal_marks: For "." and ",", how many cells so far can be read only with that as the decimal mark.
    """

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.place = grid.place
        self.options = options
        self.header_row = grid.header_row
        self.rows_above = grid.rows_above
        self.delimiter = grid.delimiter
        self.used: set[int] = set()
        self.followed_flags: set[str] = set()
        self.notes: list[str] = []
        self.decimal_marks: Counter[str] = Counter()
        self._missing_columns: list[str] = []  # the standard names that were asked for in vain
        self._problems: list[_Problem] = []
        self._n_problems = 0  # with those that got no message, since there are too many to show
        self._set_header(grid.header)

        self.row_numbers = grid.row_numbers
        self._cells = grid.cells.with_columns(pl.col(pl.String).str.strip_chars().fill_null(""))
        self._sheet_numbers = grid.sheet_numbers
        self.keep_rows(_find_filled_rows(self._cells))
        if not grid.may_stack_headers:
            self.warn_of_title()

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def stem(self) -> str:
        """The file's name without its folder or ending."""
        return as_name(Path(self.place.partition(", sheet ")[0]).stem)

    # Changing the header and the rows

    def _set_header(self, header: Sequence[str]) -> None:
        """Store a header and its keys, and mark the columns that the user said to ignore as used."""
        self.header = [as_name(cell) for cell in header]
        self.keys = [headers.key(cell) for cell in self.header]
        ignored = {tidy_name(name).casefold() for name in self.options.ignore}
        for column, text in enumerate(self.header):
            if text.casefold() in ignored or f"#{column + 1}" in ignored:
                self.used.add(column)

    def replace_header(self, header: Sequence[str], n_dropped_rows: int = 0) -> None:
        """Take another header, and drop so many of the first rows, which were part of it."""
        self._set_header(header)
        self.keep_rows(np.arange(len(self)) >= n_dropped_rows)

    def demote_header(self) -> None:
        """Make the header the first row of data, and call the columns #1, #2 and so on."""
        width = len(self.header)
        first_row = pl.DataFrame([[cell] for cell in self.header], self._cells.columns, orient="col")
        other_rows = pl.DataFrame([self.text(column) for column in range(width)])
        self._cells = pl.concat([first_row, other_rows])
        self._sheet_numbers = None
        self.row_numbers = np.append(self.header_row, self.row_numbers)
        self.header_row = 0
        self.replace_header([f"#{column + 1}" for column in range(width)])
        self.keys = [""] * width

    def keep_rows(self, rows: Bools) -> None:
        """Drop every row that is not marked."""
        self._cells = self._cells.filter(rows)
        self.row_numbers = self.row_numbers[rows]
        if self._sheet_numbers is not None:
            self._sheet_numbers = self._sheet_numbers.filter(rows)

    def copy_without(self, columns: Iterable[int]) -> "Table":
        """Return a copy for a trial reading, in which these columns count as used and so cannot be claimed."""
        table = copy.copy(self)
        table.used = self.used | set(columns)
        table.notes = list(self.notes)
        table.decimal_marks = Counter()
        table._missing_columns = []
        table._problems = []
        return table

    # Finding and claiming columns

    def columns_matching(self, reference: str, *, by_position: bool = True) -> list[int]:
        """Return the columns that the user means by the left side of a `--column` flag.

        Args:
            reference: A header, in any case. Failing that, a position from 1 such as "3", "#3" or "3-5", or
                else a pattern in which `*` stands for any text.
            by_position: Whether positions are accepted.
        """
        reference = tidy_name(reference).casefold()
        texts = [text.casefold() for text in self.header]
        if reference in texts:
            return [column for column, text in enumerate(texts) if text == reference]
        span = re.fullmatch(r"#?(\d+)(?:-(\d+))?", reference)
        if span and by_position:
            first = int(span[1])
            last = int(span[2] or span[1])
            return [column for column in range(len(texts)) if first <= column + 1 <= last]
        pattern = ".*".join(map(re.escape, reference.split("*")))
        return [column for column, text in enumerate(texts) if re.fullmatch(pattern, text)]

    def apply_column_flags(self, names: Collection[str]) -> None:
        """Follow each flag `--column HEADER=NAME` with one of these names, so that `claim` finds that column."""
        for flag in self.options.column:
            reference, _, name = flag.rpartition("=")
            if name.strip() in names:
                for column in self.columns_matching(reference, by_position=False):
                    self.keys[column] = headers.key(name)
                    self.followed_flags.add(flag)

    def claim(self, name: str) -> int | None:
        """Return the unused column that has this standard name or a synonym, and mark it as used.

        Returns:
            The column, or None if there is none.

        Raises:
            InputError: If several columns fit equally well.
        """
        columns = [column for column in headers.candidates(name, self.keys) if column not in self.used]
        if not columns and name not in _MATCHED_BY_WHOLE_KEY:
            columns = headers.candidates(name, self._keys_without_fillers())
        if not columns:
            self._missing_columns.append(name)
            return None
        if len(columns) > 1:
            rivals = " and ".join(quoted(self.header[column]) for column in columns[:3])
            raise InputError(
                f"{self.place}, header: the columns {rivals} "
                f"could each be the {name}. Call one of them '{name}', and rename the others."
            )
        self.used.add(columns[0])
        return columns[0]

    def _keys_without_fillers(self) -> list[str]:
        """Return keys such as 'capacity' for 'Enrl Capacity'. A used or renamed column gets an empty key."""
        keys = []
        for column, text in enumerate(self.header):
            is_available = column not in self.used and self.keys[column] == headers.key(text)
            keys.append(headers.core(text) if is_available else "")
        return keys

    def require(self, name: str) -> int:
        """Claim the column that has this standard name, or raise `InputError` if there is none."""
        column = self.claim(name)
        if column is None:
            raise InputError(
                f"{self.place}, header: there is no column for the {name}. Add one called '{name}'."
            )
        return column

    @property
    def unused(self) -> list[int]:
        """The columns that hold something, and that nothing has claimed."""
        return [
            column for column in range(len(self.header)) if column not in self.used and self.has_text(column)
        ]

    # Reading cells

    def cells(self, column: int) -> pl.Series:
        """Return a column in its own type, which is text unless the source gave it a type of number."""
        return self._cells.to_series(column)

    def sheet_numbers(self, column: int) -> pl.Series | None:
        """Return a workbook's column as numbers in full precision, or None for any other source."""
        if self._sheet_numbers is None:
            return None
        return self._sheet_numbers.to_series(column)

    def text(self, column: int) -> pl.Series:
        """Return a column's cells as text, with "" for a blank and "7" for the float 7.0."""
        cells = self.cells(column)
        if cells.dtype.is_float():
            return cells.cast(pl.String).str.replace(r"\.0$", "").fill_null("")
        return cells.cast(pl.String).fill_null("")

    def row(self, position: int) -> list[str]:
        """Return one row's cells as text."""
        return ["" if cell is None else str(cell) for cell in self._cells.row(position)]

    def blank_rows(self, column: int) -> Bools:
        """Return for each row whether its cell in this column is blank."""
        return (self.text(column) == "").to_numpy()

    def has_text(self, column: int) -> bool:
        """Return whether any cell of a column is filled."""
        return (self.text(column) != "").any()

    def is_mostly_numbers(self, column: int) -> bool:
        """Return whether more than half of a column's first filled cells are numbers."""
        cells = self.text(column)
        filled = cells.filter(cells != "").head(_CELLS_TESTED)
        return bool(filled.str.contains(_LIKE_A_NUMBER).sum() * 2 > len(filled))

    def distinct_names(self, column: int) -> tuple[list[str], Ints]:
        """Return a column's different cells as tidy names, in order of appearance, and each row's *code*.

        A code is a position in that list. With it, a reader handles each text once, however many rows have it.
        """
        cell_codes: dict[str, int] = {}
        codes = np.array(
            [cell_codes.setdefault(cell, len(cell_codes)) for cell in self.text(column)], np.int64
        )
        # Cells that differ only in their spacing are one name.
        name_codes: dict[str, int] = {}
        merged = np.array(
            [name_codes.setdefault(as_name(cell), len(name_codes)) for cell in cell_codes], np.int64
        )
        return list(name_codes), merged[codes]

    # Recording and reporting problems

    def add_problem(self, rows: Bools | Ints, column: int, cause: str) -> None:
        """Record a problem with some cells of a column.

        Args:
            rows: The rows, as a mask or as positions. If there are none, nothing is recorded.
            column: The column.
            cause: What is wrong, and the remedy. `{}` at its start stands for the cell's text.
        """
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        self._n_problems += len(positions)
        for row in positions[:SHOWN_PROBLEMS].tolist():
            message = cause
            if cause.startswith("{}"):
                message = quoted(self._cells[row, column]) + cause.removeprefix("{}")
            number = int(self.row_numbers[row])
            place = f"{self.place}, row {number}, column {quoted(self.header[column])}"
            self._problems.append(_Problem(number, f"{place}: {message}"))

    def add_header_problem(self, column: int, cause: str) -> None:
        """Record a problem with a column's header."""
        self._n_problems += 1
        self._problems.append(_Problem(_HEADER_ORDER, f"{self.place}, header, column {column + 1}: {cause}"))

    def add_problems_by_code(self, codes: Ints, column: int, causes: Mapping[int, str]) -> None:
        """Record each cause once, at the first row that has it, so that no repeated mistake crowds out others.

        Args:
            codes: A code for each row, such as those from `distinct_names`.
            column: The column.
            causes: What is wrong, for each faulty code.
        """
        distinct_codes, first_rows, counts = np.unique(codes, return_index=True, return_counts=True)
        faulty = np.flatnonzero(np.isin(distinct_codes, list(causes)))
        faulty = faulty[np.argsort(first_rows[faulty])]
        for index in faulty[:SHOWN_PROBLEMS]:
            cause = causes[distinct_codes[index]]
            if counts[index] > 1:
                cause += f" Likewise in {count_with_noun(counts[index] - 1, 'more row')}."
            self.add_problem(first_rows[[index]], column, cause)
        self._n_problems += len(faulty[SHOWN_PROBLEMS:])

    def add_problems_by_text(self, texts: Sequence[str], column: int, causes: Mapping[str, str]) -> None:
        """Do as `add_problems_by_code`, given a text for each row and a cause for each faulty text."""
        if causes:
            code_of = {text: code for code, text in enumerate(causes)}
            codes = np.array([code_of.get(text, -1) for text in texts])
            self.add_problems_by_code(codes, column, dict(enumerate(causes.values())))

    def raise_problems(self) -> None:
        """Raise one `InputError` for the problems recorded so far, if there are any."""
        in_order = sorted(self._problems, key=lambda problem: problem.row_number)
        raise_problems([problem.message for problem in in_order], self._n_problems)

    def finish(self) -> None:
        """Raise one `InputError` for all the problems, or else warn of the columns that were not used."""
        unused = self.unused
        self._add_misspelt_headers(unused)
        self.raise_problems()
        self.warn_unused(unused)

    def _add_misspelt_headers(self, unused: Sequence[int]) -> None:
        """Record a problem for each unused header that is nearly the name of a column that was not found."""
        missing = {synonym: name for name in self._missing_columns for synonym in headers.long_synonyms(name)}
        for column in unused:
            key = self.keys[column]
            if key in headers.OTHER_GOOD_WORDS.split():
                continue  # 'session' is a word of its own, and no misspelling of 'session_of'
            for synonym in difflib.get_close_matches(
                key, missing, n=1, cutoff=headers.MISSPELLING_SIMILARITY
            ):
                self.add_header_problem(
                    column,
                    f"{quoted(self.header[column])} is unknown. "
                    f"Did you mean '{missing[synonym]}'? Rename the column.",
                )

    def warn(self, message: str) -> None:
        """Issue a warning that starts with this table's place."""
        warn(f"{self.place}: {message}")

    def warn_of_title(self) -> None:
        """Warn that the rows above the header were skipped, if there are any."""
        if self.rows_above:
            rows = count_with_noun(len(self.rows_above), "row")
            title = " ".join(cell for cell in self.rows_above[0] if cell.strip())
            self.warn(f"{rows} above the header skipped, starting with {quoted(title)}.")

    def warn_unused(self, columns: Sequence[int]) -> None:
        """Warn that these columns were not used, if there are any."""
        if columns:
            names = list_briefly(self.header[column] for column in columns)
            self.warn(f"{count_with_noun(len(columns), 'column')} not used: {names}.")


def _find_filled_rows(cells: pl.DataFrame) -> Bools:
    """Return for each row whether any of its cells holds something."""
    is_filled = np.zeros(len(cells), bool)
    for column in cells:
        if column.dtype == pl.String:
            is_filled |= (column != "").to_numpy()
        else:
            is_filled |= column.is_not_null().to_numpy()
    return is_filled
