"""The command-line flags that an error message suggests for a column, quoted so that they can be pasted."""

import shlex

from pacmarket.io.tables.table import Table
from pacmarket.util.names import printable


def column_flag(table: Table, column: int, role: str) -> str:
    """Return the flag that tells the reader what a column holds, such as `--column 'Max size=copies'`."""
    return "--column " + shlex.quote(f"{_column_reference(table, column)}={role}")


def ignore_advice(table: Table, column: int) -> str:
    """Return a sentence that says how to leave a column out.

    It is empty for a column of conflicts, such as reviewers' conflicts of interest, which must not be ignored.
    """
    if "conflict" in table.header[column].casefold():
        return ""
    reference = shlex.quote(_column_reference(table, column))
    return f"If it is only a remark, leave it out with --ignore {reference} or call it 'note'."


def _column_reference(table: Table, column: int) -> str:
    """Return a column's header, or its position such as `#3` if the header would not work in a flag."""
    header = table.header[column]
    can_be_typed = header != "" and not header.startswith("-") and printable(header) == header
    if can_be_typed and table.header.count(header) == 1:
        return header
    return f"#{column + 1}"
