"""An outcome's tables for spreadsheets, as CSV files and as the sheets of one workbook.

- `allocation` has a row per player, with their bundle and what they paid.
- `prices` has a row per good.
- `holders` has a row per copy that somebody holds, which suits a class list or a mail merge.
- `breaches` has a row per gap or broken soft rule. Only an outcome that could have any gets it.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.io.disk import PathLike
from pacmarket.io.formats.outcome_kinds import OutcomeKind, kind_of
from pacmarket.io.formats.sheets import (
    MAX_CELL_LENGTH,
    Row,
    as_csv,
    as_workbook,
    fits_a_sheet,
    round_for_table,
)
from pacmarket.io.tables.name_lists import separator_for
from pacmarket.model.outcome import Outcome, require_organisers_copy


def outcome_tables(outcome: Outcome, folder: PathLike) -> dict[Path, bytes]:
    """Return the content of each file by its path in `folder`. Nothing is written.

    Raises:
        InputError: If the outcome was edited, or is a public copy.
    """
    require_organisers_copy(outcome)
    kind = kind_of(outcome)
    allocation = _allocation_rows(outcome, kind)
    prices = _price_rows(outcome, kind)
    holders = kind.extend_holders(_holder_rows(outcome))

    files = {Path(folder, "allocation.csv"): as_csv(allocation), Path(folder, "prices.csv"): as_csv(prices)}
    if kind.always_lists_holders:
        files[Path(folder, "holders.csv")] = as_csv(holders)

    elsewhere = "the sheet holders" if fits_a_sheet(holders) else "allocation.csv"
    sheets = {"allocation": _replace_long_cells(allocation, elsewhere), "prices": prices}
    has_long_bundle = any(len(bundle) > MAX_CELL_LENGTH for _, bundle, *_ in allocation)
    if fits_a_sheet(holders) and (kind.always_lists_holders or has_long_bundle):
        sheets["holders"] = holders
    if breaches := kind.breach_rows():
        files[Path(folder, "breaches.csv")] = as_csv(breaches)
        sheets["breaches"] = breaches
    files[Path(folder, "outcome.xlsx")] = as_workbook(sheets)
    return files


def _allocation_rows(outcome: Outcome, kind: OutcomeKind) -> list[Row]:
    """Return a header and a row for each player."""
    separator = separator_for(outcome.market.goods)
    columns: dict[str, Sequence[Any]] = {
        "player": outcome.market.players,
        "bundle": [separator.join(bundle) for bundle in outcome.bundles.values()],
        "budget": outcome.budgets.tolist(),
        "paid": [round_for_table(amount) for amount in outcome.spent],
    }
    # A column of the organiser's details never replaces one of these.
    for header, cells in kind.player_columns(separator).items():
        columns.setdefault(header, cells)
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _price_rows(outcome: Outcome, kind: OutcomeKind) -> list[Row]:
    """Return a header and a row for each good. A burnt good, whose price is infinite, has a blank for it."""
    market = outcome.market
    rows: list[Row] = [("good", "price", "copies", "sold", kind.unavailable_header)]
    for good, price, copies, unsold in zip(
        market.goods, outcome.prices.tolist(), market.copies.tolist(), outcome.unsold.tolist(), strict=True
    ):
        is_burnt = price == np.inf
        unavailable = "yes" if is_burnt or good in outcome.cancelled else "no"
        rows.append((good, None if is_burnt else price, copies, copies - unsold, unavailable))
    return rows


def _holder_rows(outcome: Outcome) -> list[Row]:
    """Return a header and a row for each held copy, with the good's workshop if any goods are sessions of one."""
    market = outcome.market
    rows: list[Row] = [("good", "player")]
    rows += [(market.goods[good], market.players[i]) for good, i in np.argwhere(outcome.allocation.T)]
    if not market.sessions:
        return rows
    workshops = dict(zip(market.goods, market.rule("session_of"), strict=True))
    workshops["good"] = "session_of"  # for the header
    return [(good, player, workshops[good]) for good, player in rows]


def _replace_long_cells(rows: list[Row], elsewhere: str) -> list[Row]:
    """Return the rows with a pointer to `elsewhere` in each cell that is too long for a workbook."""
    pointer = f"too many for a cell: see {elsewhere}"
    return [[pointer if len(str(cell)) > MAX_CELL_LENGTH else cell for cell in row] for row in rows]
