"""Reading the players and goods for `learn`, which no optional column may stop.

`learn` needs only the *basic* columns: names, budgets, limits on goods, copies and groups. Any other column is
*optional*. It is read if it can be, and if `learn` can honour what it says. Otherwise it is left out with a
warning. The market's provenance records what happened, so that `allocate`, which must keep every rule, can use
the column after all, or refuse the market.

The columns to leave out are found by trial: the tables are read without any optional column, and then each is
taken back in turn if it does no harm.
"""

import difflib
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from pacmarket.io.markets.assembly import market_of
from pacmarket.io.markets.goods_table import Goods, open_goods, parse_goods
from pacmarket.io.markets.players_table import Players, open_players, parse_players
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.model.market import Market, Provenance
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import quoted, without_folders

_BASIC_COLUMNS = {"player": ("budget", "max_goods", "top_value_floor"), "good": ("copies", "groups")}
_BASIC_KEYS = {key for names in _BASIC_COLUMNS.values() for name in names for key in headers.SYNONYMS[name]}
# These change what `learn` may allocate, so the user is told if another header was read as one of them.
_INFLUENTIAL_COLUMNS = ("copies", "max_goods", "groups", "days", "time")


class LenientResult(NamedTuple):
    """What `read_leniently` returns.

    Attributes:
        market: The market, whose provenance says what became of the optional columns.
        players: The players as `learn` takes them, without the columns that were left out.
        goods: The goods, likewise.
    """

    market: Market
    players: Players
    goods: Goods


class _Column(NamedTuple):
    """A column of the table whose owner is "player" or "good"."""

    owner: str
    position: int


class _Trials:
    """The two tables, opened once so that they can be read many times with different columns left out.

    Attributes:
        tables: The tables by their owner. Players or goods that were not given as a table are absent.
    """

    def __init__(
        self,
        players: Any,
        goods: Any,
        options: ReadOptions,
        pools: dict[str, int] | None,
        defaults: Mapping[str, Any] | None,
    ) -> None:
        self._sources = {
            "player": open_players(players, options),
            "good": goods if callable(goods) else open_goods(goods, options),
        }
        self.tables = {owner: source for owner, source in self._sources.items() if isinstance(source, Table)}
        self._options = options
        self._pools = pools
        self._defaults = defaults

    def read(self, left_out: Collection[_Column]) -> LenientResult:
        """Read the market without these columns."""
        sources: dict[str, Any] = dict(self._sources)
        for owner, table in self.tables.items():
            sources[owner] = table.copy_without(
                column.position for column in left_out if column.owner == owner
            )
        players = parse_players(sources["player"], allocating=False)
        if callable(sources["good"]):
            goods = sources["good"](players)
        else:
            goods = parse_goods(sources["good"], allocating=False)
        market = market_of(players, goods, self._pools, self._defaults, self._options)
        return LenientResult(market, players, goods)

    def attempt(self, left_out: Collection[_Column]) -> Market | InputError:
        """Return the market without these columns, or the error that reading it gives. Nothing is warned of."""
        try:
            with warnings.catch_warnings(action="ignore"):
                return self.read(left_out).market
        except InputError as error:
            return error


def read_leniently(
    players: Any,
    goods: Any | Callable[[Players], Goods],
    options: ReadOptions,
    pools: dict[str, int] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> LenientResult:
    """Read a market, leaving out the optional columns that would stop `learn`.

    Args:
        players: The source of the players.
        goods: The source of the goods, or a function that finds them once the players are known. It may be
            called several times.
        options: What the user said about the files.
        pools: Each pool's copies.
        defaults: Values for whatever the tables leave blank or out.

    Raises:
        InputError: If even the basic columns cannot be read.
    """
    trials = _Trials(players, goods, options, pools, defaults)
    full_market = trials.attempt(())
    left_out = []
    try:
        if isinstance(full_market, InputError) or full_market.beyond_learning:
            left_out = _find_harmful_columns(trials)
        result = trials.read(left_out)
    except InputError:
        # Stated rules refer to the optional columns, so an error without those would blame the wrong thing.
        if isinstance(full_market, InputError) and (defaults or {}).get("rules") is not None:
            raise full_market from None
        raise

    not_kept = tuple(_not_kept_message(trials.tables[owner], position) for owner, position in left_out)
    notes = (*not_kept, *_describe_interpretation(result.players), *_describe_interpretation(result.goods))
    if isinstance(full_market, InputError):
        # Only `learn` can use these tables. `allocate` will raise the error that is stored here.
        for message in not_kept:
            warn(message)
        market = result.market.read_as(Provenance(notes, refusal=str(full_market)))
    elif left_out:
        # `allocate` can use all the columns. `learn` will warn, and take the smaller market that is stored here.
        market = full_market.read_as(
            full_market.provenance._replace(notes=notes, not_kept=not_kept, learnable_market=result.market)
        )
    else:
        market = result.market.read_as(result.market.provenance._replace(notes=notes))
    return result._replace(market=market)


def _find_harmful_columns(trials: _Trials) -> list[_Column]:
    """Return the optional columns that cause an error, or that add a rule which only `allocate` can keep."""
    optional = [
        _Column(owner, position)
        for owner, table in trials.tables.items()
        for position in _optional_columns(table, owner)
    ]
    basic_market = trials.attempt(optional)
    if isinstance(basic_market, InputError):
        if isinstance(trials.attempt(()), InputError):
            raise basic_market
        # The market needs an optional column, as when the rules file names cohorts.
        return []
    left_out = optional
    for column in optional:
        others = [other for other in left_out if other != column]
        market = trials.attempt(others)
        if isinstance(market, Market) and market.beyond_learning == basic_market.beyond_learning:
            left_out = others
    return left_out


def _optional_columns(table: Table, owner: str) -> list[int]:
    """Return the columns that are not the names, a basic column, or a misspelling of a basic one that is missing."""
    if owner == "player" and not headers.candidates("budget", table.keys):
        return []  # any of them might be the budget
    unused = table.unused
    basic = set(headers.candidates(owner, table.keys) or unused[:1])
    for name in _BASIC_COLUMNS[owner]:
        columns = [
            column
            for column in headers.candidates(name, table.keys)
            if table.keys[column] in headers.SYNONYMS[name]
        ]
        if not columns:
            columns = [column for column in unused if _is_misspelling(table.keys[column], name)]
        basic.update(columns)
    return [column for column in unused if column not in basic]


def _is_misspelling(key: str, name: str) -> bool:
    """Return whether a header's key is close to a synonym of the column with this standard name."""
    synonyms = headers.long_synonyms(name)
    return bool(difflib.get_close_matches(key, synonyms, n=1, cutoff=headers.MISSPELLING_SIMILARITY))


def _not_kept_message(table: Table, column: int) -> str:
    return (
        f"{without_folders(table.place)}: the column {quoted(table.header[column])} may state a rule, and that rule is "
        "not kept. For a market with such rules, use `pacmarket allocate`."
    )


def _describe_interpretation(listed: Players | Goods) -> list[str]:
    """Return one sentence about the optional columns that affect `learn`, or none if there are no such columns."""
    table = listed.table
    if table is None:
        return []
    phrases = [
        f"the column {quoted(table.header[column])} was read as {name}"
        for name, column in listed.positions.items()
        if name in _INFLUENTIAL_COLUMNS and table.keys[column] not in _BASIC_KEYS
    ]
    if listed.columns.keys() & {"days", "time"}:
        phrases.append("goods that meet at one time exclude each other")
    if not phrases:
        return []
    return [
        f"{without_folders(table.place)}: {'; '.join(phrases)}. "
        "If that is not meant, leave the column out with --ignore."
    ]
