"""Reading some of a market's tables again, with an existing market standing in for whatever they leave out.

`amend` and the server's set-up page use this when the organiser brings a new file of players or goods. `check`
uses it to compare an outcome's market with the organiser's files. So it also says what was taken on trust.
"""

from collections.abc import Mapping
from typing import Any

from pacmarket.io.markets.assembly import market_of
from pacmarket.io.markets.goods_table import Goods, read_goods
from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.players_table import Players, read_players
from pacmarket.io.markets.pools_table import read_pools
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.hours import credit_unit
from pacmarket.model.market import Market
from pacmarket.model.rule_columns import RULES

# The columns for which a command's flag, such as `--copies 2`, can give one figure for all goods or all players.
_GOOD_FLAGS = ("copies", "min_copies")
FLAGS = (*_GOOD_FLAGS, "max_goods", "min_goods", "max_credits", "min_credits")


def market_in(
    market: Market, files: Mapping[str, Any], options: ReadOptions, *, is_learned: bool, is_strict: bool
) -> Market:
    """Return the market that some files give. Its provenance lists the parts that were taken from `market` instead.

    A file that is missing is replaced by that part of `market`. Blanks in a file may have been filled by a flag
    when `market` was made, so they get the market's figure too, but only one figure for each column.

    Args:
        market: The existing market.
        files: The sources under the keys "players", "goods", "pools" and "rules", with None for a missing one.
            It may also have a figure under any of `FLAGS`, which then need not be taken from `market`.
        options: What the user said about the files.
        is_learned: Whether to read them as `learn` does, leaving out the columns that it cannot use.
        is_strict: Otherwise, whether to refuse all the unknown columns that `allocate` refuses.
    """
    players_source = _players_from_market(market) if files["players"] is None else files["players"]
    goods_source = _goods_from_market(market) if files["goods"] is None else files["goods"]
    if is_learned:
        _, players, goods = read_leniently(players_source, goods_source, options)
    else:
        players = read_players(players_source, options, allocating=is_strict)
        goods = read_goods(
            goods_source, options, allocating=is_strict, copies=market.copies, dated="days" in market.rules
        )

    unconfirmed = [
        ("not all the market's files were given", text) for text in _describe_missing_files(market, files)
    ]
    defaults = {"rules": files["rules"] or market.stated}
    for name in FLAGS:
        if name in files:
            defaults[name] = files[name]
        elif (figure := _infer_flag(market, players, goods, name)) is not None:
            defaults[name] = figure
            flag = f"--{name.replace('_', '-')} {figure:g}"
            claim = f"That {name} is {figure:g} where the files give none. If that was announced, add {flag}."
            unconfirmed.append((f"{flag} was taken from the outcome", claim))
    pools = market.pools if files["pools"] is None else read_pools(files["pools"], options)
    given = market_of(players, goods, pools, defaults, options)
    return given.read_as(
        given.provenance._replace(unconfirmed=tuple(unconfirmed), lacks_rules_file=files["rules"] is None)
    )


def _players_from_market(market: Market) -> Players:
    budgets = dict(zip(market.players, market.budgets.tolist(), strict=True))
    columns = _rule_columns(market, "player") | {"max_goods": market.max_goods.tolist()}
    return Players(budgets, columns, limits_hours=credit_unit(market) == "hours")


def _goods_from_market(market: Market) -> Goods:
    columns = _rule_columns(market, "good") | {"copies": market.copies.tolist(), "groups": market.groups}
    return Goods(market.goods, columns)


def _rule_columns(market: Market, owner: str) -> dict[str, Any]:
    """Return the entries of each rule that the market has for each "player" or for each "good"."""
    return {
        rule.name: market.rule(rule.name)
        for rule in RULES
        if rule.owner == owner and rule.name in market.rules
    }


def _describe_missing_files(market: Market, files: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each part of the market for which no file was given."""
    phrases = [f"The {part}. Give --{part}." for part in ("players", "goods") if files[part] is None]
    if market.pools and files["pools"] is None:
        phrases.append("The pools' limits. Give --pools.")
    if market.stated and files["rules"] is None:
        phrases.append("The rules in the organiser's own words. Give --rules.")
    return phrases


def _infer_flag(market: Market, players: Players, goods: Goods, name: str) -> float | None:
    """Return the figure that a flag must have given for one column, or None if there is no sign of such a flag.

    That is the market's figure for the first of its players or goods whose entry in the files is blank, unless
    a blank means that figure anyway.
    """
    if name in _GOOD_FLAGS:
        listed_names, columns, market_names = list(goods.names), goods.columns, market.good_names
    else:
        listed_names, columns, market_names = list(players.budgets), players.columns, market.player_names
    entries = columns.get(name) or [None] * len(listed_names)
    blanks = (
        market_names.find(listed)
        for listed, entry in zip(listed_names, entries, strict=True)
        if entry is None
    )
    first_blank = next((position for position in blanks if position is not None), None)
    if first_blank is None:
        return None

    figure: float | None
    if name == "copies":
        figure = int(market.copies[first_blank])
        without_flag = max(market.rule("min_copies")[first_blank], 1)
    elif name == "max_goods":
        figure = int(market.max_goods[first_blank])
        without_flag = market.n_goods
    else:
        figure = market.rule(name)[first_blank]
        without_flag = 0
    return None if figure == without_flag else figure
