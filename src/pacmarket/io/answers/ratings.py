"""Ratings: a complete table, or a sparse collection such as a MovieLens download."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pacmarket.experiments.ratings import PAPER_SHAPES, Ratings, find_block
from pacmarket.io.disk import shown
from pacmarket.io.tables.forks import require_own_process
from pacmarket.io.tables.headers import needing
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import natural_order, read_table
from pacmarket.util import limits
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

_RATINGS = needing("ratings", ["player", "good", "value"])._replace(columns="player,good,rating")
# How each MovieLens file starts, its separator, whether it has a header, and its user, film and rating.
_MOVIELENS = (
    (rb"userId,movieId,rating,timestamp\r?\n", ",", True, [0, 1, 2]),
    (rb"\d+::\d+::[\d.]+::\d+\s", ":", False, [0, 2, 4]),
    (rb"\d+\t\d+\t[\d.]+\t\d{8,}\s", "\t", False, [0, 1, 2]),
)
# A download is scanned and not held in memory, so it may be larger than other files.
_LARGEST_DOWNLOAD = limits.FILE_BYTES._replace(maximum=2_000_000_000)


class _Triples(NamedTuple):
    place: str
    players: list[str]
    goods: list[str]
    who: Ints
    what: Ints
    ratings: Floats


def read_ratings(
    source: Any,
    shape: tuple[int, int] | None = None,
    *,
    columns: Sequence[str] = (),
    options: ReadOptions | None = None,
) -> Ratings:
    """A complete table of ratings, or a block of `shape` (players, goods) found in an incomplete one.

    `columns` names the columns of a file that has no header, as in ("rating", "good", "player").

    Args:
        source: a path, a data frame or a dict of columns.
        shape: the size of the block to find.
        columns: their meanings, in order.
        options: settles whatever the file leaves open.
    """
    if shape is None:
        shapes = {}
    else:
        shapes = {"x".join(map(str, shape)): shape}
    return read_markets(
        source, shapes, {"sellers": PAPER_SHAPES["sellers"]}, columns, options or ReadOptions()
    )[0]


def read_markets(
    source: Any,
    shapes: Mapping[str, tuple[int, int]],
    if_sparse: Mapping[str, tuple[int, int]],
    columns: Sequence[str],
    options: ReadOptions,
) -> list[Ratings]:
    """A block for each of `shapes`. With none given: the table itself, or blocks `if_sparse`."""
    require_own_process()
    is_file = isinstance(source, str | os.PathLike)
    triples = (_movielens(source) if is_file and not columns else None) or _table(source, columns, options)
    n = len(triples.players)
    k = len(triples.goods)
    stem = "ratings"
    if is_file:
        stem = Path(source).stem
    if not shapes and len(triples.who) == n * k:
        return [_block(triples, stem, np.arange(n), np.arange(k))]
    if not shapes and len(triples.who) > 0.8 * n * k:
        player = int(np.bincount(triples.who).argmin())
        good = int(np.setdiff1d(np.arange(k), triples.what[triples.who == player])[0])
        raise InputError(
            f"{triples.place}: the table lacks {n * k - len(triples.who):,} of its ratings, such as that of "
            f"{quoted(triples.players[player])} for {quoted(triples.goods[good])}. Add them, or take a complete "
            "block with --shape PLAYERSxGOODS."
        )
    return [
        _block(triples, f"{stem}-{name}", *find_block(triples.who, triples.what, *shape, triples.place))
        for name, shape in (shapes or if_sparse).items()
    ]


def _block(triples: _Triples, name: str, rows: Ints, columns: Ints) -> Ratings:
    """In the order of the names, so that the order of a file's rows does not matter."""
    players = sorted(rows.tolist(), key=lambda at: natural_order(triples.players[at]))
    goods = sorted(columns.tolist(), key=lambda at: natural_order(triples.goods[at]))
    row_of = np.full(len(triples.players), -1)
    column_of = np.full(len(triples.goods), -1)
    row_of[players] = np.arange(len(players))
    column_of[goods] = np.arange(len(goods))
    inside = (row_of[triples.who] >= 0) & (column_of[triples.what] >= 0)
    table = np.full((len(players), len(goods)), np.nan)
    table[row_of[triples.who[inside]], column_of[triples.what[inside]]] = triples.ratings[inside]
    return Ratings(
        name, table, tuple(triples.players[at] for at in players), tuple(triples.goods[at] for at in goods)
    )


def _movielens(path: Any) -> _Triples | None:
    """These run to tens of millions of rows in a fixed layout, so they skip the forgiving reader."""
    start = b""
    with suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                start = file.read(200)
    for pattern, separator, has_header, columns in _MOVIELENS:
        if re.match(pattern, start):
            _LARGEST_DOWNLOAD.enforce(Path(path).stat().st_size, shown(path))
            try:
                scan = pl.scan_csv(
                    path, separator=separator, has_header=has_header, infer_schema=False, glob=False
                )
                types = zip(columns, (pl.UInt32, pl.UInt32, pl.Float64), strict=True)
                frame = scan.select(pl.nth(at).cast(dtype) for at, dtype in types).collect()
            except pl.exceptions.PolarsError:
                return None
            if any(frame.null_count().row(0)) or not len(frame) or frame[:, :2].is_duplicated().any():
                return None
            (users, who), (films, what) = (
                np.unique(frame[:, at].to_numpy(), return_inverse=True) for at in (0, 1)
            )
            return _Triples(
                shown(path), list(map(str, users)), list(map(str, films)), who, what, frame[:, 2].to_numpy()
            )
    return None


def _table(source: Any, columns: Sequence[str], options: ReadOptions) -> _Triples:
    if columns and not _RATINGS.fit(columns):
        raise InputError(
            f"columns: {quoted(','.join(columns))} lacks one. Name player, good and rating, in the file's order."
        )
    table = read_table(source, _RATINGS, options, options.sheet, (), columns)
    player, good, rating = (table.need(name) for name in ("player", "good", "value"))
    players, who = table.distinct(player)
    goods, what = table.distinct(good)
    for names, codes, column in ((players, who, player), (goods, what, good)):
        if "" in names:
            table.complain(
                codes == names.index(""), column, "the name is missing. Fill it in, or delete the row."
            )
    values, blank = table.numbers([rating])
    table.complain(blank[:, 0], rating, "the rating is missing. Fill it in, or delete the row.")
    repeated = np.ones(len(table), bool)
    repeated[np.unique(who * len(goods) + what, return_index=True)[1]] = False
    table.complain(repeated, good, "{} was rated by this player in an earlier row. Keep one of the two.")
    table.finish()
    if not len(table):
        raise InputError(f"{table.place}: there is no row below the header. Add the ratings.")
    return _Triples(table.place, players, goods, who, what, values[:, 0])
