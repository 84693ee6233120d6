"""What each column of an uploaded file is taken for, so that the set-up page can show it and offer corrections.

A column's *role* is its meaning, such as "player" or "copies". The roles are needed above all for a file that was
refused, since that is when one has to be corrected. So, except for answers that were read successfully, they are
guessed here from the headers alone.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pacmarket.io.markets.listings import COLUMNS
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.model.answers import Answers
from pacmarket.model.layout import NUMBERS, ROLES
from pacmarket.util.errors import PacMarketError
from pacmarket.web.terms import Terms

# More columns than this are no help on a page.
_MAX_COLUMNS = 150
# The page offers the roles "choice 1" to "choice 10". Forms seldom ask for more choices.
_MAX_CHOICES = 10


class ColumnRole(NamedTuple):
    """One column of a file.

    Attributes:
        header: Its header.
        role: What it is taken for, or "?" if that is not known.
        roles: The roles that the organiser can choose from.
    """

    header: str
    role: str
    roles: list[str]


def column_roles(kind: str, path: Path, terms: Terms, answers: Answers | None) -> list[ColumnRole]:
    """Return the columns of a file with their roles. A file that cannot be read as a table has none.

    Args:
        kind: What the file lists: "players", "goods" or "answers".
        path: The file.
        terms: The organiser's settings, which hold their corrections so far.
        answers: The uploaded answers, if they were read successfully.
    """
    roles = _possible_roles(kind)
    if kind == "answers" and answers is not None and answers.convention.layouts:
        # The layout records the roles by which the file was really read.
        layout = answers.convention.layouts[0]
        headers_and_roles = zip(layout.headers, layout.roles, strict=True)
        return [ColumnRole(header, str(role), roles) for header, role in headers_and_roles][:_MAX_COLUMNS]

    corrections = _corrected_roles(terms)
    columns: list[ColumnRole] = []
    for header in _read_headers(path):
        if corrections.get(header):
            role = corrections[header]
        elif kind == "answers":
            role = "?"
        else:
            role = _guess_role(header, roles, columns)
        columns.append(ColumnRole(header, role, roles))
    return columns


def _possible_roles(kind: str) -> list[str]:
    """Return the roles that a column may have. For players or goods, the first is that of the column of names."""
    if kind == "answers":
        numbered_choices = [f"choice {number}" for number in range(1, _MAX_CHOICES + 1)]
        return [*(role for role in ROLES if role != "choice"), *NUMBERS, *numbered_choices]
    name_role = kind.removesuffix("s")
    return [name_role, *COLUMNS[name_role], "ignore"]


def _corrected_roles(terms: Terms) -> dict[str, str]:
    """Return the roles that the organiser has chosen by hand, by header."""
    corrections = {}
    for entry in terms.reading.get("column", ()):
        header, _, role = entry.rpartition("=")
        corrections[header] = role
    for header in terms.reading.get("ignore", ()):
        corrections[header] = "ignore"
    return corrections


def _score_as_header(cells: Sequence[str]) -> int:
    """Score a row as the header of a table of any kind: two filled cells are as good as any number."""
    return min(sum(1 for cell in cells if cell), 2)


def _read_headers(path: Path) -> list[str]:
    """Return the headers of a file's table, or none if it cannot be read."""
    any_table = headers.Kind("table", "", _score_as_header)
    try:
        return read_table(path, any_table, ReadOptions(), None).header[:_MAX_COLUMNS]
    except PacMarketError:
        return []


def _guess_role(header: str, roles: list[str], earlier_columns: list[ColumnRole]) -> str:
    """Return the first role that the header is a known word for, and that no earlier column has.

    If there is none, a first column is taken to hold the names. Any other is a "detail", which is only passed on.
    """
    spellings = [headers.key(header), headers.core(header)]
    taken_roles = [column.role for column in earlier_columns]
    for role in roles:
        if role in headers.SYNONYMS and role not in taken_roles and headers.candidates(role, spellings):
            return role
    return "detail" if earlier_columns else roles[0]
