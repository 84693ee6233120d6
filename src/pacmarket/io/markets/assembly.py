"""Putting the players, the goods, the pools and the rules together as a `Market`.

Each table is first read by itself. This module does what needs several of them at once: it reads the players'
columns that name goods, fills blanks from the defaults, and points out rules that can have no effect.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pacmarket.io.markets.extra_columns import EVERYBODY, wording_from_headers
from pacmarket.io.markets.goods_table import Goods
from pacmarket.io.markets.players_table import Players
from pacmarket.io.markets.pools_table import Pools
from pacmarket.io.markets.rule_columns import read_name_lists
from pacmarket.io.markets.rules_table import read_stated_rules
from pacmarket.io.tables import headers
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.model.details import Details
from pacmarket.model.hours import hours_of
from pacmarket.model.market import Market, Provenance
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import NameIndex, count_with_noun

_EXACT_HEADERS = ("needed", "required")


def market_of(
    players: Players,
    goods: Goods,
    pools: dict[str, int] | None = None,
    defaults: Mapping[str, Any] | None = None,
    options: ReadOptions | None = None,
) -> Market:
    """Return the market of these players and goods, with a record of what their other columns held.

    Args:
        players: What `read_players` returned.
        goods: What `read_goods` returned.
        pools: What `read_pools` returned.
        defaults: Values for whatever the tables leave blank or out, by `Market`'s argument, such as
            `{"copies": 2}`. The key "rules" holds the source of the rules table. None counts as not given.
        options: What the user said about the files.

    Raises:
        InputError: If the parts do not fit together, or the rules table has problems.
    """
    defaults = {name: default for name, default in (defaults or {}).items() if default is not None}
    rules_source = defaults.pop("rules", None)

    columns = players.columns | goods.columns | _read_pending_rules(players, goods)
    _warn_of_blank_counts(goods, defaults)
    if goods.table is not None and "open_to" in columns:
        columns["open_to"] = _resolve_open_to_all(columns)
    if isinstance(pools, Pools) and pools.members and "pool" not in columns:
        columns["pool"] = pools.pool_of_each(goods.names)
    if "credits" not in columns and "time" in columns and players.limits_hours:
        columns["credits"] = _hours_as_credits(goods)
    _fill_defaults(columns, defaults)
    if "min_copies" in columns and "copies" not in defaults:
        columns["copies"] = _copies_from_minimums(columns, goods)

    market = Market(players.budgets, goods.names, pools=pools, **columns)
    if rules_source is not None:
        # The rules name cohorts and tags, so they are checked against the market without them.
        rules = read_stated_rules(rules_source, market, options or ReadOptions())
        market = Market(players.budgets, goods.names, pools=pools, rules=rules, **columns)
    _check_pools(market)
    _warn_of_unknown_cohorts(market)
    return market.read_as(_provenance(players, goods))


def _read_pending_rules(players: Players, goods: Goods) -> dict[str, Any]:
    """Return the players' columns that list goods or other players, such as `barred` and `with`."""
    if players.table is None or not players.pending_rules:
        return {}
    names = {"goods": NameIndex("good", goods.names), "players": NameIndex("player", list(players.budgets))}
    columns = {
        rule.name: read_name_lists(players.table, column, names[rule.kind])
        for rule, column in players.pending_rules.items()
    }
    players.table.raise_problems()
    return columns


def _warn_of_blank_counts(goods: Goods, defaults: Collection[str]) -> None:
    """Say what is assumed where a good's copies are blank, or its minimum if the table has only that."""
    if goods.table is None:
        return
    assumptions = {"copies": "one copy"}
    if "min_copies" in goods.columns or "min_copies" in defaults:
        assumptions["copies"] = "its min_copies"
    if "copies" not in goods.columns:
        assumptions["min_copies"] = "no cover"
    for name, assumption in assumptions.items():
        blank_rows = [row for row, entry in enumerate(goods.columns.get(name, ())) if entry is None]
        if blank_rows and name not in defaults:
            row_numbers = list_briefly(goods.table.row_numbers[blank_rows])
            goods.table.warn(f"{assumption} assumed where the number is blank, in rows {row_numbers}.")


def _resolve_open_to_all(columns: Mapping[str, Any]) -> list[Any]:
    """Return the column `open_to` with no restriction where it says 'all', unless a cohort is called that."""
    cohorts = {label.casefold() for labels in columns.get("cohort", ()) for label in labels or ()}
    words_for_all = EVERYBODY - cohorts
    entries = []
    for labels in columns["open_to"]:
        is_open_to_all = any(label.casefold() in words_for_all for label in labels or ())
        entries.append([] if is_open_to_all else labels)
    return entries


def _hours_as_credits(goods: Goods) -> list[float | None] | None:
    """Return the hours that each good takes, or None unless every good has a time."""
    days = goods.columns.get("days") or [None] * len(goods.names)
    try:
        hours = [
            hours_of(day or "", time or "") for day, time in zip(days, goods.columns["time"], strict=True)
        ]
    except InputError:
        return None  # the market reports this
    if None in hours:
        return None
    if goods.table is not None:
        goods.table.notes.append("each good's hours are taken from its time")
    return hours


def _fill_defaults(columns: dict[str, Any], defaults: Mapping[str, Any]) -> None:
    """Put each default into the blanks of its column, or in place of a column that is missing."""
    for name, default in defaults.items():
        if name in columns:
            columns[name] = [default if entry is None else entry for entry in columns[name]]
        else:
            columns[name] = default


def _copies_from_minimums(columns: Mapping[str, Any], goods: Goods) -> list[Any]:
    """Return each good's copies. Where they are not given, it has as many as its minimum.

    A minimum of 0 leaves it one copy, unless the header says that this is how many people are needed.
    """
    n_goods = len(goods.names)
    column = goods.positions.get("min_copies")
    is_exact = goods.table is not None and column is not None and goods.table.keys[column] in _EXACT_HEADERS
    # Either column may be a list, one value for all, or missing.
    minimums = np.broadcast_to(np.array(columns.get("min_copies"), object), n_goods)
    copies = np.broadcast_to(np.array(columns.get("copies"), object), n_goods)
    implied = [0 if minimum == 0 and is_exact else max(minimum or 0, 1) for minimum in minimums]
    return [default if count is None else count for default, count in zip(implied, copies, strict=True)]


def _check_pools(market: Market) -> None:
    """Warn of pools that have goods and no limit. Refuse limits if none of them has any goods."""
    named_by_goods = {pool.casefold(): pool for pool in market.rule("pool") if pool}
    limited = set(map(str.casefold, market.pools))
    unlimited = [pool for key, pool in named_by_goods.items() if key not in limited]
    if unlimited:
        warn(
            f"no limit is stated for {count_with_noun(len(unlimited), 'pool')}, "
            f"so there is none: {list_briefly(unlimited)}. Give limits with --pools."
        )
    if market.pools and not market.pooled:
        raise InputError(
            "pools: no good belongs to any of them. Name each good's pool in a column 'pool' of the goods."
        )


def _warn_of_unknown_cohorts(market: Market) -> None:
    """Warn if goods are open to a cohort to which no player belongs."""
    cohorts = {label.casefold() for labels in market.rule("cohort") for label in labels}
    admitted = {label for labels in market.rule("open_to") for label in labels}
    unknown = sorted(label for label in admitted if label.casefold() not in cohorts)
    if unknown:
        warn(
            f"goods are open to {list_briefly(unknown)}, but no player has that cohort. "
            "Check the players' column 'cohort'."
        )


def _name_header(table: Table | None, owner: str) -> list[str]:
    """Return a list with the header of a table's column of names, which is empty if there is no table."""
    if table is None:
        return []
    return [table.header[next(iter(headers.candidates(owner, table.keys)), 0)]]


def _provenance(players: Players, goods: Goods) -> Provenance:
    """Return what the tables held beyond the market itself, and the words that they use for players and goods."""
    return Provenance(
        details=Details(players.extras.details, goods.extras.details),
        unread_rules=(*players.extras.unread_rules, *goods.extras.unread_rules),
        wording=wording_from_headers(
            _name_header(players.table, "player"), _name_header(goods.table, "good")
        ),
    )
