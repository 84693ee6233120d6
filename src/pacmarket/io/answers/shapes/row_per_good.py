"""Reading answers that have a row per good and a column per player.

    Course, Ann, Bo
    Clay,   5,   1

If any row lists several goods, the rows are bundles instead, and the numbers are their values.
"""

from pacmarket.io.answers.answer_cells import Marks, check_and_describe_marks, read_marks, response_from_marks
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.shapes.bundle_answers import read_bundle_values, read_row_bundles
from pacmarket.io.answers.shapes.named_columns import describe_unlisted_names, match_answer_columns
from pacmarket.io.tables import headers
from pacmarket.io.tables.name_lists import read_unique_names
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout


def read_row_per_good(table: Table, layout: Layout, context: Context, marks: Marks | None) -> ParsedAnswers:
    """Return the answers in such a table. `marks` are the players' columns as numbers, if they have been read."""
    good_column = layout.columns_with_role("good", "bundle")[0]
    column_by_player = match_answer_columns(table, layout, context.players)
    players = list(column_by_player)
    columns = list(column_by_player.values())
    bundles = read_row_bundles(table, good_column, layout.roles[good_column], context)
    if any(len(bundle) > 1 for bundle in bundles):
        return read_bundle_values(table, bundles, columns, [[player] * len(table) for player in players])

    goods = [bundle[0] if bundle else "" for bundle in bundles]
    if table.keys[good_column] in headers.SYNONYMS["bundle"]:
        # A survey of bundles may ask about one good twice, so only a blank is a problem.
        table.add_problem(
            table.blank_rows(good_column), good_column, "the good is missing. Name it, or delete the row."
        )
    else:
        read_unique_names(table, good_column, "good")  # records blank and repeated names as problems

    marks = marks or read_marks(table, columns, context, layout.blanks)
    by_player = list(marks.numbers.T)
    are_ranks = layout.numbers == "ranks"
    responses = {
        player: response_from_marks(goods, by_player[index], marks.never[:, index], are_ranks=are_ranks)
        for index, player in enumerate(players)
    }
    meaning = check_and_describe_marks(table, columns, marks, by_player, context, are_ranks=are_ranks)
    names = describe_unlisted_names(players, context.players)
    return ParsedAnswers(responses, goods, f"a row per good and a column per player{names}, with {meaning}")
