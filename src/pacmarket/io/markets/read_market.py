"""From the tables of players, goods and pools to a market."""

from typing import Any

from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.reading import Goods, equal_players, market_of, read_goods, read_players, read_pools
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
    """A market from its tables, each a path, a data frame or a dict of columns.

    Args:
        players: their names, and any of their budgets and rules.
        goods: their names, and any of their copies and rules.
        options: settles whatever the files leave open.
        pools: the copies that each pool of goods shares.
        answers: name the players or goods where those are not given. With them the market is for `allocate`,
            so a column that looks like an unknown rule is an error at once.
        defaults: such as `copies=2` or `max_goods=1`, for what the files leave out; and `rules`, a table of rules.
    """
    options = options or ReadOptions()
    if answers is None:
        if players is None or goods is None:
            raise InputError(
                "market: the players or the goods are missing. Give both, or answers that name them."
            )
        return read_leniently(players, goods, options, read_pools(pools, options), defaults).market
    people = equal_players(answers.players)
    if players is not None:
        people = read_players(players, options, allocating=True)
    things = Goods(answers.goods)
    if goods is not None:
        things = read_goods(goods, options, allocating=True, copies=defaults.get("copies"))
    return market_of(people, things, read_pools(pools, options), defaults, options)
