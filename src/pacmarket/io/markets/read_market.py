"""The public function that reads a market from its tables of players, goods, pools and rules."""

from typing import Any

from pacmarket.io.markets.assembly import market_of
from pacmarket.io.markets.goods_table import Goods, read_goods
from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.players_table import Players, read_players
from pacmarket.io.markets.pools_table import read_pools
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.answers import Answers
from pacmarket.model.market import Market
from pacmarket.util.errors import InputError


def read_market(
    players: Any = None,
    goods: Any = None,
    options: ReadOptions | None = None,
    *,
    pools: Any = None,
    answers: Answers | None = None,
    **defaults: Any,
) -> Market:
    """Read a market from its tables. Each may be a path, a data frame or a dict of columns.

    Without `answers`, the market may be meant for `learn`. An optional column that cannot be read, or that looks
    like an unknown rule, is then left out with a warning, and `allocate` refuses the market later. With
    `answers`, the market is for `allocate`, and such a column is an error at once.

    Args:
        players: Their names, and any of their budgets and rules. A list of names or `{name: budget}` will do too.
        goods: Their names, and any of their copies and rules. A list of names will do too.
        options: Settles whatever the files leave open.
        pools: The copies that each pool of goods shares. `{pool: copies}` will do too.
        answers: Answers whose players and goods are taken, if `players` or `goods` is not given.
        **defaults: Values for what the tables leave blank or out, such as `copies=2` or `max_goods=1`. The
            keyword `rules` takes a table of rules, or a list of dicts.

    Returns:
        The market, with its players and goods in the order of their rows.

    Raises:
        InputError: If a table cannot be used, or the players or goods are missing. The message names the file,
            row and column of each problem.
    """
    options = options or ReadOptions()
    if answers is None:
        if players is None or goods is None:
            raise InputError(
                "market: the players or the goods are missing. Give both, or answers that name them."
            )
        return read_leniently(players, goods, options, read_pools(pools, options), defaults).market

    if players is None:
        listed_players = Players.from_names(answers.players)
    else:
        listed_players = read_players(players, options, allocating=True)
    if goods is None:
        listed_goods = Goods(answers.goods)
    else:
        listed_goods = read_goods(goods, options, allocating=True, copies=defaults.get("copies"))
    return market_of(listed_players, listed_goods, read_pools(pools, options), defaults, options)
