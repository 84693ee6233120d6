"""The rules file: a row for each limit, in the organiser's own words."""

from typing import Any

import numpy as np

from pacmarket.io.markets.rules import counts, ignore_advice
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import read_table
from pacmarket.model.market import Market
from pacmarket.model.stated import StatedRule
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import quoted

_NAMES = {
    "rule": "rule rules",
    "players": "players player who",
    "goods": "goods good",
    "per": "per",
    "min": "min minimum atleast",
    "max": "max maximum atmost",
    "within_days": "withindays",
}
_COLUMNS = {key: column for column, keys in _NAMES.items() for key in keys.split()}
_LEAST = {"min": 0, "max": 0, "within_days": 1}


def _fit(cells: Any) -> int:
    found = {_COLUMNS.get(headers.key(cell)) for cell in cells}
    if not found & {"min", "max"}:
        return 0
    return len(found - {None})


_KIND = headers.Kind("rules", ",".join(_NAMES), _fit)


def read_stated_rules(source: Any, market: Market, options: ReadOptions) -> list[StatedRule]:
    """The rules in a table or a list of dicts, each of which must be about some of the market's players and goods."""
    if isinstance(source, list | tuple):
        return [StatedRule.from_dict(rule, f"rules[{at}]") for at, rule in enumerate(source)]
    table = read_table(source, _KIND, options, None, (*market.players, *market.goods))
    columns: dict[str, list[Any]] = {}
    for at, key in enumerate(table.keys):
        name = _COLUMNS.get(key)
        if at in table.used or name is None or name in columns:
            continue
        table.used.add(at)
        if name in _LEAST:
            columns[name] = list(counts(table, at, table.numbers([at])[0][:, 0], _LEAST[name], "no limit"))
        else:
            cells, codes = table.distinct(at)
            columns[name] = list(np.array(cells, object)[codes])
    for at in table.unused:
        if table.keys[at] not in headers.BOOKKEEPING:
            cause = f"{quoted(table.header[at])} is no part of a rule. Rename it to one of {_KIND.columns}."
            table.complain_of_header(at, f"{cause} {ignore_advice(table, at)}")
    table.finish()
    rules = []
    problems = []
    for at, row in enumerate(table.rows.tolist()):
        place = f"{table.place}, row {row}"
        try:
            rule = StatedRule.from_dict({name: cells[at] for name, cells in columns.items()}, place)
            market.scope_of(rule, f"{place}, the rule {quoted(rule.rule)}")
            rules.append(rule)
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    return rules
