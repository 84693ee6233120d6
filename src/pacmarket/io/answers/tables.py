"""One table of answers, from its bytes to what people said: frame it, guess or look up its layout, and read it."""

from collections.abc import Sequence
from typing import Any

from pacmarket.allocation.readings.fitting import reading_of
from pacmarket.io.answers.columns import Columns, Doubt
from pacmarket.io.answers.context import Context, Found
from pacmarket.io.answers.framing import frame, kind_for
from pacmarket.io.answers.guess import guess
from pacmarket.io.answers.read import read
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table, read_table, some, table_of
from pacmarket.model.layout import Layout
from pacmarket.model.market import Market
from pacmarket.util.errors import InputError
from pacmarket.util.progress import confirm


def read_layout(
    source: Any,
    data: bytes | None,
    place: str,
    context: Context,
    options: ReadOptions,
    layouts: Sequence[Layout],
) -> tuple[Table, Layout, Found]:
    """`data` is the source's content if it is a file. The first of the `layouts` that has all its columns is used."""
    known = [
        name for roster in (context.players, context.goods) if roster.known for name in roster.known.names
    ]

    def opened(header_row: int | None) -> tuple[Table, bool, tuple[str, ...]]:
        kind = kind_for(context, header_row)
        if data is None:
            table = read_table(source, kind, options, None)
        else:
            table = table_of(data, place, kind, options, options.sheet, known)
        return table, *frame(table, header_row)

    for header_row in dict.fromkeys(layout.header_row for layout in layouts):
        try:
            table = opened(header_row)[0]
        except InputError:
            continue
        for layout in layouts:
            if layout.header_row == header_row and (fitted := _fitted(layout, table)) is not None:
                return table, fitted, read(table, fitted, context)
    table, of_questions, blanks = opened(options.header_row)
    if layouts and options.layout is not None:
        strange = [
            header for header in table.header if not any(header in layout.headers for layout in layouts)
        ]
        raise InputError(
            f"{table.place}: the layout does not have its columns {some(strange)}. Write it again with "
            "`pacmarket inspect --out`."
        )
    if not len(table):
        return table, Layout((), ()), Found({}, (), "a header and no rows")
    columns = Columns(table, context, of_questions=of_questions)
    layout = guess(columns, blanks)
    found = read(table, layout, context, columns.marks)
    for doubt in () if context.settled else columns.doubts:
        if _is_wrong(table, doubt, found):
            roles = tuple(doubt.otherwise.get(at, role) for at, role in enumerate(layout.roles))
            layout = layout._replace(roles=roles, numbers=doubt.numbers or layout.numbers)
            found = read(table, layout, context)
    return table, layout, found


def _fitted(layout: Layout, table: Table) -> Layout | None:
    """The layout for a table that has some or all of its columns, in any order."""
    if tuple(table.header) == layout.headers:
        return layout
    roles = dict(zip(layout.headers, layout.roles, strict=True))
    if not roles.keys() >= set(table.header) or len(roles) < len(layout.headers):
        return None
    return layout._replace(headers=tuple(table.header), roles=tuple(roles[header] for header in table.header))


def _is_wrong(table: Table, doubt: Doubt, found: Found) -> bool:
    """Ask, if somebody is there to be asked. Otherwise the guess stands, with a warning."""
    shown = f"{doubt.cause}. As it was read, {example(found)}."
    is_right = confirm(f"{table.place}: {shown} Is that right?")
    if is_right is None:
        table.warn(f"{shown} {doubt.remedy}")
    elif not is_right and not doubt.otherwise and doubt.numbers is None:
        raise InputError(f"{table.place}: {doubt.cause}. {doubt.remedy}")
    return is_right is False


def example(found: Found) -> str:
    """One real person's answers in words: of the first who does not want everything alike, if there is one."""
    answered = [(player, own) for player, own in found.responses.items() if own]
    if not answered:
        return "nobody answered"
    telling = (entry for entry in answered if len({*entry[1].ratings.values(), *entry[1].ranks.values()}) > 1)
    player, response = next(telling, answered[0])
    market = Market([1], response.goods)
    return f"{player} {reading_of(market, response, 'unwanted').in_words(market.goods)}"
