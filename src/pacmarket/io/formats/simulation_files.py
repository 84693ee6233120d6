"""A simulated market as the files that `learn` reads, with a further file of the players' true values."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pacmarket.experiments.simulation import Simulation
from pacmarket.experiments.truth import Truth
from pacmarket.io.disk import PathLike
from pacmarket.io.formats.sheets import Row, as_csv
from pacmarket.io.tables.name_lists import separator_for
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples


def simulation_tables(simulation: Simulation, folder: PathLike) -> dict[Path, bytes]:
    """Return the content of each file by its path in `folder`. Nothing is written."""
    market, samples, truth = simulation
    return {
        Path(folder, "samples.csv"): as_csv(_sample_rows(market, samples)),
        Path(folder, "players.csv"): as_csv(_player_rows(market, truth)),
        Path(folder, "goods.csv"): as_csv([("good",), *((good,) for good in market.goods)]),
        Path(folder, "truth.csv"): as_csv(_truth_rows(market, truth)),
    }


def _sample_rows(market: Market, samples: Samples) -> Iterator[Row]:
    """Yield a header, and for each sample its bundle and every player's value for that."""
    separator = separator_for(market.goods)
    yield ("bundle", *market.players)
    for bundle, values in zip(samples.bundles, samples.values, strict=True):
        yield (separator.join(market.named(bundle)), *values.tolist())


def _player_rows(market: Market, truth: Truth) -> list[Row]:
    """Return a header and each player's budget."""
    columns = {"player": list(market.players), "budget": market.budgets.tolist()}
    if truth.valuation == "submodular":
        # The paper's Algorithm 5 needs a lower bound on each player's value for their best good.
        columns["top_value_floor"] = truth.weights.max(axis=1).tolist()
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _truth_rows(market: Market, truth: Truth) -> Iterator[Row]:
    """Yield a header, and each player's value for each good.

    In a submodular market, a player enjoys only the best good of each time slot, and only `threshold` goods in
    all. The rows then have the good's slot, counted from 1, and that threshold too.
    """
    header = ["player", "good", "value"]
    if truth.slots is not None:
        header += ["slot", "threshold"]
    yield header
    for (i, good), value in np.ndenumerate(truth.weights):
        row: Row = (market.players[i], market.goods[good], float(value))
        if truth.slots is not None:
            row = (*row, int(truth.slots[good]) + 1, truth.threshold)
        yield row
