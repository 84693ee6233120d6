"""The public functions that read the input of `learn`. A *sample* is a bundle with players' values for it."""

import os
import warnings
from collections.abc import Mapping
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pacmarket.io.answers.sample_layout import SampleTable, find_goods, open_sample_table
from pacmarket.io.answers.sample_rows import read_sample_rows
from pacmarket.io.markets.goods_table import Goods
from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.players_table import Players
from pacmarket.io.tables.cell_names import list_briefly, natural_order
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.market import Market, require_market
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import NameIndex, count_with_noun


class Input(NamedTuple):
    """All that `learn` needs from the files.

    Attributes:
        market: The players and goods.
        samples: The bundles, and what they are worth to the players.
        top_value_floor: A lower bound on each player's value for their best good, which the paper's Algorithm 5
            uses. It is None if the table of players has no such column.
    """

    market: Market
    samples: Samples
    top_value_floor: Floats | None


def read_input(samples: Any, players: Any, goods: Any = None, options: ReadOptions | None = None) -> Input:
    """Read the market and the samples for `learn`. Each table may be a path, a data frame or a dict of columns.

    Args:
        samples: A table of samples, or a list of such tables.
        players: Their names and budgets. A list of names or `{name: budget}` will do too.
        goods: Their names, copies and groups. By default, the goods are those that the samples name.
        options: Settles whatever the files leave open.

    Returns:
        A named tuple `(market, samples, top_value_floor)`, whose parts are the arguments of `learn` with those
        names. The last is None unless the table of players has such a column.

    Raises:
        InputError: If a table cannot be used. The message names the file, row and column of each problem.
    """
    options = options or ReadOptions()
    if goods is not None:
        market, listed_players, _ = read_leniently(players, goods, options)
        return Input(market, read_samples(samples, market, options), listed_players.top_value_floor)

    finder = _GoodsFinder(samples, options)
    market, listed_players, _ = read_leniently(players, finder.find, options)
    for warning in finder.held_warnings:
        warnings.warn(warning.message, stacklevel=2)
    parts = [read_sample_rows(table, market) for table in finder.tables]
    return Input(market, _concatenate(parts, market), listed_players.top_value_floor)


class _GoodsFinder:
    """Finds the goods in the samples, when no table lists them.

    The samples can be opened only once the players are known, since their names may be headers. But the market is
    read in several trials, most with warnings off. So the tables are opened in the first trial, and kept.

    Attributes:
        tables: The tables of samples, once they have been opened.
        held_warnings: The warnings from opening them, for the caller to issue.
    """

    def __init__(self, sources: Any, options: ReadOptions) -> None:
        self.tables: list[SampleTable] = []
        self.held_warnings: list[warnings.WarningMessage] = []
        self._sources = sources
        self._options = options

    def find(self, players: Players) -> Goods:
        """Return all the goods that the samples name, in the order of their names."""
        if not self.tables:
            with warnings.catch_warnings(record=True, action="always") as caught:
                player_names = NameIndex("player", list(players.budgets))
                self.tables = [
                    open_sample_table(source, player_names, None, self._options)
                    for source in _list_sources(self._sources)
                ]
            self.held_warnings.extend(caught or ())
        names = {name for table in self.tables for name in find_goods(table)}
        return Goods(sorted(names, key=natural_order))


def read_samples(source: Any, market: Market, options: ReadOptions | None = None) -> Samples:
    """Read the samples for a market that is known already.

    A table has either rows of `player,bundle,value`, or a column `bundle` and then a column per player. In place
    of `bundle`, it may have a column of 0 or 1 for each good.

    Args:
        source: A path, a data frame, a dict of columns, `{player: {bundle: value}}`, or a list of those.
        market: The players and goods that the samples may name.
        options: Settles whatever the files leave open.

    Returns:
        The samples of all the sources together.

    Raises:
        InputError: If a source cannot be used, or a file is given twice.
    """
    require_market(market)
    options = options or ReadOptions()
    return _concatenate([_read_source(single, market, options) for single in _list_sources(source)], market)


def _list_sources(source: Any) -> list[Any]:
    """Return one source or several as a list, or raise `InputError` if a file is in it twice."""
    if isinstance(source, list | tuple) and source:
        sources = list(source)
    else:
        sources = [source]
    paths = [Path(single).resolve() for single in sources if isinstance(single, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        raise InputError("samples: a file is given twice, so its draws would count twice. Give each once.")
    return sources


def _read_source(source: Any, market: Market, options: ReadOptions) -> Samples:
    """Return the samples in one table, or in `{player: {bundle: value}}`."""
    if isinstance(source, Mapping) and all(isinstance(values, Mapping) for values in source.values()):
        return Samples.from_dict(market, source)
    return read_sample_rows(
        open_sample_table(source, market.player_names, market.good_names, options), market
    )


def _concatenate(parts: list[Samples], market: Market) -> Samples:
    """Return the samples of several sources together, and warn of the players who have no answer in any."""
    samples = reduce(add, parts)
    if samples.complete and len(samples):
        return samples
    answering_players = samples.pairs()[1]
    silent_players = np.setdiff1d(np.arange(market.n_players), answering_players)
    if len(silent_players):
        warn(
            f"{samples.source}: no answers from {count_with_noun(len(silent_players), 'player')}: "
            f"{list_briefly(market.players[i] for i in silent_players)}."
        )
    return samples
