"""Opening a table of samples for `learn`, and finding out which columns hold the bundles and the values.

Two choices, which are independent, give four layouts:

- The values are *long*, with columns `player` and `value` and a row per answer, or *wide*, with a column per player.
- The bundles are *listed* in one column, as in `a;b;c`, or *ticked*, with a column of 0 or 1 for each good.

So headers may be names of players and goods. These take precedence over words such as 'set' or 'item', which
would otherwise mean the column of bundles.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pacmarket.io.tables import headers
from pacmarket.io.tables.cell_names import natural_order
from pacmarket.io.tables.name_lists import split_unknown
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.io.tables.table import Table
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, quoted, tidy_name

# The cells, in lower case, that say that a good is in the bundle, and all those that a good's column may have.
TICKS = ["1", "1.0", "1,0", "x", "true", "yes", "y"]
TICKS_AND_BLANKS = [*TICKS, "0", "0.0", "0,0", "", "false", "no", "n"]


class SampleTable(NamedTuple):
    """A table of samples, and where its parts are.

    Attributes:
        table: The table, in which these columns have been claimed.
        bundle_column: The column that lists the bundles, or None if they are ticked.
        player_column: The column that names who answered, or None if the table is wide.
        value_columns: The one column of values if the table is long, or else a column for each of `column_players`.
        column_players: If the table is wide, the positions of the players who have a column.
    """

    table: Table
    bundle_column: int | None
    player_column: int | None
    value_columns: Sequence[int]
    column_players: Sequence[int] = ()


def header_lookup(names: NameIndex | None) -> dict[str, int]:
    """Return a dict for `match_header`. Case is ignored, unless it is all that tells two of the names apart."""
    if names is None:
        return {}
    tidy_names = [tidy_name(name) for name in names.names]
    exact = {name: position for position, name in enumerate(tidy_names)}
    folded = {name.casefold(): position for position, name in enumerate(tidy_names)}
    if len(folded) < len(tidy_names):
        return exact
    return folded | exact


def match_header(lookup: dict[str, int], header: str) -> int | None:
    """Return the position of the player or good that a header names, or None."""
    return lookup.get(header, lookup.get(header.casefold()))


def open_sample_table(
    source: Any, players: NameIndex, goods: NameIndex | None, options: ReadOptions
) -> SampleTable:
    """Open a table of samples, and claim its columns, all but those of ticked goods.

    Args:
        source: A path, a data frame or a dict of columns.
        players: The players.
        goods: The goods, or None if they are still to be found in the samples.
        options: What the user said about the files.

    Raises:
        InputError: If the source cannot be read, or has none of the layouts.
    """
    player_lookup = header_lookup(players)
    good_lookup = header_lookup(goods)
    kind = headers.Kind(
        "samples",
        "player,bundle,value, or bundle and then one per player",
        lambda cells: _score_header(cells, player_lookup, good_lookup),
    )
    known_names = (*players.names, *(goods.names if goods else ()))
    table = read_table(source, kind, options, options.sheet, known_names)
    # The column `draw` says which random draws a row stands for, unless a player or a good has that name.
    if "draw" in table.keys and match_header(player_lookup | good_lookup, "draw") is None:
        table.used.add(table.keys.index("draw"))

    player_by_column = {
        column: player
        for column, header in enumerate(table.header)
        if column not in table.used and (player := match_header(player_lookup, header)) is not None
    }
    player_candidates = headers.candidates("player", table.keys)
    value_candidates = headers.candidates("value", table.keys)
    # A wide table may happen to have players called 'user' and 'score'.
    are_all_players = all(column in player_by_column for column in (*player_candidates, *value_candidates))
    if player_candidates and value_candidates and not are_all_players:
        player_column = table.require("player")
        value_column = table.require("value")
        return SampleTable(table, _claim_bundle_column(table, good_lookup), player_column, [value_column])
    if not player_by_column and (player_candidates or value_candidates):
        # This is a long table that lacks one of its columns. Asking for that raises the error.
        table.require("value" if player_candidates else "player")
    return _claim_wide_columns(table, player_by_column, player_lookup, good_lookup)


def _score_header(cells: Sequence[str], player_lookup: dict[str, int], good_lookup: dict[str, int]) -> int:
    """Return how much a row looks like the header of a table of samples, from 0 for not at all, up to 6."""
    keys = [headers.key(cell) for cell in cells]
    has_bundle = bool(headers.candidates("bundle", keys))
    if headers.candidates("player", keys) and headers.candidates("value", keys):
        return 6 if has_bundle else 5  # long
    n_players = sum(match_header(player_lookup, tidy_name(cell)) is not None for cell in cells)
    if has_bundle and sum(map(bool, keys)) > 1:
        return 4 if n_players else 3  # wide and listed

    # What is left is wide and ticked, with players and something else in its header.
    if n_players == 0 or n_players == len(cells):
        return 0
    # A row of data may also name a player, and perhaps a good, but only one player, and it has a number too.
    n_goods = sum(match_header(good_lookup, tidy_name(cell)) is not None for cell in cells)
    are_all_words = all(any(map(str.isalpha, cell)) for cell in cells)
    return 1 if n_players > 1 or n_players + n_goods == len(cells) or are_all_words else 0


def _claim_wide_columns(
    table: Table, player_by_column: dict[int, int], player_lookup: dict[str, int], good_lookup: dict[str, int]
) -> SampleTable:
    """Claim the bundles' column and each player's. A header that has two meanings is recorded as a problem."""
    bundle_column = _claim_bundle_column(table, good_lookup | player_lookup)
    column_by_player: dict[int, int] = {}
    for column, player in player_by_column.items():
        if column == bundle_column:
            continue
        header = table.header[column]
        may_be_ticked_good = bundle_column is None and match_header(good_lookup, header) is not None
        if player in column_by_player or may_be_ticked_good:
            table.add_header_problem(column, f"{quoted(header)} is repeated. Give each column its own name.")
        column_by_player[player] = column
        table.used.add(column)
    return SampleTable(
        table,
        bundle_column,
        player_column=None,
        value_columns=list(column_by_player.values()),
        column_players=list(column_by_player),
    )


def _claim_bundle_column(table: Table, name_lookup: dict[str, int]) -> int | None:
    """Claim the column of bundles, if there is one.

    A column that is headed by one of these names is never taken for it, unless its header is 'bundle' itself.
    """
    protected = {
        column
        for column, header in enumerate(table.header)
        if column not in table.used and match_header(name_lookup, header) is not None
    }
    if "bundle" in table.keys:
        protected.discard(table.keys.index("bundle"))
    table.used |= protected
    column = table.claim("bundle")
    table.used -= protected
    return column


def holds_ticks(table: Table, column: int) -> bool:
    """Return whether all of a column's cells say yes or no, as those of a ticked good do."""
    return bool(table.text(column).str.to_lowercase().is_in(TICKS_AND_BLANKS).all())


def spare_columns(table: Table) -> list[int]:
    """Return the unclaimed columns that might be a player's or a good's, which row numbers and notes are not."""
    return [
        column
        for column, key in enumerate(table.keys)
        if column not in table.used
        and table.header[column] not in ("", "#")
        and key not in headers.BOOKKEEPING
        and not key.startswith("unnamed")  # what pandas calls a column without a header
    ]


def find_goods(opened: SampleTable) -> list[str]:
    """Return the goods that a table of samples names, in the order of their names.

    Raises:
        InputError: If it names none, or too many.
    """
    table = opened.table
    if opened.bundle_column is None:
        names = {
            table.header[column]
            for column in spare_columns(table)
            if holds_ticks(table, column) or table.is_mostly_numbers(column)
        }
    else:
        cells, _ = table.distinct_names(opened.bundle_column)
        names = {name for bundle in split_unknown(cells, table.options.bundle_separator) for name in bundle}
    if not names:
        raise InputError(
            f"{table.place}: the samples name no goods. List the goods in a file, and give it as --goods."
        )
    limits.GOODS.enforce(len(names), table.place)
    goods = sorted(names, key=natural_order)
    _warn_of_case_variants(table, goods)
    return goods


def _warn_of_case_variants(table: Table, goods: Sequence[str]) -> None:
    """Warn of goods whose names differ only in case."""
    first_spellings: dict[str, str] = {}
    for good in goods:
        first = first_spellings.setdefault(good.casefold(), good)
        if first != good:
            table.warn(
                f"{quoted(first)} and {quoted(good)} were read as two goods. If they are one, spell it one way."
            )
