"""Reading a table of answers by its layout: choosing the reader that suits the table's shape.

A *layout* gives each column a role, such as "player", "good" or "answer". The roles that are present tell the shape.
"""

from pacmarket.io.answers.answer_cells import Marks
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.rows import drop_rows, enforce_number_of_players
from pacmarket.io.answers.shapes.bundle_answers import read_comparisons
from pacmarket.io.answers.shapes.row_per_answer import read_row_per_answer
from pacmarket.io.answers.shapes.row_per_good import read_row_per_good
from pacmarket.io.answers.shapes.row_per_player import read_row_per_player
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.util.errors import InputError


def read_by_layout(
    table: Table, layout: Layout, context: Context, marks: Marks | None = None
) -> ParsedAnswers:
    """Return the answers in a table. Rows that are nobody's answers are first dropped from it.

    Args:
        table: The table.
        layout: Its columns' roles.
        context: The names that the answers may use, and what the organiser said about them.
        marks: The columns with the role "answer" as numbers, if guessing has read them already.

    Raises:
        InputError: If the layout lacks a role that its shape needs, or with all the problems in the cells.
    """
    n_rows_before = len(table)
    drop_rows(table, layout)
    if not len(table):
        return ParsedAnswers.without_rows()
    _require_roles(table, layout)
    if len(table) < n_rows_before:
        marks = None  # they no longer line up with the rows

    enforce_number_of_players(table, layout)
    if layout.columns_with_role("prefers"):
        parsed = read_comparisons(table, layout, context)
    elif not layout.columns_with_role("good", "bundle"):
        parsed = read_row_per_player(table, layout, context, marks)
    elif _answer_columns_name_players(layout):
        parsed = read_row_per_good(table, layout, context, marks)
    else:
        parsed = read_row_per_answer(table, layout, context, marks)
    table.raise_problems()
    return parsed._replace(rows=len(table))


def _answer_columns_name_players(layout: Layout) -> bool:
    """Return whether the answers' role says whose they are, as "answer:Ann" does."""
    first_column = layout.columns_with_role("answer")[0]
    return bool(layout.roles[first_column].name)


def _require_roles(table: Table, layout: Layout) -> None:
    """Raise `InputError` if a layout, such as one that was edited by hand, lacks a role that its shape needs."""
    if layout.columns_with_role("first", "second", "prefers"):
        needed = ["player", "first", "second", "prefers"]
    elif layout.columns_with_role("good", "bundle"):
        needed = ["answer"]  # the headers or the file's name may give the players
    else:
        needed = ["player"]
    for role in needed:
        if not layout.columns_with_role(role):
            raise InputError(
                f"{table.place}: no column has the role '{role}'. Give one with --column HEADER={role}."
            )
