"""The samples file, in any of its layouts.

Bundles are one column of lists, or a 0/1 column per good. Values are a row per answer, or a column per player.
"""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import pack, pack_lists
from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.reading import Goods, Players
from pacmarket.io.tables import headers
from pacmarket.io.tables.lists import read_bundles, read_positions, split_unknown
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table, natural_order, read_table, some
from pacmarket.model.answers import CHOSEN
from pacmarket.model.market import Market, require_market
from pacmarket.model.samples import Origin, Samples, from_pairs
from pacmarket.util import limits
from pacmarket.util.arrays import Floats, Ints, Words
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import NameIndex, count_with_noun, did_you_mean, quoted, tidy_name

_YES = ["1", "1.0", "1,0", "x", "true", "yes", "y"]
_NO = ["0", "0.0", "0,0", "", "false", "no", "n"]


class Input(NamedTuple):
    """All that `learn` needs from the files."""

    market: Market
    samples: Samples
    top_value_floor: Floats | None


class _Layout(NamedTuple):
    player: int | None  # with `value`, for a row per answer
    value: int | None
    by_player: dict[int, int]  # else each player's column
    bundle: int | None  # else a column per good


def read_input(samples: Any, players: Any, goods: Any = None, options: ReadOptions | None = None) -> Input:
    """All that `learn` needs. Each source is a path, a data frame or a dict of columns.

    Args:
        samples: one source, or a list of them.
        players: their names and budgets.
        goods: their names, copies and groups. By default, the goods are those that the samples name.
        options: settles whatever the files leave open.
    """
    reading = options or ReadOptions()
    if goods is not None:
        market, people, _ = read_leniently(players, goods, reading)
        return Input(market, read_samples(samples, market, reading), people.top_value_floor)
    opened: list[tuple[Table, _Layout]] = []
    said: list[warnings.WarningMessage] = []

    def goods_named(people: Players) -> Goods:
        if not opened:
            # The players may be read several times, and with warnings off.
            with warnings.catch_warnings(record=True, action="always") as caught:
                names = NameIndex("player", list(people.budgets))
                opened.extend([_open(one, names, None, reading) for one in _several(samples)])
            said.extend(caught or ())
        return Goods(sorted({name for each in opened for name in _goods_named(*each)}, key=natural_order))

    market, people, _ = read_leniently(players, goods_named, reading)
    for warning in said:
        warnings.warn(warning.message, stacklevel=2)
    parts = [_samples(*each, market) for each in opened]
    return Input(market, _joined(parts, market), people.top_value_floor)


def read_samples(source: Any, market: Market, options: ReadOptions | None = None) -> Samples:
    """Samples from a path, a data frame, a dict of columns, `{player: {bundle: value}}`, or a list of those.

    Args:
        source: a path, a data frame or a dict of columns.
        market: the players and goods.
        options: settles whatever the file leaves open.
    """
    require_market(market)
    return _joined([_read(one, market, options) for one in _several(source)], market)


def _several(source: Any) -> list[Any]:
    if isinstance(source, list | tuple) and source:
        sources = list(source)
    else:
        sources = [source]
    paths = [Path(one).resolve() for one in sources if isinstance(one, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        raise InputError("samples: a file is given twice, so its draws would count twice. Give each once.")
    return sources


def _joined(parts: list[Samples], market: Market) -> Samples:
    samples = reduce(add, parts)
    if samples.complete and len(samples):
        answering = np.arange(market.n_players)
    else:
        answering = samples.pairs()[1]
    if len(silent := np.setdiff1d(np.arange(market.n_players), answering)):
        warn(
            f"{samples.source}: no answers from {count_with_noun(len(silent), 'player')}: "
            f"{some(market.players[i] for i in silent[:7])}."
        )
    return samples


def _read(source: Any, market: Market, options: ReadOptions | None) -> Samples:
    if isinstance(source, Mapping) and all(isinstance(own, Mapping) for own in source.values()):
        return Samples.from_dict(market, source)
    return _samples(*_open(source, market.player_names, market.good_names, options or ReadOptions()), market)


def _matcher(names: NameIndex | None) -> dict[str, int]:
    """Positions by header. Case is ignored, as in any header, unless it is all that tells two names apart."""
    if names is None:
        given = []
    else:
        given = [tidy_name(name) for name in names.names]
    folded = {name.casefold(): at for at, name in enumerate(given)}
    return (folded if len(folded) == len(given) else {}) | {name: at for at, name in enumerate(given)}


def _match(matcher: dict[str, int], header: str) -> int | None:
    return matcher.get(header, matcher.get(header.casefold()))


def _open(
    source: Any, players: NameIndex, goods: NameIndex | None, options: ReadOptions
) -> tuple[Table, _Layout]:
    by_player = _matcher(players)
    by_good = _matcher(goods)

    def fit(cells: Sequence[str]) -> int:
        keys = [headers.key(cell) for cell in cells]
        player, bundle, value = (
            bool(headers.candidates(name, keys)) for name in ("player", "bundle", "value")
        )
        named = sum(_match(by_player, tidy_name(cell)) is not None for cell in cells)
        listed = sum(_match(by_good, tidy_name(cell)) is not None for cell in cells)
        words = sum(any(map(str.isalpha, cell)) for cell in cells)
        if player and value:
            return 5 + bundle
        if bundle and sum(map(bool, keys)) > 1:
            return 3 + bool(named)
        # A row of answers also has a player's name, and perhaps a good's, but it has a number too.
        return int(
            named > 0
            and len(cells) > named
            and (named + listed == len(cells) or words == len(cells) or named > 1)
        )

    kind = headers.Kind("samples", "player,bundle,value, or bundle and then one per player", fit)
    table = read_table(
        source, kind, options, options.sheet, (*players.names, *(goods.names if goods else ()))
    )
    if "draw" in table.keys and not any(_match(names, "draw") is not None for names in (by_player, by_good)):
        table.used.add(table.keys.index("draw"))
    named = {
        at: i
        for at, header in enumerate(table.header)
        if at not in table.used and (i := _match(by_player, header)) is not None
    }
    long = [headers.candidates(name, table.keys) for name in ("player", "value")]
    if all(long) and not all(set(found) <= set(named) for found in long):
        return table, _Layout(table.need("player"), table.need("value"), {}, _bundle_column(table, by_good))
    if not named and any(long):
        table.need("value" if long[0] else "player")
    bundle = _bundle_column(table, by_good | by_player)
    columns: dict[int, int] = {}
    for at, player in named.items():
        if at != bundle and (
            player in columns or (_match(by_good, table.header[at]) is not None and bundle is None)
        ):
            table.complain_of_header(
                at, f"{quoted(table.header[at])} is repeated. Give each column its own name."
            )
        if at != bundle:
            columns[player] = at
            table.used.add(at)
    return table, _Layout(None, None, columns, bundle)


def _bundle_column(table: Table, names: dict[str, int]) -> int | None:
    """A player or good that happens to be called 'set' or 'item' keeps its own column."""
    theirs = {at for at, header in enumerate(table.header) if _match(names, header) is not None} - table.used
    theirs -= {table.keys.index("bundle")} if "bundle" in table.keys else set()
    table.used |= theirs
    column = table.find("bundle")
    table.used -= theirs
    return column


def _is_marks(table: Table, column: int) -> bool:
    return bool(table.text(column).str.to_lowercase().is_in(_YES + _NO).all())


def _spare_columns(table: Table) -> list[int]:
    """The unused columns that might be a player's or a good's."""
    return [
        at
        for at, key in enumerate(table.keys)
        if at not in table.used
        and table.header[at] not in ("", "#")
        and key not in headers.BOOKKEEPING
        and not key.startswith("unnamed")
    ]


def _goods_named(table: Table, layout: _Layout) -> list[str]:
    if layout.bundle is None:
        spare = _spare_columns(table)
        names = {table.header[at] for at in spare if _is_marks(table, at) or table.mostly_numbers(at)}
    else:
        lists = split_unknown(table.distinct(layout.bundle)[0], table.options.bundle_separator)
        names = {name for listed in lists for name in listed}
    if not names:
        raise InputError(
            f"{table.place}: the samples name no goods. List the goods in a file, and give it as --goods."
        )
    limits.GOODS.enforce(len(names), table.place)
    ordered = sorted(names, key=natural_order)
    alike: dict[str, str] = {}
    for name in ordered:
        if (other := alike.setdefault(name.casefold(), name)) != name:
            table.warn(
                f"{quoted(other)} and {quoted(name)} were read as two goods. If they are one, spell it one way."
            )
    return ordered


def _marked_bundles(table: Table, market: Market) -> Words:
    marks = np.zeros((len(table), market.n_goods), bool)
    matcher = _matcher(market.good_names)
    seen = set()
    for at, header in enumerate(table.header):
        if at not in table.used and (good := _match(matcher, header)) is not None:
            if good in seen:
                table.complain_of_header(at, f"{quoted(header)} is repeated. Give each good one column.")
            cells = table.text(at).str.to_lowercase()
            marks[:, good] = cells.is_in(_YES).to_numpy()
            table.complain(
                ~cells.is_in(_YES + _NO).to_numpy(), at, "{} is no mark. Write 1 or 0 in a good's column."
            )
            seen.add(good)
            table.used.add(at)
    if not seen:
        table.need("bundle")
    return pack(marks)


def _require_known_columns(table: Table, layout: _Layout, market: Market) -> None:
    """A column of answers under an unknown name must not be dropped as an extra."""
    missing = [name for at, name in enumerate(market.players) if at not in layout.by_player]
    for at in _spare_columns(table)[:100]:
        header = table.header[at]
        filled = (table.text(at) != "").any()
        if layout.bundle is None and filled and _is_marks(table, at):
            table.complain_of_header(at, market.good_names.unknown_message(header))
        elif layout.player is None and (
            table.mostly_numbers(at) or (filled and did_you_mean(header, missing))
        ):
            table.complain_of_header(
                at, f"{market.player_names.unknown_message(header)} If it is no player's, call it 'note'."
            )


def _samples(table: Table, layout: _Layout, market: Market) -> Samples:
    width = 1
    if layout.player is None:
        width = market.n_players
    limits.enforce_samples(len(table), market.n_goods, width, table.place)
    if layout.bundle is None:
        packed = _marked_bundles(table, market)
    else:
        bundles, codes = read_bundles(table, layout.bundle, market.good_names)
        packed = pack_lists(bundles, market.n_goods)[codes]
    _require_known_columns(table, layout, market)
    rows, chosen, recorded = _draws(table, layout)
    long = layout.player is not None and layout.value is not None
    if layout.player is None:
        who = np.zeros(0, np.int64)
    else:
        who = read_positions(table, layout.player, market.player_names)
    values, blank = table.numbers(list(layout.by_player.values()) if layout.value is None else [layout.value])
    table.finish()
    if not long and list(layout.by_player) != list(range(market.n_players)):
        given = values
        values = np.full((len(table), market.n_players), np.nan)
        values[:, list(layout.by_player)] = given
    if blank.any():
        numbers = some(table.rows[blank.any(axis=1)][:7].tolist())
        table.warn(
            f"{count_with_noun(int(blank.sum()), 'blank value')} taken as no answer, in rows {numbers}."
        )

    def part(at: Any, is_chosen: bool) -> Samples:
        names = (market.players, market.goods)
        origin = Origin(table.place, table.rows[at])
        if long and not is_chosen:
            return from_pairs(names, who[at], packed[at], values[at, 0], origin, recorded)
        marks = np.full(len(origin.rows), is_chosen)
        return Samples.assemble(
            packed[at],
            market.n_goods,
            values[at],
            who[at] if long else None,
            market.n_players,
            origin,
            names,
            False,
            marks,
        )

    if len(chosen):
        return part(rows, False) + part(chosen, True)
    return part(rows, False)


def _draws(table: Table, layout: _Layout) -> tuple[Ints | slice, Ints, bool]:
    """A row for each random draw; the rows of chosen questions; and whether each draw is known to be one player's."""
    column = None
    if "draw" in table.keys:
        column = table.keys.index("draw")
    if column not in table.used or column is None or column in layout.by_player.values():
        return slice(None), np.zeros(0, np.int64), False
    cells = [cell.casefold() for cell in table.text(column)]
    numbers = [
        [] if cell == CHOSEN else re.findall(r"\d+", re.sub(r"\.0+$", "", cell)) or [""] for cell in cells
    ]
    unknown = {cell for cell in cells if cell != CHOSEN and not re.fullmatch(r"[\d\s;,#.]*", cell)}
    table.complain_by_text(
        cells, column, dict.fromkeys(unknown, f"{{}} cannot be used. Give the draws' numbers, or '{CHOSEN}'.")
    )
    every = [number for own in numbers for number in own]
    limits.SAMPLES.enforce(len(every), table.place)
    counts = np.array([len(own) for own in numbers], np.int64)
    return (
        np.repeat(np.arange(len(cells)), counts),
        np.flatnonzero(counts == 0),
        "" not in every and len(set(every)) == len(every),
    )
