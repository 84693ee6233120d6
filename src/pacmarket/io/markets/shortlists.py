"""Reading shortlists: the goods that each player cares about, so that a survey asks them only about those."""

from typing import Any

import numpy as np

from pacmarket.io.tables import headers
from pacmarket.io.tables.name_lists import read_bundles, read_positions
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.model.market import Market

_KIND = headers.kind_with_columns("shortlists", ["player", "bundle"])


def read_shortlists(
    source: Any, market: Market, options: ReadOptions | None = None
) -> dict[str, tuple[str, ...]]:
    """Read the goods that each player cares about, from rows of `player,good` or `player,bundle`.

    Args:
        source: A path, a data frame or a dict of columns. A player may have several rows.
        market: The players and goods that the rows may name.
        options: Settles whatever the file leaves open.

    Returns:
        The goods of each player who has a row. Players and goods are in the market's order.

    Raises:
        InputError: If the table cannot be read, or names an unknown player or good.
    """
    table = read_table(source, _KIND, options or ReadOptions(), known_names=(*market.players, *market.goods))
    players = read_positions(table, table.require("player"), market.player_names)
    bundles, bundle_of_row = read_bundles(table, table.require("bundle"), market.good_names)
    table.finish()
    is_listed = np.zeros((market.n_players, market.n_goods), bool)
    for player, bundle in zip(players, bundle_of_row, strict=True):
        is_listed[player, bundles[bundle]] = True
    return {market.players[player]: market.named(is_listed[player]) for player in np.unique(players)}
