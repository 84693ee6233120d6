"""The tables that pacmarket writes: an outcome's allocation and prices, a survey, and a simulated market."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.experiments.markets import Simulation
from pacmarket.files.disk import PathLike, shown, write_files
from pacmarket.files.lists import separator_for
from pacmarket.files.sheets import as_csv, as_workbook
from pacmarket.model.outcome import Outcome, require_unedited
from pacmarket.questions.survey import Survey
from pacmarket.support.errors import InputError


def outcome_tables(outcome: Outcome, folder: PathLike) -> dict[Path, bytes]:
    require_unedited(outcome)
    market, join = outcome.market, separator_for(outcome.market.goods).join
    per_player = (column.tolist() for column in (outcome.budgets, outcome.spent, outcome.proven_values))
    allocation: list[Sequence[Any]] = [
        ("player", "bundle", "budget", "paid", "proven_value"),
        *zip(market.players, map(join, outcome.bundles.values()), *per_player, strict=True),
    ]
    prices: list[Sequence[Any]] = [("good", "price", "copies", "sold", "burnt")]
    for good, price, copies, unsold in zip(
        market.goods, outcome.prices, market.copies, outcome.unsold, strict=True
    ):
        burnt = bool(np.isinf(price))
        prices.append(
            (
                good,
                None if burnt else float(price),
                int(copies),
                int(copies - unsold),
                "yes" if burnt else "no",
            )
        )
    return {
        Path(folder, "allocation.csv"): as_csv(allocation),
        Path(folder, "prices.csv"): as_csv(prices),
        Path(folder, "outcome.xlsx"): as_workbook({"allocation": allocation, "prices": prices}),
    }


def export_outcome(outcome: Outcome, folder: PathLike) -> list[Path]:
    """Write allocation.csv, prices.csv, and both as outcome.xlsx. Returns their paths."""
    tables = outcome_tables(outcome, folder)
    write_files(tables)
    return list(tables)


def write_survey(survey: Survey, path: PathLike) -> None:
    """Write the questions, with blanks for the answers, as .xlsx, .csv or .tsv."""
    write_files({Path(path): survey_table(survey, path)})


def survey_table(survey: Survey, path: PathLike) -> bytes:
    market, suffix = survey.market, Path(path).suffix.lower()
    if suffix not in (".xlsx", ".csv", ".tsv"):
        raise InputError(
            f"{shown(path)}: its ending does not say what to write. End it in .xlsx, .csv or .tsv."
        )
    join = (separator_for(market.goods) + " ").join
    rows: list[Sequence[Any]]
    if survey.shared:
        rows = [
            ("bundle", *market.players),
            *((join(goods), *[None] * market.n_players) for _, goods in survey.questions),
        ]
    else:
        rows = [
            ("player", "bundle", "value"),
            *((player, join(goods), None) for player, goods in survey.questions),
        ]
    return (
        as_workbook({"samples": rows})
        if suffix == ".xlsx"
        else as_csv(rows, "\t" if suffix == ".tsv" else ",")
    )


def simulation_tables(simulation: Simulation, folder: PathLike) -> dict[Path, bytes]:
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
            more = () if truth.slots is None else (int(truth.slots[good]) + 1, truth.threshold)
            yield (market.players[i], market.goods[good], float(value), *more)

    return {
        Path(folder, "samples.csv"): as_csv(chain([("bundle", *market.players)], answers)),
        Path(folder, "players.csv"): as_csv(players),
        Path(folder, "goods.csv"): as_csv([("good",), *zip(market.goods, strict=True)]),
        Path(folder, "truth.csv"): as_csv(true_values()),
    }
