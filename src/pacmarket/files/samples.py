"""The samples file, in any of its layouts.

Bundles are one column of lists, or a 0/1 column per good. Values are a row per answer, or a column per player.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.files import headers
from pacmarket.files.lists import read_bundles, read_positions, split_unknown
from pacmarket.files.markets import Goods, market_of, read_goods, read_players
from pacmarket.files.options import ReadOptions
from pacmarket.files.table import Table, natural_order, read_table, some
from pacmarket.model.market import Market, require_market
from pacmarket.model.samples import Origin, Samples, from_pairs
from pacmarket.support import limits
from pacmarket.support.arrays import Floats, Words
from pacmarket.support.bundles import pack, pack_lists
from pacmarket.support.errors import InputError
from pacmarket.support.names import Names, counted, quoted, suggestion, tidy

_YES, _NO = ["1", "1.0", "1,0", "x", "true", "yes", "y"], ["0", "0.0", "0,0", "", "false", "no", "n"]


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
    """Each source is a path, a data frame or a dict of columns. Without `goods`, the samples name them."""
    options = options or ReadOptions()
    people = read_players(players, options)
    if goods is not None:
        market = market_of(people, read_goods(goods, options))
        return Input(market, read_samples(samples, market, options), people.top_value_floor)
    table, layout = _open(samples, Names("player", list(people.budgets)), None, options)
    market = market_of(people, Goods(_goods_named(table, layout)))
    return Input(market, _samples(table, layout, market), people.top_value_floor)


def read_samples(source: Any, market: Market, options: ReadOptions | None = None) -> Samples:
    """Samples from a path, a data frame, a dict of columns, or `{player: {bundle: value}}`."""
    require_market(market)
    if isinstance(source, Mapping) and all(isinstance(own, Mapping) for own in source.values()):
        return Samples.from_dict(market, source)
    return _samples(*_open(source, market.player_names, market.good_names, options or ReadOptions()), market)


def _matcher(names: Names | None) -> dict[str, int]:
    """Positions by header. Case is ignored, as in any header, unless it is all that tells two names apart."""
    given = [] if names is None else [tidy(name) for name in names.names]
    folded = {name.casefold(): at for at, name in enumerate(given)}
    return (folded if len(folded) == len(given) else {}) | {name: at for at, name in enumerate(given)}


def _match(matcher: dict[str, int], header: str) -> int | None:
    return matcher.get(header, matcher.get(header.casefold()))


def _open(source: Any, players: Names, goods: Names | None, options: ReadOptions) -> tuple[Table, _Layout]:
    by_player, by_good = _matcher(players), _matcher(goods)

    def fit(cells: Sequence[str]) -> int:
        keys = [headers.key(cell) for cell in cells]
        player, bundle, value = (
            bool(headers.candidates(name, keys)) for name in ("player", "bundle", "value")
        )
        named = sum(_match(by_player, tidy(cell)) is not None for cell in cells)
        listed = sum(_match(by_good, tidy(cell)) is not None for cell in cells)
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
    named = {at: i for at, header in enumerate(table.header) if (i := _match(by_player, header)) is not None}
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
    marks, matcher, seen = np.zeros((len(table), market.n_goods), bool), _matcher(market.good_names), set()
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
        header, filled = table.header[at], (table.text(at) != "").any()
        if layout.bundle is None and filled and _is_marks(table, at):
            table.complain_of_header(at, market.good_names.unknown(header))
        elif layout.player is None and (table.mostly_numbers(at) or (filled and suggestion(header, missing))):
            table.complain_of_header(
                at, f"{market.player_names.unknown(header)} If it is no player's, call it 'note'."
            )


def _samples(table: Table, layout: _Layout, market: Market) -> Samples:
    width = 1 if layout.player is not None else market.n_players
    limits.enforce_samples(len(table), market.n_goods, width, table.place)
    if layout.bundle is None:
        packed = _marked_bundles(table, market)
    else:
        bundles, codes = read_bundles(table, layout.bundle, market.good_names)
        packed = pack_lists(bundles, market.n_goods)[codes]
    _require_known_columns(table, layout, market)
    origin = Origin(table.place, table.rows)

    if layout.player is not None and layout.value is not None:
        who = read_positions(table, layout.player, market.player_names)
        values, blank = table.numbers([layout.value])
        table.finish()
        samples = from_pairs(market, who, packed, values[:, 0], origin)
        silent = np.setdiff1d(np.arange(market.n_players), who[~blank[:, 0]])
    else:
        values, blank = table.numbers(list(layout.by_player.values()))
        table.finish()
        if list(layout.by_player) != list(range(market.n_players)):
            given, values = values, np.full((len(table), market.n_players), np.nan)
            values[:, list(layout.by_player)] = given
        samples = Samples.assemble(
            packed, market.n_goods, values, None, 0, origin, (market.players, market.goods)
        )
        silent = np.flatnonzero(np.isnan(values).all(axis=0))
    if blank.any():
        rows = some(table.rows[blank.any(axis=1)][:7].tolist())
        table.warn(f"{counted(int(blank.sum()), 'blank value')} taken as no answer, in rows {rows}.")
    if len(silent):
        table.warn(
            f"no answers from {counted(len(silent), 'player')}: {some(market.players[i] for i in silent[:7])}."
        )
    return samples
