"""Players and goods for `learn`, which no extra column may stop.

`learn` needs names, budgets, limits, copies and groups. Any other column is read if it can be, and `learn` can
keep what it says. Otherwise it is passed over with a warning. The market remembers that, so `allocate` still refuses.
"""

import difflib
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from pacmarket.io.markets.reading import (
    Goods,
    Players,
    goods_in,
    market_of,
    open_goods,
    open_players,
    players_in,
)
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import MISSPELT, Table
from pacmarket.model.market import Market, Provenance
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import quoted

_BASIC = {"player": ("budget", "max_goods", "top_value_floor"), "good": ("copies", "groups")}

# Whose table it is in, "player" or "good", and its position there.
Column = tuple[str, int]


class Read(NamedTuple):
    """The players and goods are as `learn` takes them."""

    market: Market
    players: Players
    goods: Goods


def read_leniently(
    players: Any,
    goods: Any | Callable[[Players], Goods],
    options: ReadOptions,
    pools: dict[str, int] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Read:
    """`goods` is a source, or a function that finds the goods once the players are known."""
    opened: dict[str, Any] = {"player": open_players(players, options), "good": goods}
    if not callable(goods):
        opened["good"] = open_goods(goods, options)
    tables = {owner: table for owner, table in opened.items() if isinstance(table, Table)}

    def read(left_out: Collection[Column]) -> Read:
        parts = opened | {
            owner: table.without(at for whose, at in left_out if whose == owner)
            for owner, table in tables.items()
        }
        people = players_in(parts["player"], allocating=False)
        if callable(goods):
            things = goods(people)
        else:
            things = goods_in(parts["good"], allocating=False)
        return Read(market_of(people, things, pools, defaults, options), people, things)

    def attempt(left_out: Collection[Column]) -> Read | InputError:
        try:
            with warnings.catch_warnings(action="ignore"):
                return read(left_out)
        except InputError as error:
            return error

    whole = attempt(())
    left_out: list[Column] = []
    if isinstance(whole, InputError) or whole.market.beyond_learning:
        left_out = _in_the_way(
            [(owner, at) for owner in tables for at in _extras(tables[owner], owner)], attempt
        )
    found = read(left_out)
    not_kept = tuple(
        f"{tables[owner].place}: the column {quoted(tables[owner].header[at])} may state a rule, and that rule is "
        "not kept. For a market with such rules, use `pacmarket allocate`."
        for owner, at in left_out
    )
    meanings = (*_meanings(found.players), *_meanings(found.goods))
    if isinstance(whole, InputError):
        for message in not_kept:
            warn(message)
        return found._replace(
            market=found.market.read_as(Provenance(not_kept + meanings, refusal=str(whole)))
        )
    if left_out:
        provenance = whole.market.provenance._replace(
            notes=not_kept + meanings, not_kept=not_kept, learnable_market=found.market
        )
        return found._replace(market=whole.market.read_as(provenance))
    return found._replace(market=found.market.read_as(found.market.provenance._replace(notes=meanings)))


def _in_the_way(
    extras: list[Column], attempt: Callable[[Collection[Column]], Read | InputError]
) -> list[Column]:
    """Leave all the extra columns out, and then take back each that does no harm."""
    basic = attempt(extras)
    if isinstance(basic, InputError):
        if not isinstance(attempt(()), InputError):
            return []
        raise basic
    left_out = extras
    for column in extras:
        fewer = [other for other in left_out if other != column]
        trial = attempt(fewer)
        if isinstance(trial, Read) and trial.market.beyond_learning == basic.market.beyond_learning:
            left_out = fewer
    return left_out


def _extras(table: Table, owner: str) -> list[int]:
    """The columns that are neither the names, nor a basic one, nor a misspelling of a basic one that is missing."""
    if owner == "player" and not headers.candidates("budget", table.keys):
        # Any of them might be the budget.
        return []
    basic = set(headers.candidates(owner, table.keys) or table.unused[:1])
    for name in _BASIC[owner]:
        synonyms = headers.SYNONYMS[name]
        found = [at for at in headers.candidates(name, table.keys) if table.keys[at] in synonyms]
        long = [synonym for synonym in synonyms if len(synonym) > 4]
        basic.update(
            found
            or (at for at in table.unused if difflib.get_close_matches(table.keys[at], long, 1, MISSPELT))
        )
    return [at for at in table.unused if at not in basic]


def _meanings(part: Players | Goods) -> list[str]:
    """What was made of the extra columns that bear on `learn`."""
    if part.table is None:
        return []
    table = part.table
    basic = {synonym for names in _BASIC.values() for name in names for synonym in headers.SYNONYMS[name]}
    notes = [
        f"the column {quoted(table.header[at])} was read as {name}"
        for name, at in part.found.items()
        if name in ("copies", "max_goods", "groups", "days", "time") and table.keys[at] not in basic
    ]
    if part.columns.keys() & {"days", "time"}:
        notes.append("goods that meet at one time exclude each other")
    if not notes:
        return []
    return [f"{table.place}: {'; '.join(notes)}. If that is not meant, leave the column out with --ignore."]
