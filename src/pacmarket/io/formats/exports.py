"""The tables that pacmarket writes: an outcome's allocation and prices, and a simulated market."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.experiments.markets import Simulation
from pacmarket.io.disk import PathLike
from pacmarket.io.formats.sheets import CELL_LENGTH, as_csv, as_workbook, fits_a_sheet
from pacmarket.io.tables.lists import separator_for
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_organisers_copy


def outcome_tables(outcome: Outcome, folder: PathLike) -> dict[Path, bytes]:
    """Who gets what and the prices, as CSV files and as one workbook."""
    require_organisers_copy(outcome)
    market = outcome.market
    join = separator_for(outcome.market.goods).join
    gifts = outcome.gifts
    columns: dict[str, Iterable[Any]] = {
        "player": market.players,
        "bundle": map(join, outcome.bundles.values()),
        "budget": outcome.budgets.tolist(),
        "paid": map(_tidy, outcome.spent),
    }
    if not isinstance(outcome, AllocatedOutcome):
        columns["proven_value"] = map(_tidy, outcome.proven_values)
    else:
        columns["gifts"] = (join(gifts.get(player, ())) for player in market.players)
        columns["exact"] = ("yes" if own.exact else "no" for own in outcome.standings)
        for header, cells in outcome.details.players.items():
            columns.setdefault(header, [cells.get(player, "") for player in market.players])
    allocation: list[Sequence[Any]] = [tuple(columns), *zip(*columns.values(), strict=True)]
    prices: list[Sequence[Any]] = [
        (
            "good",
            "price",
            "copies",
            "sold",
            "burnt" if not isinstance(outcome, AllocatedOutcome) else "cancelled",
        )
    ]
    for good, price, copies, unsold in zip(
        market.goods, outcome.prices.tolist(), market.copies.tolist(), outcome.unsold.tolist(), strict=True
    ):
        burnt = price == np.inf
        prices.append(
            (
                good,
                None if burnt else price,
                copies,
                copies - unsold,
                "yes" if burnt or good in outcome.cancelled else "no",
            )
        )
    holders: list[Sequence[Any]] = [
        ("good", "player"),
        *((market.goods[good], market.players[i]) for good, i in np.argwhere(outcome.allocation.T)),
    ]
    if market.sessions:
        workshops = dict(zip(market.goods, market.rule("session_of"), strict=True)) | {"good": "session_of"}
        holders = [(*row, workshops[row[0]]) for row in holders]
    if isinstance(outcome, AllocatedOutcome):
        holders = [(*row, *more) for row, more in zip(holders, _particulars(outcome), strict=True)]
    overflows = any(len(row[1]) > CELL_LENGTH for row in allocation)
    too_long = (
        f"too many for a cell: see {'the sheet holders' if fits_a_sheet(holders) else 'allocation.csv'}"
    )
    sheets: dict[str, Iterable[Sequence[Any]]] = {
        "allocation": [
            [too_long if len(str(cell)) > CELL_LENGTH else cell for cell in row] for row in allocation
        ],
        "prices": prices,
        **(
            {"holders": holders}
            if fits_a_sheet(holders) and (isinstance(outcome, AllocatedOutcome) or overflows)
            else {}
        ),
    }
    return {
        Path(folder, "allocation.csv"): as_csv(allocation),
        Path(folder, "prices.csv"): as_csv(prices),
        **(
            {}
            if not isinstance(outcome, AllocatedOutcome)
            else {Path(folder, "holders.csv"): as_csv(holders)}
        ),
        Path(folder, "outcome.xlsx"): as_workbook(sheets),
    }


def _tidy(number: float) -> float:
    """Without the allowance for rounding, which makes 16 into 15.999999999999531."""
    return float(f"{number:.10g}")


def _particulars(outcome: AllocatedOutcome) -> list[Sequence[Any]]:
    """For each copy that is held, under a header: which choice it was, when it meets, and the files' details."""
    market = outcome.market
    details = outcome.details
    places = [reading.places for reading in outcome.readings]
    rows: list[Sequence[Any]] = [("choice", "meets", *details.goods, *details.players)]
    for good, i in np.argwhere(outcome.allocation.T).tolist():
        about_good = [cells.get(market.goods[good]) for cells in details.goods.values()]
        about_player = [cells.get(market.players[i]) for cells in details.players.values()]
        rows.append((places[i].get(good), market.meetings[good], *about_good, *about_player))
    return rows


def simulation_tables(simulation: Simulation, folder: PathLike) -> dict[Path, bytes]:
    """A simulated market as the files that `learn` reads, and its true values."""
    market, samples, truth = simulation
    join = separator_for(market.goods).join
    answers = (
        (join(market.named(goods)), *row.tolist())
        for goods, row in zip(samples.bundles, samples.values, strict=True)
    )
    players: list[Sequence[Any]] = [
        ("player", "budget"),
        *zip(market.players, market.budgets.tolist(), strict=True),
    ]
    if truth.valuation == "submodular":
        floors = ["top_value_floor", *truth.weights.max(axis=1).tolist()]
        players = [(*row, floor) for row, floor in zip(players, floors, strict=True)]

    def true_values() -> Iterator[Sequence[Any]]:
        yield ("player", "good", "value", *(() if truth.slots is None else ("slot", "threshold")))
        for (i, good), value in np.ndenumerate(truth.weights):
            more: tuple[Any, ...]
            if truth.slots is None:
                more = ()
            else:
                more = (int(truth.slots[good]) + 1, truth.threshold)
            yield (market.players[i], market.goods[good], float(value), *more)

    return {
        Path(folder, "samples.csv"): as_csv(chain([("bundle", *market.players)], answers)),
        Path(folder, "players.csv"): as_csv(players),
        Path(folder, "goods.csv"): as_csv([("good",), *zip(market.goods, strict=True)]),
        Path(folder, "truth.csv"): as_csv(true_values()),
    }
