"""Reading answers that have a row each, as conference systems export reviewers' bids.

    Reviewer, Paper, Bid, Conflict
    Ann,      17,    3,
    Ann,      18,    ,    yes

If no column names the player, the file's name does. If a player has several rows for one good, the last counts.
If any row lists several goods, or a column says how the questions were drawn, the numbers are values of bundles.
"""

from collections.abc import Sequence

import numpy as np

from pacmarket.io.answers.answer_cells import Marks, check_and_describe_marks, read_marks, response_from_marks
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.rows import (
    check_same_person,
    identifies_a_person,
    read_personal_details,
    read_row_players,
    rows_by_precedence,
)
from pacmarket.io.answers.shapes.bundle_answers import read_bundle_values, read_row_bundles
from pacmarket.io.answers.vocabulary import WORDS
from pacmarket.io.tables.cell_names import list_briefly, natural_order
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.util.arrays import Bools
from pacmarket.util.names import count_with_noun

# In a column with the role "conflict", any other cell than these bars the row's good.
_NO_CONFLICT = ["", "0", "none", *WORDS["no"]]


def read_row_per_answer(table: Table, layout: Layout, context: Context, marks: Marks | None) -> ParsedAnswers:
    """Return the answers in such a table. `marks` are its answers as numbers, if they have been read already."""
    good_column = layout.columns_with_role("good", "bundle")[0]
    answer_column = layout.columns_with_role("answer")[0]
    players = read_row_players(table, layout, context)
    bundles = read_row_bundles(table, good_column, layout.roles[good_column], context)
    file_name_note = "" if layout.columns_with_role("player") else "; the file's name is the player's"
    if layout.columns_with_role("draw") or any(len(bundle) > 1 for bundle in bundles):
        parsed = read_bundle_values(table, bundles, [answer_column], [players])
        return parsed._replace(layout=parsed.layout + file_name_note)

    marks = marks or read_marks(table, [answer_column], context, layout.blanks)
    never = marks.never[:, 0] | _find_conflicts(table, layout)
    numbers = np.where(never, np.nan, marks.numbers[:, 0])
    lacks_good = (numbers > 0) & table.blank_rows(good_column)
    table.add_problem(lacks_good, good_column, "the good is missing. Name it, or delete the row.")
    is_answered = (never | ~np.isnan(numbers)).tolist()
    latest_rows = _find_latest_rows(table, layout, players, bundles, is_answered)

    are_ranks = layout.numbers == "ranks"
    responses = {}
    by_player = []
    for player, row_by_good in latest_rows.items():
        rows = list(row_by_good.values())
        responses[player] = response_from_marks(
            list(row_by_good), numbers[rows], never[rows], are_ranks=are_ranks
        )
        by_player.append(numbers[rows])
    meaning = check_and_describe_marks(table, [answer_column], marks, by_player, context, are_ranks=are_ranks)
    return ParsedAnswers(
        responses,
        sorted({good for bundle in bundles for good in bundle}, key=natural_order),
        f"a row per answer, with {meaning}{file_name_note}",
        details=read_personal_details(table, layout, players),
    )


def _find_conflicts(table: Table, layout: Layout) -> Bools:
    """Return for each row whether a column with the role "conflict" bars its good."""
    has_conflict = np.zeros(len(table), bool)
    for column in layout.columns_with_role("conflict"):
        has_conflict |= ~table.text(column).str.to_lowercase().is_in(_NO_CONFLICT).to_numpy()
    return has_conflict


def _find_latest_rows(
    table: Table,
    layout: Layout,
    players: Sequence[str],
    bundles: Sequence[tuple[str, ...]],
    is_answered: Sequence[bool],
) -> dict[str, dict[str, int]]:
    """Return the row that counts, by player and then by good, and warn of the rows that replace others.

    Args:
        table: The table.
        layout: Its columns' roles.
        players: Each row's player.
        bundles: Each row's good, in a tuple that is empty if it names none.
        is_answered: Whether each row has a number, or bars its good.

    Raises:
        InputError: With the table's problems so far, which include rows of one name that seem to be two people's.
    """
    latest_rows: dict[str, dict[str, int]] = {player: {} for player in players}
    replacements = []
    for row in rows_by_precedence(table, layout):
        if is_answered[row] and bundles[row]:
            good = bundles[row][0]
            row_by_good = latest_rows[players[row]]
            if good in row_by_good:
                replacements.append((row_by_good[good], row))
            row_by_good[good] = row

    check_same_person(table, layout, replacements, layout.columns_with_role("detail"))
    _check_one_id_per_name(table, layout, players)
    table.raise_problems()
    if replacements:
        later_rows = list_briefly(table.row_numbers[later] for _, later in replacements)
        table.warn(
            f"{count_with_noun(len(replacements), 'answer')} came again for the same good, and the last "
            f"counts: rows {later_rows}."
        )
    return latest_rows


def _check_one_id_per_name(table: Table, layout: Layout, players: Sequence[str]) -> None:
    """Record a problem wherever an address or an id differs from that in the player's first row.

    Other details may differ between a player's rows, since they may be about the good.
    """
    id_columns = [
        column for column in layout.columns_with_role("detail") if identifies_a_person(layout.headers[column])
    ]
    if not id_columns:
        return
    first_rows: dict[str, int] = {}
    row_pairs = [(first_rows.setdefault(player, row), row) for row, player in enumerate(players)]
    check_same_person(table, layout, row_pairs, id_columns)
