"""Guessing which columns of a table of answers name the people who answered.

Each column is scored: first by how many of its cells are in the list of players, then by whether it is mostly
filled, then by its header, and then by how well its cells tell the rows apart. The best becomes the players'
column. Two columns are joined if they are a first and a last name. Each function works on a `Columns`, which
holds the table and the roles that it has so far.
"""

from pacmarket.io.answers.guessing.columns import Columns
from pacmarket.io.answers.guessing.framing import is_an_address
from pacmarket.io.answers.header_wording import BEFORE_A_GOOD, place_in
from pacmarket.io.answers.vocabulary import has_word, is_header
from pacmarket.io.tables import headers
from pacmarket.io.tables.cell_names import as_name
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# The share of names that differ, given that a few people answer twice.
_NEARLY_ALL = 0.9
_NO_COLUMN = (
    "there is no column for the player. Add one called 'player', or name it with --column HEADER=player."
)


def guess_players(columns: Columns) -> None:
    """Give the role "player" to one column, or to two that make up a name, unless some column has it already.

    Raises:
        InputError: If no column plausibly names people.
    """
    if columns.having("player"):
        return
    context = columns.context
    free = [at for at in columns.free if not context.goods.has(columns.header[at]) or at == 0]
    best = max(free, key=lambda at: _merit(columns, at, free[0]), default=None)
    if best is None or not _is_plausible(columns, best, free[0]):
        empty = [at for at in columns.open if _is_for_names(columns.header[at]) and at not in free]
        if empty:
            raise InputError(
                f"{columns.table.place}, column {quoted(columns.header[empty[0]])}: it is empty. Fill in "
                "who gave each row."
            )
        raise InputError(f"{columns.table.place}, header: {_NO_COLUMN}")
    firsts, lasts = (
        [at for at in free if is_header(columns.header[at], part)] for part in ("first name", "last name")
    )
    if firsts and not lasts:
        # German forms ask for 'Vorname' and 'Name'.
        lasts = [at for at in free if columns.table.keys[at] == "name"]
    chosen = [best]
    if firsts and lasts:
        whole = [firsts[0], lasts[0]]
        if _listed(columns, whole) >= _listed(columns, chosen) and (best in whole or context.players.known):
            chosen = whole
    for order, at in enumerate(chosen, 1):
        columns.give([at], "player", str(order) if len(chosen) > 1 else "")


def complete_names(columns: Columns) -> None:
    """Add a neighbouring column to the players' names, if names repeat and that column tells those rows apart.

    Call this once the columns of answers have their roles, so that none of them is taken.
    """
    named = columns.having("player")
    if len(named) > 1 or named[0] in columns.stated or is_header(columns.header[named[0]], "people"):
        return
    (first,) = named
    if columns.table.keys[first] in ("name", "fullname") or not columns.repeats(first):
        return
    for other in (first + 1, first - 1):
        if other in columns.free and not columns.holds_answers(other) and not columns.is_prose(other):
            names = list(zip(columns.table.text(first), columns.table.text(other), strict=True))
            # With a row for each day, both columns would come again and again.
            most = max(len(set(columns.cells(at))) for at in (first, other))
            if len(set(names)) == len(names) and 2 * most > len(names) and columns.are_words(other):
                columns.give([min(first, other)], "player", "1")
                columns.give([max(first, other)], "player", "2")
                return


def guess_ids(columns: Columns) -> None:
    """Give the role "id" to columns such as 'Member #', which tell apart two people of one name."""
    for at in columns.free:
        header = columns.header[at]
        if is_header(header, "people") and (header.endswith("#") or has_word(header, "id")):
            columns.give([at], "id")


def _is_for_names(header: str) -> bool:
    return is_header(header, "people", "first name", "last name") or (
        has_word(header, "name") and "[" not in header
    )


def _listed(columns: Columns, parts: list[int]) -> int:
    """How many of the names that these columns make up are in the file of players."""
    if columns.context.players.known is None:
        return 0
    names = {as_name(" ".join(row)) for row in zip(*map(columns.table.text, parts), strict=True)}
    return sum(map(columns.context.players.has, names))


def _sign(columns: Columns, at: int) -> int:
    """How surely the header, or else the cells, say that a column names people."""
    header = columns.header[at]
    if is_header(header, "people"):
        return 5
    if _is_for_names(header):
        return 4
    if has_word(header, "email") or all(map(is_an_address, columns.cells(at))):
        return 3
    if columns.table.keys[at] == "id":
        return 1
    if columns.table.keys[at] in headers.BOOKKEEPING or is_header(header, "added", "times", "about people"):
        return 0
    return 2


def _merit(columns: Columns, at: int, first: int) -> tuple[float, ...]:
    sign = _sign(columns, at)
    cells = [cell for cell in columns.cells(at) if cell.casefold() != "anonymous"]
    listed = 0
    if sign > 2 or at == first or not columns.table.is_mostly_numbers(at):
        listed = _listed(columns, [at])
    is_filled = 2 * len(cells) > min(len(columns.table), 500)
    if sign == 2:
        # With no word to go by: text before numbers, short before long, and then what tells most rows apart.
        is_text = not columns.holds_answers(at) and not columns.has_lists(at) and not columns.is_prose(at)
        apart = min(len(set(cells)), _NEARLY_ALL * len(cells)) / max(len(cells), 1)
        return listed, is_filled, sign, is_text, round(apart, 2), -at
    # Microsoft Forms has a column 'Name' of its own, before the form's.
    return listed, is_filled, sign, 0, 0, at if has_word(columns.header[at], "name") else -at


def _is_plausible(columns: Columns, at: int, first: int) -> bool:
    """Whether a column is more than the best of a bad lot."""
    listed, _, sign, *_ = _merit(columns, at, first)
    if listed or sign > 2:
        return True
    header = columns.header[at]
    if any(_is_for_names(columns.header[other]) and not columns.cells(other) for other in columns.open):
        return sign < 2
    question = BEFORE_A_GOOD.split(header)[0]
    is_a_question = question != header and sum(other.startswith(question) for other in columns.header) > 1
    # Words of a scale, or small numbers that come again. The numbers of people would differ.
    is_marks = (
        columns.holds_answers(at)
        and columns.repeats(at)
        and not any(headers.is_number(cell) and len(cell) > 3 for cell in columns.cells(at))
    )
    # Nobody is called what others gave as an answer.
    cells = set(columns.cells(at))
    is_marks |= not columns.are_numbers(at) and any(
        cells.intersection(columns.cells(other)) and columns.holds_answers(other)
        for other in columns.free
        if other != at
    )
    return not (
        place_in(header)
        or has_word(header, "choice")
        or is_header(header, "times")
        or is_a_question
        or (is_marks and sign == 2)
    )
