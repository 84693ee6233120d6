"""A market as plain JSON values, which is how outcome.json and the server's database store it."""

import re
from typing import Any

from pacmarket.model.arguments import require_list
from pacmarket.model.market import Market
from pacmarket.model.stated_rules import name_for_row

# A file's path, perhaps a sheet, and a row. A path has a folder or an ending.
_PATH_AND_ROW = re.compile(r"(?:.*[/\\].*|.*\.\w+)(?:, sheet .*)?, row (?P<row>\d+)")


def market_record(market: Market) -> dict[str, Any]:
    """Return the record of a market. Keys that later formats added are left out if the market does not need them."""
    record: dict[str, Any] = {
        "players": market.players,
        "goods": market.goods,
        "budgets": market.budgets.tolist(),
        "copies": market.copies.tolist(),
        "max_goods": market.max_goods.tolist(),
        "groups": market.groups,
    }
    if market.rules or market.pools:
        record["rules"] = market.rules
        record["pools"] = market.pools
    if market.stated:
        record["stated_rules"] = [rule.to_record() for rule in market.stated]
    return record


def _with_path_removed(rule: Any) -> Any:
    """Return a stored rule, renamed if version 0.3 named it by its file's path because it had no sentence."""
    match = _PATH_AND_ROW.fullmatch(str(rule["rule"]))
    return rule if match is None else rule | {"rule": name_for_row(match["row"])}


def market_from(record: dict[str, Any]) -> Market:
    """Return the market that a record describes."""
    players = require_list(record["players"], "players")
    budgets = dict(zip(players, record["budgets"], strict=True))
    # The record's "rules" are columns such as `min_goods`. `Market` takes those as keywords, and its own
    # argument `rules` takes the rows of the rules file.
    return Market(
        budgets,
        require_list(record["goods"], "goods"),
        copies=record["copies"],
        groups=record["groups"],
        max_goods=record["max_goods"],
        pools=record.get("pools"),
        rules=[_with_path_removed(rule) for rule in record.get("stated_rules") or ()],
        **record.get("rules", {}),
    )
