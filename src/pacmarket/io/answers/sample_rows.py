"""Reading the rows of a table of samples for `learn`, once its columns have been found.

The table is *long*, with a row per answer, or *wide*, with a column per player. Its bundles are *listed* in one
column, or *ticked* in a column per good. In memory they are *packed*, with a bit for each good.

The optional column `draw` says how each row's question came about. A row with several numbers there was drawn at
random several times, and counts as so many samples. A row that says "chosen" was not drawn at random, so it helps
learning but does not count towards the statistical guarantee.
"""

import re
from typing import NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import pack, pack_lists
from pacmarket.io.answers.sample_layout import (
    TICKS,
    TICKS_AND_BLANKS,
    SampleTable,
    header_lookup,
    holds_ticks,
    match_header,
    spare_columns,
)
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.name_lists import read_bundles, read_positions
from pacmarket.io.tables.number_columns import read_numbers
from pacmarket.io.tables.table import Table
from pacmarket.model.market import Market
from pacmarket.model.responses import CHOSEN
from pacmarket.model.samples import Origin, Samples, from_pairs
from pacmarket.util import limits
from pacmarket.util.arrays import Floats, Ints, Words
from pacmarket.util.names import count_with_noun, did_you_mean, quoted

# Looking for a similar name is slow, so only this many unclaimed columns are examined.
_MAX_SPARE_COLUMNS = 100
# Such as '#3 #17', or nothing.
_DRAW_NUMBERS = re.compile(r"[\d\s;,#.]*")


class _Draws(NamedTuple):
    """How the rows' questions came about.

    Attributes:
        drawn_rows: The row of each random draw. A row comes as often as it was drawn.
        chosen_rows: The rows whose questions were chosen.
        are_independent: Whether every draw has a number of its own, which shows that no two players shared one.
    """

    drawn_rows: Ints | slice
    chosen_rows: Ints
    are_independent: bool


def read_sample_rows(opened: SampleTable, market: Market) -> Samples:
    """Return the samples in a table, or raise `InputError` with all its problems."""
    table = opened.table
    values_per_row = market.n_players if opened.player_column is None else 1
    limits.enforce_samples(len(table), market.n_goods, values_per_row, table.place)

    bundles = _read_packed_bundles(opened, market)
    _check_spare_columns(opened, market)
    draws = _read_draws(opened)
    row_players = None
    if opened.player_column is not None:
        row_players = read_positions(table, opened.player_column, market.player_names)
    values, blank = read_numbers(table, opened.value_columns)
    table.finish()

    if row_players is None:
        values = _column_for_every_player(values, list(opened.column_players), market.n_players)
    if blank.any():
        table.warn(
            f"{count_with_noun(int(blank.sum()), 'blank value')} taken as no answer, "
            f"in rows {list_briefly(table.row_numbers[blank.any(axis=1)])}."
        )

    def samples_from(rows: Ints | slice, *, are_chosen: bool) -> Samples:
        """Return the samples in some rows, which are all random draws or all chosen questions."""
        names = (market.players, market.goods)
        origin = Origin(table.place, table.row_numbers[rows])
        players = None if row_players is None else row_players[rows]
        if players is not None and not are_chosen:
            # This also notices if the players of a long table were really asked the same questions.
            return from_pairs(names, players, bundles[rows], values[rows, 0], origin, draws.are_independent)
        return Samples.assemble(
            bundles[rows],
            market.n_goods,
            values[rows],
            players,
            market.n_players,
            origin,
            names,
            independent=False,
            chosen=np.full(len(origin.rows), are_chosen),
        )

    samples = samples_from(draws.drawn_rows, are_chosen=False)
    if len(draws.chosen_rows):
        samples = samples + samples_from(draws.chosen_rows, are_chosen=True)
    return samples


def _read_packed_bundles(opened: SampleTable, market: Market) -> Words:
    """Return each row's bundle."""
    if opened.bundle_column is None:
        return _read_ticked_bundles(opened.table, market)
    bundles, bundle_of_row = read_bundles(opened.table, opened.bundle_column, market.good_names)
    return pack_lists(bundles, market.n_goods)[bundle_of_row]


def _read_ticked_bundles(table: Table, market: Market) -> Words:
    """Claim each good's column, and return each row's bundle. A good without a column is in no bundle."""
    is_ticked = np.zeros((len(table), market.n_goods), bool)
    lookup = header_lookup(market.good_names)
    seen_goods = set()
    for column, header in enumerate(table.header):
        good = match_header(lookup, header)
        if column in table.used or good is None:
            continue
        if good in seen_goods:
            table.add_header_problem(column, f"{quoted(header)} is repeated. Give each good one column.")
        cells = table.text(column).str.to_lowercase()
        is_ticked[:, good] = cells.is_in(TICKS).to_numpy()
        is_invalid = ~cells.is_in(TICKS_AND_BLANKS).to_numpy()
        table.add_problem(is_invalid, column, "{} is no mark. Write 1 or 0 in a good's column.")
        seen_goods.add(good)
        table.used.add(column)
    if not seen_goods:
        table.require("bundle")  # raises the error that asks for this column
    return pack(is_ticked)


def _check_spare_columns(opened: SampleTable, market: Market) -> None:
    """Record a problem for each unclaimed column that seems to be a good's or a player's, under an unknown name."""
    table = opened.table
    is_ticked = opened.bundle_column is None
    is_wide = opened.player_column is None
    have_column = set(opened.column_players)
    missing_players = [name for i, name in enumerate(market.players) if i not in have_column]
    for column in spare_columns(table)[:_MAX_SPARE_COLUMNS]:
        if not table.has_text(column):
            continue
        header = table.header[column]
        if is_ticked and holds_ticks(table, column):
            table.add_header_problem(column, market.good_names.unknown_message(header))
        elif is_wide and (table.is_mostly_numbers(column) or did_you_mean(header, missing_players)):
            table.add_header_problem(
                column, f"{market.player_names.unknown_message(header)} If it is no player's, call it 'note'."
            )


def _column_for_every_player(values: Floats, column_players: list[int], n_players: int) -> Floats:
    """Return a wide table's values in the market's order of players, with NaN for those who have no column."""
    if column_players == list(range(n_players)):
        return values
    all_values = np.full((len(values), n_players), np.nan)
    all_values[:, column_players] = values
    return all_values


def _read_draws(opened: SampleTable) -> _Draws:
    """Read the column `draw`. Without one, each row is one random draw, and so is a row whose cell is blank."""
    table = opened.table
    column = table.keys.index("draw") if "draw" in table.keys else None
    # The column may instead belong to a player of that name.
    if column is None or column not in table.used or column in opened.value_columns:
        return _Draws(drawn_rows=slice(None), chosen_rows=np.zeros(0, np.int64), are_independent=False)

    cells = [cell.casefold() for cell in table.text(column)]
    invalid = {cell for cell in cells if cell != CHOSEN and not _DRAW_NUMBERS.fullmatch(cell)}
    cause = f"{{}} cannot be used. Give the draws' numbers, or '{CHOSEN}'."
    table.add_problems_by_text(cells, column, dict.fromkeys(invalid, cause))

    numbers_by_row = [_draw_numbers(cell) for cell in cells]
    all_numbers = [number for numbers in numbers_by_row for number in numbers]
    limits.SAMPLES.enforce(len(all_numbers), table.place)
    counts = np.array([len(numbers) for numbers in numbers_by_row], np.int64)
    return _Draws(
        drawn_rows=np.repeat(np.arange(len(cells)), counts),
        chosen_rows=np.flatnonzero(counts == 0),
        are_independent="" not in all_numbers and len(set(all_numbers)) == len(all_numbers),
    )


def _draw_numbers(cell: str) -> list[str]:
    """Return the numbers of a cell's draws. A chosen question has none, and "" stands for a draw with no number."""
    if cell == CHOSEN:
        return []
    # A spreadsheet may have turned 7 into 7.0.
    return re.findall(r"\d+", re.sub(r"\.0+$", "", cell)) or [""]
