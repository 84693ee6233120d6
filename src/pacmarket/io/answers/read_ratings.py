"""Reading the ratings from which the experiments make their markets.

An experiment needs every player's rating of every good. A small table may be complete. A large collection, such
as a MovieLens download, is sparse, so a *block* is searched for in it: some players who all rated the same goods.
"""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pacmarket.experiments.complete_blocks import find_block
from pacmarket.experiments.rating_tables import PAPER_SHAPES, Ratings
from pacmarket.io.disk import shown
from pacmarket.io.tables.cell_names import natural_order
from pacmarket.io.tables.forks import require_own_process
from pacmarket.io.tables.headers import kind_with_columns
from pacmarket.io.tables.number_columns import read_numbers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.io.tables.table import Table
from pacmarket.util import limits
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

_KIND = kind_with_columns("ratings", ["player", "good", "value"])._replace(usual_header="player,good,rating")
# A table that is fuller than this was probably meant to be complete, so its gaps are an error.
_NEARLY_COMPLETE = 0.8
# A download is scanned and not held in memory as text, so it may be larger than other files.
_DOWNLOAD_BYTES = limits.FILE_BYTES._replace(maximum=2_000_000_000)
# Enough for the first line of a MovieLens file.
_START_BYTES = 200


class _MovieLensFormat(NamedTuple):
    """One of the formats in which MovieLens publishes ratings.

    Attributes:
        start: A regular expression for the file's first line.
        separator: The character between the cells.
        has_header: Whether the first line is a header.
        columns: The positions of the user, the film and the rating.
    """

    start: bytes
    separator: str
    has_header: bool
    columns: tuple[int, int, int]


_MOVIELENS_FORMATS = (
    # ratings.csv
    _MovieLensFormat(rb"userId,movieId,rating,timestamp\r?\n", ",", has_header=True, columns=(0, 1, 2)),
    # ratings.dat, whose '::' is read as two separators with an empty column between them
    _MovieLensFormat(rb"\d+::\d+::[\d.]+::\d+\s", ":", has_header=False, columns=(0, 2, 4)),
    # u.data
    _MovieLensFormat(rb"\d+\t\d+\t[\d.]+\t\d{8,}\s", "\t", has_header=False, columns=(0, 1, 2)),
)


class _SparseRatings(NamedTuple):
    """A list of ratings, in which no player rates a good twice.

    Attributes:
        place: How messages name the source.
        players: The players' names.
        goods: The goods' names.
        raters: For each rating, the position of its player.
        rated_goods: For each rating, the position of its good.
        values: The ratings.
    """

    place: str
    players: list[str]
    goods: list[str]
    raters: Ints
    rated_goods: Ints
    values: Floats


def read_ratings(
    source: Any,
    shape: tuple[int, int] | None = None,
    *,
    columns: Sequence[str] = (),
    options: ReadOptions | None = None,
) -> Ratings:
    """Read a complete table of ratings, or find a complete block in a sparse one.

    Args:
        source: A path, a data frame or a dict of columns, with rows of `player,good,rating`. A MovieLens
            `ratings.csv`, `ratings.dat` or `u.data` will do too.
        shape: How many players and goods the block should have. By default, a complete table is taken whole,
            and a sparse one gives the paper's sellers' market of 50 players and 30 goods.
        columns: For a text file with no header, what its columns hold, as in ("rating", "good", "player").
        options: Settles whatever the file leaves open.

    Returns:
        The ratings, with players and goods in the order of their names.

    Raises:
        InputError: If the source cannot be read, no block is found, or a nearly complete table has gaps and no
            `shape` is given.
    """
    shapes = {}
    if shape is not None:
        shapes["x".join(map(str, shape))] = shape
    default_shapes = {"sellers": PAPER_SHAPES["sellers"]}
    return read_markets(source, shapes, default_shapes, columns, options or ReadOptions())[0]


def read_markets(
    source: Any,
    shapes: Mapping[str, tuple[int, int]],
    default_shapes: Mapping[str, tuple[int, int]],
    columns: Sequence[str],
    options: ReadOptions,
) -> list[Ratings]:
    """Read a source once, and return a block for each shape. Each is named after the file and the shape.

    Args:
        source: As for `read_ratings`.
        shapes: The numbers of players and goods of each block, by name. If there are none, a complete table
            is returned whole.
        default_shapes: The shapes for a sparse table, if `shapes` is empty.
        columns: For a text file with no header, what its columns hold.
        options: What the user said about the files.
    """
    require_own_process()
    is_file = isinstance(source, str | os.PathLike)
    sparse = None
    if is_file and not columns:
        sparse = _read_movielens(source)
    if sparse is None:
        sparse = _read_rating_table(source, columns, options)
    name = Path(source).stem if is_file else "ratings"

    if not shapes:
        n_players, n_goods = len(sparse.players), len(sparse.goods)
        if len(sparse.values) == n_players * n_goods:
            return [_extract_block(sparse, name, np.arange(n_players), np.arange(n_goods))]
        if len(sparse.values) > _NEARLY_COMPLETE * n_players * n_goods:
            raise _gaps_error(sparse)
    blocks = []
    for shape_name, shape in (shapes or default_shapes).items():
        players, goods = find_block(sparse.raters, sparse.rated_goods, *shape, sparse.place)
        blocks.append(_extract_block(sparse, f"{name}-{shape_name}", players, goods))
    return blocks


def _gaps_error(sparse: _SparseRatings) -> InputError:
    """Return the error for an incomplete table, with an example from the player who has the fewest ratings."""
    n_missing = len(sparse.players) * len(sparse.goods) - len(sparse.values)
    player = int(np.bincount(sparse.raters).argmin())
    unrated_goods = np.setdiff1d(np.arange(len(sparse.goods)), sparse.rated_goods[sparse.raters == player])
    return InputError(
        f"{sparse.place}: the table lacks {n_missing:,} of its ratings, such as that of "
        f"{quoted(sparse.players[player])} for {quoted(sparse.goods[unrated_goods[0]])}. Add them, or take a complete "
        "block with --shape PLAYERSxGOODS."
    )


def _extract_block(sparse: _SparseRatings, name: str, players: Ints, goods: Ints) -> Ratings:
    """Return these players' ratings of these goods, sorted by name so that the file's order does not matter."""
    player_names, row_of = _sort_by_name(players, sparse.players)
    good_names, column_of = _sort_by_name(goods, sparse.goods)
    rows = row_of[sparse.raters]
    columns = column_of[sparse.rated_goods]
    is_inside = (rows >= 0) & (columns >= 0)
    table = np.full((len(players), len(goods)), np.nan)
    table[rows[is_inside], columns[is_inside]] = sparse.values[is_inside]
    return Ratings(name, table, player_names, good_names)


def _sort_by_name(chosen: Ints, names: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """Return the chosen names in order, and for each of all the names its place among those, or -1."""
    order = sorted(chosen.tolist(), key=lambda position: natural_order(names[position]))
    new_positions = np.full(len(names), -1)
    new_positions[order] = np.arange(len(order))
    return tuple(names[position] for position in order), new_positions


def _read_movielens(path: Any) -> _SparseRatings | None:
    """Return the ratings in a MovieLens file, or None if it is not a flawless one.

    These files have up to tens of millions of rows in a fixed format, so they skip the slower general reader. On
    None, the caller falls back on that reader, which can say what is wrong.
    """
    file_format = _detect_movielens_format(path)
    if file_format is None:
        return None
    _DOWNLOAD_BYTES.enforce(Path(path).stat().st_size, shown(path))
    user_column, film_column, rating_column = file_format.columns
    try:
        scan = pl.scan_csv(
            path,
            separator=file_format.separator,
            has_header=file_format.has_header,
            infer_schema=False,
            glob=False,
        )
        frame = scan.select(
            user=pl.nth(user_column).cast(pl.UInt32),
            film=pl.nth(film_column).cast(pl.UInt32),
            rating=pl.nth(rating_column).cast(pl.Float64),
        ).collect()
    except pl.exceptions.PolarsError:
        return None
    has_blanks = any(frame.null_count().row(0))
    if has_blanks or frame.is_empty() or frame.select("user", "film").is_duplicated().any():
        return None
    users, raters = np.unique(frame["user"].to_numpy(), return_inverse=True)
    films, rated_goods = np.unique(frame["film"].to_numpy(), return_inverse=True)
    return _SparseRatings(
        shown(path),
        list(map(str, users)),
        list(map(str, films)),
        raters,
        rated_goods,
        frame["rating"].to_numpy(),
    )


def _detect_movielens_format(path: Any) -> _MovieLensFormat | None:
    """Return the MovieLens format that a file's first line has, or None. A pipe is not looked into."""
    start = b""
    with suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                start = file.read(_START_BYTES)
    return next((candidate for candidate in _MOVIELENS_FORMATS if re.match(candidate.start, start)), None)


def _read_rating_table(source: Any, columns: Sequence[str], options: ReadOptions) -> _SparseRatings:
    """Return the ratings in any table with a row for each, or raise `InputError` with all its problems."""
    if columns and not _KIND.score_header(columns):
        raise InputError(
            f"columns: {quoted(','.join(columns))} lacks one. Name player, good and rating, in the file's order."
        )
    table = read_table(source, _KIND, options, options.sheet, columns=columns)
    player_column = table.require("player")
    good_column = table.require("good")
    rating_column = table.require("value")

    players, raters = _read_names(table, player_column)
    goods, rated_goods = _read_names(table, good_column)
    values, blank = read_numbers(table, [rating_column])
    table.add_problem(blank[:, 0], rating_column, "the rating is missing. Fill it in, or delete the row.")

    pair_codes = raters * len(goods) + rated_goods
    _, first_rows = np.unique(pair_codes, return_index=True)
    is_repeat = np.ones(len(table), bool)
    is_repeat[first_rows] = False
    table.add_problem(
        is_repeat, good_column, "{} was rated by this player in an earlier row. Keep one of the two."
    )
    table.finish()
    if not len(table):
        raise InputError(f"{table.place}: there is no row below the header. Add the ratings.")
    return _SparseRatings(table.place, players, goods, raters, rated_goods, values[:, 0])


def _read_names(table: Table, column: int) -> tuple[list[str], Ints]:
    """Return a column's different names, and each row's position among them. A blank is recorded as a problem."""
    names, positions = table.distinct_names(column)
    if "" in names:
        table.add_problem(
            positions == names.index(""), column, "the name is missing. Fill it in, or delete the row."
        )
    return names, positions
