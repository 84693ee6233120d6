"""Reading one table of answers, from its bytes to what people said.

A *layout* gives each column its role, such as "player" or "choice 2". If a saved layout fits the table, it is
used. Otherwise the layout is guessed. A guess may come with *doubts*: points on which it could be the wrong way
round. The user is asked about each if they are there to answer, and is otherwise warned.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pacmarket.allocation.readings.fitting import fit_reading
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.guessing.columns import Columns, Doubt
from pacmarket.io.answers.guessing.framing import frame, kind_for
from pacmarket.io.answers.guessing.guess import guess
from pacmarket.io.answers.shapes.by_layout import read_by_layout
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table, table_from_bytes
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.model.market import Market
from pacmarket.model.responses import Response
from pacmarket.util.errors import InputError
from pacmarket.util.progress import confirm


class FileContent(NamedTuple):
    """A file that has been read into memory, and how messages name it."""

    data: bytes
    place: str


class _OpenedTable(NamedTuple):
    """A table of answers whose header has been found.

    Attributes:
        table: The table.
        has_questions: Whether its headers are a form's questions, each perhaps followed by a dash and a good.
        blanks: The cells by which its form tool means no answer, such as "-99".
    """

    table: Table
    has_questions: bool
    blanks: tuple[str, ...]


def read_answer_table(
    source: FileContent | Any, context: Context, options: ReadOptions, saved_layouts: Sequence[Layout]
) -> tuple[Table, Layout, ParsedAnswers]:
    """Return a table, the layout by which it was read, and the answers in it.

    Args:
        source: A file's content, a data frame or a dict of columns.
        context: The names that the answers may use, and what the organiser said about them.
        options: What the user said about the files.
        saved_layouts: Layouts from a layout file or an earlier outcome. One is used if it has all the table's columns.

    Raises:
        InputError: If the table cannot be read, or no layout in the user's layout file fits it.
    """
    if match := _match_saved_layout(source, context, options, saved_layouts):
        table, layout = match
        return table, layout, read_by_layout(table, layout, context)

    opened = _open_table(source, context, options, options.header_row)
    table = opened.table
    if saved_layouts and options.layout is not None:
        saved_headers = {header for layout in saved_layouts for header in layout.headers}
        new_headers = [header for header in table.header if header not in saved_headers]
        raise InputError(
            f"{table.place}: the layout does not have its columns {list_briefly(new_headers)}. Write it again with "
            "`pacmarket inspect --out`."
        )
    if not len(table):
        return table, Layout((), ()), ParsedAnswers.without_rows()
    layout, parsed = _guess_and_read(opened, context)
    return table, layout, parsed


def _open_table(source: Any, context: Context, options: ReadOptions, header_row: int | None) -> _OpenedTable:
    """Open a table with its header in this row, or in none if that is 0. With None, the header is searched for."""
    kind = kind_for(context, header_row)
    if isinstance(source, FileContent):
        lists = [roster.known for roster in (context.players, context.goods) if roster.known is not None]
        known_names = [name for listed in lists for name in listed.names]
        table = table_from_bytes(source.data, source.place, kind, options, options.sheet, known_names)
    else:
        table = read_table(source, kind, options)
    has_questions, blanks = frame(table, header_row)
    return _OpenedTable(table, has_questions, blanks)


def _match_saved_layout(
    source: Any, context: Context, options: ReadOptions, layouts: Sequence[Layout]
) -> tuple[Table, Layout] | None:
    """Return the table and the first saved layout that fits it, or None if none does."""
    # Each layout says where its header is, so the table is opened once for each such place.
    for header_row in dict.fromkeys(layout.header_row for layout in layouts):
        try:
            table = _open_table(source, context, options, header_row).table
        except InputError:
            continue
        for layout in layouts:
            if layout.header_row == header_row and (fitted := _fit_layout(layout, table)) is not None:
                return table, fitted
    return None


def _fit_layout(layout: Layout, table: Table) -> Layout | None:
    """Return the layout rearranged for a table that has some or all of its columns, or None for any other table."""
    if tuple(table.header) == layout.headers:
        return layout
    roles = dict(zip(layout.headers, layout.roles, strict=True))
    has_repeated_headers = len(roles) < len(layout.headers)
    if has_repeated_headers or any(header not in roles for header in table.header):
        return None
    return layout._replace(headers=tuple(table.header), roles=tuple(roles[header] for header in table.header))


def _guess_and_read(opened: _OpenedTable, context: Context) -> tuple[Layout, ParsedAnswers]:
    """Guess the layout and read by it. Each time that the user rejects a doubtful point, read it the other way."""
    table = opened.table
    columns = Columns(table, context, of_questions=opened.has_questions)
    layout = guess(columns, opened.blanks)
    parsed = read_by_layout(table, layout, context, columns.marks)
    if context.settled:
        return layout, parsed
    for doubt in columns.doubts:
        if _is_rejected(table, doubt, parsed):
            roles = tuple(doubt.otherwise.get(column, role) for column, role in enumerate(layout.roles))
            layout = layout._replace(roles=roles, numbers=doubt.numbers or layout.numbers)
            parsed = read_by_layout(table, layout, context)
    return layout, parsed


def _is_rejected(table: Table, doubt: Doubt, parsed: ParsedAnswers) -> bool:
    """Return whether the user says that a doubtful guess is wrong. If nobody can be asked, it stands, with a warning.

    Raises:
        InputError: If they reject it, and there is no other way to read the table without further flags.
    """
    explanation = f"{doubt.cause}. As it was read, {example(parsed)}."
    is_right = confirm(f"{table.place}: {explanation} Is that right?")
    if is_right is None:
        table.warn(f"{explanation} {doubt.remedy}")
        return False
    if is_right:
        return False
    if not doubt.otherwise and doubt.numbers is None:
        raise InputError(f"{table.place}: {doubt.cause}. {doubt.remedy}")
    return True


def example(parsed: ParsedAnswers) -> str:
    """Return one person's answers in words, such as "Ann wants Clay most, then Radio", for the user to check.

    It takes the first person who likes some goods more than others, since that shows which way the numbers point.
    """
    responses = {player: response for player, response in parsed.responses.items() if response}
    if not responses:
        return "nobody answered"
    discerning = [player for player, response in responses.items() if _has_different_marks(response)]
    player = (discerning or list(responses))[0]
    response = responses[player]
    one_player_market = Market([1], response.goods)
    reading = fit_reading(one_player_market, response, "unwanted")
    return f"{player} {reading.in_words(one_player_market.goods)}"


def _has_different_marks(response: Response) -> bool:
    return len({*response.ratings.values(), *response.ranks.values()}) > 1
