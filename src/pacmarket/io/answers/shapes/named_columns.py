"""The columns of a grid of ratings or ranks, each of which belongs to one good, or each to one player."""

from collections.abc import Sequence

from pacmarket.io.answers.roster import Roster
from pacmarket.io.tables.advice import ignore_advice
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.util.names import quoted

# Of a long list of names, this many at each end are shown, since that is where a stray column mostly stands.
_NAMES_AT_EACH_END = 3


def match_answer_columns(table: Table, layout: Layout, roster: Roster) -> dict[str, int]:
    """Return each column with the role "answer", by the name of its good or player.

    The name is the one in the column's role, as in "answer:Clay", or else its header.

    Raises:
        InputError: If a name is not in the roster, or has two columns.
    """
    answer_columns = layout.columns_with_role("answer")
    texts = [layout.roles[column].name or table.header[column] for column in answer_columns]
    columns: dict[str, int] = {}
    for column, text, name in zip(answer_columns, texts, roster.resolve(texts), strict=True):
        if name is None:
            table.add_header_problem(column, f"{roster.unknown_message(text)} {ignore_advice(table, column)}")
        elif name in columns:
            table.add_header_problem(
                column, f"{quoted(table.header[column])} is repeated. Give each {roster.kind} one column."
            )
        else:
            columns[name] = column
    if len(columns) < len(answer_columns):
        table.raise_problems()
    return columns


def describe_unlisted_names(names: Sequence[str], roster: Roster) -> str:
    """Return the columns' names in brackets, after a space, or "" if they were checked against a list.

    With no list to go by, any column of numbers counts as a good or a player, so the user should see which did.
    """
    if roster.known or not names:
        return ""
    texts = [quoted(name) for name in names]
    if len(texts) > 2 * _NAMES_AT_EACH_END + 1:
        texts[_NAMES_AT_EACH_END:-_NAMES_AT_EACH_END] = ["..."]
    return f" ({', '.join(texts)})"
