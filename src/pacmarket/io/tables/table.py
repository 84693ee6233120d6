"""The one reader behind every command: any source becomes a table whose problems name their row and column."""

import copy
import difflib
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pacmarket.io.disk import read_bytes, shown
from pacmarket.io.tables import headers, typed
from pacmarket.io.tables.delimited import read_delimited
from pacmarket.io.tables.forks import require_own_process
from pacmarket.io.tables.grid import Grid
from pacmarket.io.tables.numerals import read_column
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems, warn
from pacmarket.util.names import count_with_noun, quoted, tidy_name

# A spreadsheet takes such text for a formula, unless an apostrophe stands before it.
FORMULA = re.compile(r"'*[=+\-@]")


# A header that is this like a known one, by difflib's measure, is taken for a slip.
MISSPELT = 0.85


def read_table(
    source: Any,
    kind: headers.Kind,
    options: ReadOptions,
    sheet: str | None,
    known: Collection[str] = (),
    columns: Sequence[str] = (),
) -> "Table":
    """A file's content says what format it has, whatever its name. `known` names help to tell its encoding."""
    require_own_process()
    if not isinstance(source, str | os.PathLike):
        return Table(typed.read_frame(source, kind), options)
    return table_of(
        read_bytes(source, limits.FILE_BYTES), shown(source), kind, options, sheet, known, columns
    )


def table_of(
    data: bytes,
    place: str,
    kind: headers.Kind,
    options: ReadOptions,
    sheet: str | None,
    known: Collection[str] = (),
    columns: Sequence[str] = (),
) -> "Table":
    """A table from a file's bytes, whose start says what format it has."""
    require_own_process()
    if data.startswith(b"PK\x03\x04") or (
        data.startswith(typed.OLD_WORKBOOK) and "Workbook".encode("utf-16-le") in data
    ):
        return Table(typed.read_workbook(data, place, kind, sheet), options)
    if data.startswith(b"PAR1"):
        return Table(typed.read_parquet(data, place, kind), options)
    if data.startswith(typed.OLD_WORKBOOK):
        raise InputError(
            f"{place}: this is a very old or password-protected workbook. Save it as plain xlsx or CSV."
        )
    return Table(read_delimited(data, place, kind, options.encoding, known, columns), options)


def as_name(cell: str) -> str:
    """A cell as a name, without the apostrophe that keeps it from being a formula."""
    name = tidy_name(cell)
    if name.startswith("'") and FORMULA.match(name):
        return name[1:]
    return name


class Table:
    """Problems are collected as columns are read, so that `finish` can report them together."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self.place = grid.place
        self.options = options
        self.header = [as_name(cell) for cell in grid.header]
        self.keys = [headers.key(cell) for cell in self.header]
        self.used: set[int] = set()
        self.notes: list[str] = []  # how it was understood, where that is not plain
        self.renamed: set[str] = set()  # the `--column` flags that have been followed
        self.header_row = grid.header_row
        self.above = grid.above
        self._leave_out()
        self._absent: list[str] = []
        self._problems: list[tuple[int, str]] = []
        self._problem_count = 0
        self._delimiter = grid.delimiter
        self._marks: Counter[str] = Counter()

        cells = grid.cells.with_columns(pl.col(pl.String).str.strip_chars().fill_null(""))
        filled = np.zeros(len(cells), bool)
        for column in cells:
            filled |= (column != "" if column.dtype == pl.String else column.is_not_null()).to_numpy()
        self._cells = cells.filter(pl.Series(filled))
        self.rows = grid.rows[filled]
        self._exact = None
        if grid.exact is not None:
            self._exact = grid.exact.filter(pl.Series(filled))
        if not grid.may_stack_headers:
            self.warn_of_title()

    def warn_of_title(self) -> None:
        """Say that rows above the header were skipped, if any were."""
        if self.above:
            title = " ".join(cell for cell in self.above[0] if cell.strip())
            self.warn(
                f"{count_with_noun(len(self.above), 'row')} above the header skipped, starting with {quoted(title)}."
            )

    def _leave_out(self) -> None:
        ignored = {tidy_name(name).casefold() for name in self.options.ignore}
        self.used |= {
            at for at, header in enumerate(self.header) if {header.casefold(), f"#{at + 1}"} & ignored
        }

    def matching(self, wanted: str, *, by_position: bool = True) -> list[int]:
        """The columns with this header; or else at this position, or with a header that fits this pattern."""
        wanted = tidy_name(wanted).casefold()
        plain = [header.casefold() for header in self.header]
        if wanted in plain:
            return [at for at, header in enumerate(plain) if header == wanted]
        if (span := re.fullmatch(r"#?(\d+)(?:-(\d+))?", wanted)) and by_position:
            return [at for at in range(len(plain)) if int(span[1]) <= at + 1 <= int(span[2] or span[1])]
        pattern = ".*".join(map(re.escape, wanted.split("*")))
        return [at for at, header in enumerate(plain) if re.fullmatch(pattern, header)]

    def rename(self, known: Collection[str]) -> None:
        """Give the columns that `--column` names the meaning that it says, if that is a known one."""
        for given in self.options.column:
            wanted, _, name = given.rpartition("=")
            if name.strip() in known:
                for at in self.matching(wanted, by_position=False):
                    self.keys[at] = headers.key(name)
                    self.renamed.add(given)

    def lose_header(self) -> None:
        """Take the header for the first row, and call the columns by their positions."""
        first = pl.DataFrame([[cell] for cell in self.header], self._cells.columns, orient="col")
        texts = pl.DataFrame([self.text(at) for at in range(len(self.header))])
        self._cells = pl.concat([first, texts])
        self._exact = None
        self.rows = np.append(self.header_row, self.rows)
        self.header_row = 0
        self.relabel([f"#{at + 1}" for at in range(len(self.header))], 0)
        self.keys = [""] * len(self.header)

    def without(self, columns: Iterable[int]) -> "Table":
        """A copy of a table that has not been read yet, in which nothing can claim these columns."""
        table = copy.copy(self)
        table.used = self.used | set(columns)
        table.notes = list(self.notes)
        table._absent = []
        table._problems = []
        table._marks = Counter()
        return table

    def relabel(self, header: Sequence[str], skipped: int) -> None:
        """Take another header, and drop the first rows."""
        self.header = [as_name(cell) for cell in header]
        self.keys = [headers.key(cell) for cell in self.header]
        self.keep(np.arange(len(self)) >= skipped)
        self._leave_out()

    def keep(self, rows: Bools) -> None:
        """Drop every row that is not marked."""
        self._cells = self._cells.filter(rows)
        self.rows = self.rows[rows]
        if self._exact is not None:
            self._exact = self._exact.filter(rows)

    @property
    def stem(self) -> str:
        """The file's name without its folder or ending."""
        return as_name(Path(self.place.partition(", sheet ")[0]).stem)

    def row(self, at: int) -> list[str]:
        """One row's cells as text."""
        return ["" if cell is None else str(cell) for cell in self._cells.row(at)]

    @property
    def unused(self) -> list[int]:
        """The columns that hold something, and that nothing has claimed."""
        return [at for at in range(len(self.header)) if at not in self.used and (self.text(at) != "").any()]

    def __len__(self) -> int:
        return len(self.rows)

    def warn(self, message: str) -> None:
        """Warn, naming this table."""
        warn(f"{self.place}: {message}")

    def complain(self, where: Bools | Ints, column: int, cause: str) -> None:
        """Record a problem with these cells. `{}` at the start of `cause` stands for the cell's text."""
        if where.dtype == bool:
            rows = np.flatnonzero(where)
        else:
            rows = where
        self._problem_count += len(rows)
        for at in rows[:SHOWN_PROBLEMS].tolist():
            if cause.startswith("{}"):
                text = quoted(self._cells[at, column]) + cause[2:]
            else:
                text = cause
            place = f"{self.place}, row {self.rows[at]}, column {quoted(self.header[column])}"
            self._problems.append((int(self.rows[at]), f"{place}: {text}"))

    def complain_of_header(self, column: int, cause: str) -> None:
        """Record a problem with a column's header."""
        self._problem_count += 1
        self._problems.append((-1, f"{self.place}, header, column {column + 1}: {cause}"))

    def complain_by_code(self, codes: Ints, column: int, causes: dict[int, str]) -> None:
        """Record each cause once, at the first row with its code from `distinct`, so that none crowds out others."""
        found, first, counts = np.unique(codes, return_index=True, return_counts=True)
        faulty = np.flatnonzero(np.isin(found, list(causes)))
        faulty = faulty[np.argsort(first[faulty])]
        for at in faulty[:SHOWN_PROBLEMS]:
            more = ""
            if counts[at] > 1:
                more = f" Likewise in {count_with_noun(counts[at] - 1, 'more row')}."
            self.complain(first[[at]], column, causes[found[at]] + more)
        self._problem_count += len(faulty[SHOWN_PROBLEMS:])

    def complain_by_text(self, texts: Sequence[str], column: int, causes: dict[str, str]) -> None:
        """Record each cause once, at the first row that has its text."""
        codes = {text: code for code, text in enumerate(causes)}
        if causes:
            self.complain_by_code(
                np.array([codes.get(text, -1) for text in texts]), column, dict(enumerate(causes.values()))
            )

    def find(self, name: str) -> int | None:
        """Claim the column that has this meaning, if there is one."""
        found = [at for at in headers.candidates(name, self.keys) if at not in self.used]
        if not found and name not in ("player", "good", "bundle", "value"):
            cores = [
                "" if at in self.used or self.keys[at] != headers.key(header) else headers.core(header)
                for at, header in enumerate(self.header)
            ]
            found = headers.candidates(name, cores)
        if len(found) > 1:
            raise InputError(
                f"{self.place}, header: the columns {' and '.join(quoted(self.header[at]) for at in found[:3])} "
                f"could each be the {name}. Call one of them '{name}', and rename the others."
            )
        self.used.update(found)
        if not found:
            self._absent.append(name)
        if found:
            return found[0]
        return None

    def need(self, name: str) -> int:
        """Claim the column that has this meaning, which must be there."""
        column = self.find(name)
        if column is None:
            raise InputError(
                f"{self.place}, header: there is no column for the {name}. Add one called '{name}'."
            )
        return column

    def text(self, column: int) -> pl.Series:
        """A column's cells as text."""
        cells = self._cells.to_series(column)
        if cells.dtype.is_float():
            return cells.cast(pl.String).str.replace(r"\.0$", "").fill_null("")
        return cells.cast(pl.String).fill_null("")

    def distinct(self, column: int) -> tuple[list[str], Ints]:
        """The column's different cells as names, in order of appearance, and each row's position among them."""
        positions: dict[str, int] = {}
        codes = np.array([positions.setdefault(cell, len(positions)) for cell in self.text(column)], np.int64)
        names: dict[str, int] = {}
        merged = np.array([names.setdefault(as_name(cell), len(names)) for cell in positions], np.int64)
        return list(names), merged[codes]

    def names(self, column: int, kind: str) -> list[str]:
        """A column that gives each row a name of its own."""
        names, codes = self.distinct(column)
        first = np.unique(codes, return_index=True)[1]
        blank = codes == (names.index("") if "" in names else -1)
        self.complain(blank, column, f"the name is missing. Name the {kind}, or delete the row.")
        again = np.where((first[codes] != np.arange(len(codes))) & ~blank, codes, -1)
        causes = {
            code: f"{{}} is also in row {self.rows[first[code]]}. List each {kind} once."
            for code in set(again.tolist()) - {-1}
        }
        self.complain_by_code(again, column, causes)
        return [names[code] for code in codes]

    def mostly_numbers(self, column: int) -> bool:
        """Whether more than half of a column's first filled cells are numbers."""
        cells = self.text(column).filter(self.text(column) != "").head(200)
        return bool(cells.str.contains(r"^[-+]?[0-9][0-9., ]*([eE][-+]?[0-9]+)?$").sum() * 2 > len(cells))

    def numbers(
        self, columns: Sequence[int], signed: bool = False, words: Collection[str] = ()
    ) -> tuple[Floats, Bools]:
        """(rows, columns), NaN where blank or unreadable; and where they are blank, or one of the `words`.

        The columns are read together, since any one cell can show which decimal mark the file uses.
        """
        values = np.empty((len(self), len(columns)))
        blank = np.empty((len(self), len(columns)), bool)
        doubts = {}
        for at, column in enumerate(columns):
            exact = None
            if self._exact is not None:
                exact = self._exact.to_series(column)
            cells = self._cells.to_series(column)
            if words and cells.dtype == pl.String:
                cells = cells.replace(list(words), "")
            reading = read_column(cells, exact)
            values[:, at] = reading.values
            blank[:, at] = reading.blank
            doubts[at] = reading.doubtful
            self._marks += reading.marks
        decimal = self.options.decimal or next((mark for mark, _ in (+self._marks).most_common(1)), None)
        for at, column in enumerate(columns):
            rows, point, comma = doubts[at]
            if decimal == ",":
                chosen = comma
            else:
                chosen = point
            values[rows, at] = chosen
            neither = np.isnan(point) & np.isnan(comma)
            self.complain(rows[neither], column, "{} is not a number. Write a plain number, without units.")
            self.complain(
                rows[np.isnan(chosen) & ~neither],
                column,
                f"{{}} does not go with the decimal mark '{decimal}' of the file's other numbers, or of --decimal. "
                "Write all its numbers in one way.",
            )
            if decimal is None:
                # 1,234 is always in doubt; 1.234 only in a file with semicolons, as decimal commas come with.
                self.complain(
                    rows[
                        ~neither & (point != comma) & ((abs(point) > abs(comma)) | (self._delimiter == ";"))
                    ],
                    column,
                    "{} is ambiguous: its mark may be a decimal mark or a thousands separator. "
                    "Say which mark is the decimal one, with --decimal point or --decimal comma.",
                )
            self.complain(
                (values[:, at] < 0) & (not signed), column, "{} is negative. Give a number, 0 or more."
            )
            self.complain(
                abs(values[:, at]) > limits.LARGEST_NUMBER, column, "{} is too large. Give a finite number."
            )
        self._refuse_totals(values)
        values[((values < 0) & (not signed)) | (abs(values) > limits.LARGEST_NUMBER)] = np.nan
        return values, blank

    def _refuse_totals(self, values: Floats) -> None:
        """A last row of sums would otherwise pass for one more player, good or sample."""
        if len(self) > 2:
            labels = [
                at for at, cell in enumerate(self._cells.row(-1)) if headers.key(str(cell)) in headers.TOTALS
            ]
            with np.errstate(invalid="ignore", over="ignore"):
                if labels and np.isclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-3, atol=0).any():
                    cause = "{} heads the sums of the rows above. Delete this row."
                    self.complain(np.array([len(self) - 1]), labels[0], cause)

    def refuse(self) -> None:
        """Raise one error for the problems recorded so far, if there are any."""
        raise_problems(
            [message for _, message in sorted(self._problems, key=lambda problem: problem[0])],
            self._problem_count,
        )

    def finish(self) -> None:
        """Raise all the problems found, or else say which columns were not used."""
        ignored = self.unused
        absent = {
            synonym: name for name in self._absent for synonym in headers.SYNONYMS[name] if len(synonym) > 4
        }
        for at in (at for at in ignored if self.keys[at] not in headers.MORE_THINGS.split()):
            for close in difflib.get_close_matches(self.keys[at], absent, n=1, cutoff=MISSPELT):
                cause = f"{quoted(self.header[at])} is unknown. Did you mean '{absent[close]}'? Rename the column."
                self.complain_of_header(at, cause)
        self.refuse()
        self.warn_unused(ignored)

    def warn_unused(self, columns: Sequence[int]) -> None:
        """Say that these columns were not used."""
        if columns:
            self.warn(
                f"{count_with_noun(len(columns), 'column')} not used: {some(self.header[at] for at in columns)}."
            )


def some(names: Iterable[object]) -> str:
    """The first few names, for a message."""
    listed = [quoted(name) if isinstance(name, str) else str(name) for name in names]
    return ", ".join(listed[:6]) + (", ..." if len(listed) > 6 else "")


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts g2 before g10."""
    parts = re.split(r"([0-9]+)", name)
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if at % 2 else (0, part) for at, part in enumerate(parts)
    ] + [(-1, name)]
