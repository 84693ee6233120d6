"""Reading answers about whole bundles: what a bundle is worth to a player, or which of two they prefer.

These mostly come back in the files of follow-up questions that pacmarket wrote. Each answer keeps the file and
row that it came from, for later messages. A question that was left unanswered is kept too.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.good_lists import read_good_lists
from pacmarket.io.answers.rows import read_row_players
from pacmarket.io.tables.number_columns import read_numbers
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout, Role
from pacmarket.model.responses import BundleValue, Comparison, Response
from pacmarket.util.names import count_with_noun, fold_name

# What people write under `prefers`, and what it means. A blank is no answer.
_PREFERENCES = {
    **dict.fromkeys(("first", "1", "1st"), "first"),
    **dict.fromkeys(("second", "2", "2nd"), "second"),
    **dict.fromkeys(("same", "equal", "either", "tie", "="), "same"),
    "": "",
}


def read_row_bundles(table: Table, column: int, role: Role, context: Context) -> list[tuple[str, ...]]:
    """Return the goods that each row is about. Under the role "good" a cell is one name, and under "bundle" a list."""
    if role.kind == "good":
        return [(good,) for good in context.goods.read_column(table, column)]
    return read_good_lists(table, column, context.goods)


def read_bundle_values(
    table: Table,
    bundles: Sequence[tuple[str, ...]],
    columns: Sequence[int],
    players_by_column: Sequence[Sequence[str]],
) -> ParsedAnswers:
    """Return the values that players gave for bundles.

    Args:
        table: The table, which collects the problems.
        bundles: Each row's bundle.
        columns: The columns of values.
        players_by_column: For each of those columns, whose value it holds in each row.
    """
    numbers, _ = read_numbers(table, columns, allow_negative=True)
    row_numbers = table.row_numbers.tolist()
    answers = defaultdict(list)
    for players, values in zip(players_by_column, numbers.T.tolist(), strict=True):
        for player, bundle, value, number in zip(players, bundles, values, row_numbers, strict=True):
            answers[player].append(BundleValue(bundle, value, f"{table.place}, row {number}"))
    responses = {player: Response(values=tuple(bundle_values)) for player, bundle_values in answers.items()}
    n_values = int(np.count_nonzero(~np.isnan(numbers)))
    return ParsedAnswers(responses, (), f"{count_with_noun(n_values, 'value')} of bundles")


def read_comparisons(table: Table, layout: Layout, context: Context) -> ParsedAnswers:
    """Return the comparisons in a table with the roles "player", "first", "second" and "prefers"."""
    first_column = layout.columns_with_role("first")[0]
    second_column = layout.columns_with_role("second")[0]
    players = read_row_players(table, layout, context)
    preferences = _read_preferences(table, layout.columns_with_role("prefers")[0])
    draws = [""] * len(table)
    if draw_columns := layout.columns_with_role("draw"):
        draws = table.text(draw_columns[-1]).to_list()
    _check_both_sides(table, (first_column, second_column), draws)
    firsts = read_good_lists(table, first_column, context.goods)
    seconds = read_good_lists(table, second_column, context.goods)

    answers = defaultdict(list)
    for row, player in enumerate(players):
        place = f"{table.place}, row {table.row_numbers[row]}"
        answers[player].append(Comparison(firsts[row], seconds[row], preferences[row], place, draws[row]))
    responses = {player: Response(comparisons=tuple(comparisons)) for player, comparisons in answers.items()}

    n_unanswered = preferences.count("")
    description = f"{count_with_noun(len(preferences) - n_unanswered, 'comparison')} of two bundles"
    if n_unanswered:
        description += f", and {n_unanswered:,} left unanswered"
    return ParsedAnswers(responses, (), description)


def _read_preferences(table: Table, column: int) -> list[str]:
    """Return "first", "second", "same" or "" for each row. Any other answer is recorded as a problem."""
    words = [fold_name(cell) for cell in table.text(column)]
    causes = dict.fromkeys(
        set(words) - _PREFERENCES.keys(), "{} cannot be used. Write first, second or same."
    )
    table.add_problems_by_text(words, column, causes)
    return [_PREFERENCES.get(word, "") for word in words]


def _check_both_sides(table: Table, columns: Sequence[int], draws: Sequence[str]) -> None:
    """Record a problem if one side of all the comparisons is blank, as after a column was cleared by mistake.

    A blank is the empty bundle, so it is accepted in a single row. It is accepted throughout a spot check too,
    which compares each player's own bundle with random ones, since those players may have got nothing.
    """
    if len(table) <= 1 or any("spot" in draw for draw in draws):
        return
    for column in columns:
        if not table.has_text(column):
            table.add_header_problem(column, "this column is empty. Give both bundles of each comparison.")
