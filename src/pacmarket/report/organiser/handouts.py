"""What an organiser sends out beside the tables: the rota, a list for each good and pool, and calendars."""

from pathlib import Path

import numpy as np

from pacmarket.audit.amendments import waiting_lists
from pacmarket.io.disk import PathLike, file_names, write_files
from pacmarket.io.formats.exports import outcome_tables
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.amendments import REASONS
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.page import TITLE, render
from pacmarket.report.schedule import Schedule
from pacmarket.report.voice import Voice


def export_outcome(outcome: Outcome, folder: PathLike) -> list[Path]:
    """Write who gets what and the prices, as CSV files and as one workbook. Returns the paths.

    After `allocate` there are also lists to print, the waiting lists, and a rota and calendars if goods have times.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        folder: where to write.
    """
    files = exports(outcome, folder, TITLE)
    write_files(files)
    return list(files)


def exports(outcome: Outcome, folder: PathLike, title: str) -> dict[Path, bytes]:
    """The files that `export_outcome` writes."""
    files = outcome_tables(outcome, folder)
    if not isinstance(outcome, AllocatedOutcome):
        return files
    market = outcome.market
    schedule = Schedule(outcome, Voice(outcome))
    goods = schedule.in_order(np.flatnonzero(outcome.allocation.any(axis=0)).tolist())
    pools = {
        pool: [good for good in goods if market.rule("pool")[good] == pool]
        for pool in market.rule("pool")
        if pool
    }
    files[Path(folder, "lists.html")] = render(
        "lists.html", outcome, title=title, schedule=schedule, goods=goods, pools=pools
    )
    if schedule.grid is not None:
        files[Path(folder, "rota.html")] = render("rota.html", outcome, title=title, schedule=schedule)
    waiting = [
        (market.goods[good], number, market.players[one.player])
        for good, own in waiting_lists(outcome).items()
        for number, one in enumerate(own, 1)
    ]
    files[Path(folder, "waiting.csv")] = as_csv([("good", "number", "player"), *waiting])
    if outcome.amendment is not None:
        changes = [
            (one.player, "; ".join(one.lost), "; ".join(one.gained), REASONS[one.reason])
            for one in outcome.changes
        ]
        files[Path(folder, "changes.csv")] = as_csv([("player", "lost", "gained", "reason"), *changes])
    if schedule.has_dates:
        for i, name in enumerate(file_names(market.players, ".ics")):
            files[Path(folder, "calendars", name)] = schedule.calendar(i)
    return files
