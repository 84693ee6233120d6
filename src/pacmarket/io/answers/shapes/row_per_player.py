"""Reading answers that have a row per player, as forms export them.

    Name, Clay, Radio, Cannot take        Name, First choice, Second choice
    Ann,  5,    2,     Judo               Ann,  Clay,         Radio

The wishes are either a grid of ratings or ranks with a column per good, or columns whose cells name goods. Either
may come with columns that list the goods which a player cannot take. If a player has several rows, the last counts.
"""

from collections import defaultdict
from collections.abc import Sequence

from pacmarket.io.answers.answer_cells import Marks, check_and_describe_marks, read_marks, response_from_marks
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.good_lists import read_good_lists
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.rows import (
    check_same_person,
    read_personal_details,
    read_row_players,
    rows_by_precedence,
)
from pacmarket.io.answers.shapes.choice_columns import read_choices
from pacmarket.io.answers.shapes.named_columns import describe_unlisted_names, match_answer_columns
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.model.responses import Response
from pacmarket.util.names import count_with_noun, join_with_and, quoted


def read_row_per_player(table: Table, layout: Layout, context: Context, marks: Marks | None) -> ParsedAnswers:
    """Return the answers in such a table. `marks` are its grid as numbers, if that has been read already."""
    players = read_row_players(table, layout, context)
    has_grid = bool(layout.columns_with_role("answer"))
    has_choices = bool(layout.columns_with_role("choice", "ranking", "ticked"))
    goods: list[str] = []
    description = "a row per player"
    if has_grid:
        columns = match_answer_columns(table, layout, context.goods)
        goods = list(columns)
        responses, meaning = _read_grid(table, layout, context, columns, marks)
        description += (
            f" and a column per good{describe_unlisted_names(goods, context.goods)}, with {meaning}"
        )
    elif has_choices:
        responses, meaning = read_choices(table, layout, context.goods)
        description += f", with {meaning}"
    else:
        responses = [Response()] * len(table)

    never_columns = layout.columns_with_role("never")
    for column in never_columns:
        roster = context.goods
        if goods and roster.known is None:
            roster = Roster("good", goods)  # the grid's goods serve as the list
        responses = [
            response.updated_with(Response(never=frozenset(barred)))
            for response, barred in zip(responses, read_good_lists(table, column, roster), strict=True)
        ]
        description += f"; the goods under {quoted(table.header[column])} are barred"

    player_headers = [quoted(table.header[column]) for column in layout.columns_with_role("player")]
    description += f"; the players are under {join_with_and(player_headers)}"
    return ParsedAnswers(
        _latest_responses(table, layout, players, responses),
        goods,
        description,
        only_bars=bool(never_columns) and not has_grid and not has_choices,
        details=read_personal_details(table, layout, players),
    )


def _read_grid(
    table: Table, layout: Layout, context: Context, column_by_good: dict[str, int], marks: Marks | None
) -> tuple[list[Response], str]:
    """Return each row's ratings or ranks, and a phrase that says which they are."""
    goods = list(column_by_good)
    columns = list(column_by_good.values())
    marks = marks or read_marks(table, columns, context, layout.blanks)
    are_ranks = layout.numbers == "ranks"
    responses = [
        response_from_marks(goods, numbers, never, are_ranks=are_ranks)
        for numbers, never in zip(marks.numbers, marks.never, strict=True)
    ]
    meaning = check_and_describe_marks(
        table, columns, marks, list(marks.numbers), context, are_ranks=are_ranks
    )
    return responses, meaning


def _latest_responses(
    table: Table, layout: Layout, players: Sequence[str], responses: Sequence[Response]
) -> dict[str, Response]:
    """Return each player's last response that is not empty, given each row's player and response.

    Raises:
        InputError: With the table's problems so far, which include rows of one name that seem to be two people's.
    """
    order: Sequence[int] = range(len(players))
    if len(set(players)) < len(players):
        order = rows_by_precedence(table, layout)
    answered_rows = defaultdict(list)
    for row in order:
        if responses[row]:
            answered_rows[players[row]].append(row)

    replacements = [(row, rows[-1]) for rows in answered_rows.values() for row in rows[:-1]]
    check_same_person(table, layout, replacements, layout.columns_with_role("detail"))
    table.raise_problems()
    repeaters = [
        f"{player} (row {table.row_numbers[rows[-1]]})"
        for player, rows in answered_rows.items()
        if len(rows) > 1
    ]
    if repeaters:
        table.warn(
            f"{count_with_noun(len(repeaters), 'player')} answered more than once, and the last answer counts: "
            f"{list_briefly(repeaters)}."
        )
    latest = {player: responses[rows[-1]] for player, rows in answered_rows.items()}
    return {player: latest.get(player, Response()) for player in players}
