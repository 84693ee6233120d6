"""Reading the rules file, in which an organiser states limits of their own.

Each row is a *stated rule*: a sentence for messages, and a least or greatest number of some goods that some
players hold. For example, `A senior on every shift, senior, , good, 1` under `rule,players,goods,per,min`.
docs/reference/rules.md describes the columns.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import ignore_advice
from pacmarket.io.tables.number_columns import read_counts, read_numbers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.io.tables.table import Table
from pacmarket.model.market import Market
from pacmarket.model.rule_limits import enforce_window
from pacmarket.model.stated_rules import StatedRule, name_for_row
from pacmarket.util import limits
from pacmarket.util.errors import InputError, LimitError, raise_problems, warn
from pacmarket.util.names import quoted

# For each field of a rule, the headers that mean it, in lower case and without spaces.
_HEADERS = {
    "rule": "rule rules",
    "players": "players player who",
    "goods": "goods good",
    "per": "per",
    "min": "min minimum atleast",
    "max": "max maximum atmost",
    "within_days": "withindays",
    "count": "count counts",
    "then": "then",
    "penalty": "penalty penalties",
}
_FIELD_BY_KEY = {key: field for field, keys in _HEADERS.items() for key in keys.split()}
# The fields that are whole numbers, with the least that each may be.
_MINIMUMS = {"min": 0, "max": 0, "within_days": 1}
# The headers of columns that are for people, and are passed over.
_REMARKS = frozenset({"remark", "remarks", "reason", "why", "explanation", "source", *headers.BOOKKEEPING})
# A sentence with one of these words is likely to be meant for each player or for each good.
_EACH = re.compile(r"\b(each|every|everybody|everyone|per|nobody)\b", re.IGNORECASE)


def _score_header(cells: Sequence[str]) -> int:
    """Return how many fields a row names, or 0 if it names neither `min` nor `max`."""
    fields = {_FIELD_BY_KEY.get(headers.key(cell)) for cell in cells} - {None}
    if not fields & {"min", "max"}:
        return 0
    return len(fields)


_KIND = headers.Kind("rules", ",".join(_HEADERS), _score_header)


def read_stated_rules(source: Any, market: Market, options: ReadOptions) -> list[StatedRule]:
    """Return the rules in a source.

    Args:
        source: A path, a data frame or a dict of columns. A list of dicts or of rules will do too.
        market: The players, cohorts, goods and tags that the rows of a table may name.
        options: What the user said about the files.

    Raises:
        InputError: If a column is unknown, or a row is not a valid rule.
    """
    if isinstance(source, list | tuple):
        return [StatedRule.from_dict(rule, f"rules[{index}]") for index, rule in enumerate(source)]
    table = read_table(source, _KIND, options, known_names=(*market.players, *market.goods))
    limits.RULES.enforce(len(table), table.place)
    columns = _read_columns(table)
    _check_for_unknown_columns(table)
    table.finish()

    rules = []
    problems = []
    for row, number in enumerate(table.row_numbers.tolist()):
        place = f"{table.place}, row {number}"
        try:
            cells = {field: entries[row] for field, entries in columns.items()}
            rule = StatedRule.from_dict(cells | {"rule": cells.get("rule") or name_for_row(number)}, place)
            # This raises if the rule names somebody or something that the market lacks.
            market.scope_of(rule, f"{place}, the rule {quoted(rule.rule)}")
            enforce_window(rule, place)
            rules.append(rule)
            if not rule.per and _EACH.search(rule.rule):
                warn(
                    f"{place}: per is blank, so {quoted(rule.rule)} is one count over all its players and goods. "
                    "If it holds for each of them, write player or good under per."
                )
        except LimitError:
            raise
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    return rules


def _read_columns(table: Table) -> dict[str, list[Any]]:
    """Claim the first column for each field of a rule, and return its entries by the field's name."""
    columns: dict[str, list[Any]] = {}
    has_count = "count" in map(_FIELD_BY_KEY.get, (table.keys[column] for column in table.unused))
    for column, key in enumerate(table.keys):
        field = _FIELD_BY_KEY.get(key)
        if column in table.used or field is None or field in columns:
            continue
        table.used.add(column)
        # Hours and credits may have decimals, and a penalty that is negative is refused with a message of its own.
        if field == "penalty" or (field in ("min", "max") and has_count):
            numbers = read_numbers(table, [column], allow_negative=True)[0][:, 0].tolist()
            columns[field] = [None if math.isnan(number) else number for number in numbers]
        elif field in _MINIMUMS:
            columns[field] = read_counts(table, column, minimum=_MINIMUMS[field], if_blank="no limit")
        else:
            cells, codes = table.distinct_names(column)
            columns[field] = [cells[code] for code in codes]
    return columns


def _check_for_unknown_columns(table: Table) -> None:
    """Pass over remarks, and record a problem for any other column, since it may change what a rule means."""
    for column in table.unused:
        if table.keys[column] in _REMARKS:
            table.used.add(column)
        else:
            table.add_header_problem(
                column,
                f"{quoted(table.header[column])} is no part of a rule. "
                f"Rename it to one of {_KIND.usual_header}. {ignore_advice(table, column)}",
            )
