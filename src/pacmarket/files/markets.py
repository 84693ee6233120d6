"""The players file and the goods file."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from pacmarket.files.headers import needing
from pacmarket.files.lists import parts, read_bundles, read_positions
from pacmarket.files.options import ReadOptions
from pacmarket.files.table import Table, read_table, some
from pacmarket.model.market import Market
from pacmarket.support import limits
from pacmarket.support.arrays import Bools, Floats
from pacmarket.support.errors import InputError
from pacmarket.support.names import quoted

_PLAYERS = needing("players", ["player", "budget"], ["max_goods", "top_value_floor"])
_GOODS = needing("goods", ["good"], ["copies", "groups"])
_SHORTLISTS = needing("shortlists", ["player", "bundle"])


@dataclass(frozen=True)
class Players:
    budgets: dict[str, float]
    max_goods: list[int | None] | None = None
    top_value_floor: Floats | None = None


@dataclass(frozen=True)
class Goods:
    names: Sequence[str]
    copies: list[int | None] | None = None
    groups: Sequence[Sequence[str]] = ()


def market_of(players: Players, goods: Goods) -> Market:
    return Market(
        players.budgets, goods.names, copies=goods.copies, groups=goods.groups, max_goods=players.max_goods
    )


def read_market(players: Any, goods: Any, options: ReadOptions | None = None) -> Market:
    """A market from its players and its goods, each a path, a data frame or a dict of columns."""
    options = options or ReadOptions()
    return market_of(read_players(players, options), read_goods(goods, options))


def read_players(source: Any, options: ReadOptions) -> Players:
    if isinstance(source, Mapping) and all(isinstance(budget, Number) for budget in source.values()):
        return Players({str(name): budget for name, budget in source.items()})
    table = read_table(source, _PLAYERS, options, options.players_sheet)
    _require_rows(table, "player", limits.PLAYERS)
    names = table.names(table.need("player"), "player")
    found = {name: table.find(name) for name in ("budget", "max_goods", "top_value_floor")}
    columns = {name: column for name, column in found.items() if column is not None}
    values, blank = table.numbers(list(columns.values()))
    numbers = dict(zip(columns, values.T, strict=True))
    table.complain(
        blank[:, 0], columns["budget"], "the budget is missing. Give every player a positive budget."
    )
    table.complain(
        numbers["budget"] < limits.SMALLEST_BUDGET,
        columns["budget"],
        "{} is not positive. Give a budget above 0.",
    )
    most = (
        _counts(table, columns["max_goods"], numbers["max_goods"], "no limit")
        if "max_goods" in columns
        else None
    )
    floors = np.nan_to_num(numbers["top_value_floor"]) if "top_value_floor" in columns else None
    table.finish()
    return Players(dict(zip(names, numbers["budget"].tolist(), strict=True)), most, floors)


def read_goods(source: Any, options: ReadOptions) -> Goods:
    if isinstance(source, list | tuple):
        return Goods([str(name) for name in source])
    table = read_table(source, _GOODS, options, options.goods_sheet)
    _require_rows(table, "good", limits.GOODS)
    names = table.names(table.need("good"), "good")
    copies, groups = None, defaultdict(list)
    if (column := table.find("copies")) is not None:
        values, blank = table.numbers([column])
        copies = _counts(table, column, values[:, 0], "one copy")
        if blank.any():
            table.warn(
                f"one copy assumed where the number is blank, in rows {some(table.rows[blank[:, 0]][:7].tolist())}."
            )
    if (column := table.find("groups")) is not None:
        cells, codes = table.distinct(column)
        # A group's name often holds a comma, as in "Mon, Wed 9:00", so commas split only where nothing else does.
        marks = "".join(mark for mark in ";|" if any(mark in cell for cell in cells))
        if (
            not marks
            and not options.bundle_separator
            and (example := next((c for c in cells if "," in c), ""))
        ):
            table.warn(
                f"{quoted(example)} was read as several groups. If it is one, say so with --bundle-separator ';'."
            )
        for name, code in zip(names, codes, strict=True):
            for group in dict.fromkeys(
                parts(cells[code].casefold(), marks or options.bundle_separator or ",")
            ):
                groups[group].append(name)
    table.finish()
    return Goods(names, copies, list(groups.values()))


def read_shortlists(
    source: Any, market: Market, options: ReadOptions | None = None
) -> dict[str, tuple[str, ...]]:
    """The goods that each listed player cares about, from rows of `player,good` or `player,bundle`."""
    known: Collection[str] = (*market.players, *market.goods)
    table = read_table(source, _SHORTLISTS, options or ReadOptions(), None, known)
    who = read_positions(table, table.need("player"), market.player_names)
    bundles, codes = read_bundles(table, table.need("bundle"), market.good_names)
    table.finish()
    listed: Bools = np.zeros((market.n_players, market.n_goods), bool)
    for player, code in zip(who, codes, strict=True):
        listed[player, bundles[code]] = True
    return {market.players[player]: market.named(listed[player]) for player in np.unique(who)}


def _require_rows(table: Table, kind: str, limit: limits.Limit) -> None:
    limit.enforce(len(table), table.place)
    if not len(table):
        raise InputError(f"{table.place}: there is no row below the header. List at least one {kind}.")


def _counts(table: Table, column: int, numbers: Floats, default: str) -> list[int | None]:
    bad = ~np.isnan(numbers) & ((numbers < 1) | (numbers != np.floor(numbers)) | (numbers > 1e15))
    table.complain(
        bad, column, f"{{}} cannot be used. Give a whole number, 1 or more, or leave it blank for {default}."
    )
    return [
        int(number) if fine else None for number, fine in zip(numbers, ~bad & ~np.isnan(numbers), strict=True)
    ]
