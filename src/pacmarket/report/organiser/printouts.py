"""What an organiser gets besides the tables when they export an outcome of `allocate`.

That is a list of names to print for each good and pool, the rota, who might fill a gap, the waiting lists, the changes
that an amendment made, and each player's calendar. A *pool* is a set of goods that share their copies, such as one
supervisor's projects.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from pacmarket.audit.waiting_lists import waiting_lists
from pacmarket.io.disk import file_names
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.amendments import REASONS
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.calendars import calendar_of
from pacmarket.report.organiser.breach_text import gap_files
from pacmarket.report.schedule import Schedule


def printout_files(
    outcome: AllocatedOutcome, schedule: Schedule, render: Callable[..., bytes], title: str
) -> dict[Path, bytes]:
    """Return the content of each file, by its path within the folder of exports.

    Args:
        outcome: The organiser's copy of the outcome.
        schedule: When and where its goods take place.
        render: Makes a page about the outcome, from the name of a template and its variables.
        title: The heading of the pages.
    """
    market = outcome.market
    is_listed = outcome.allocation.any(axis=0) | np.isin(
        market.goods, [breach.good for breach in outcome.breaches]
    )
    held_goods = schedule.in_order(np.flatnonzero(is_listed).tolist())
    pool_of = market.rule("pool")
    pools = {pool: [good for good in held_goods if pool_of[good] == pool] for pool in pool_of if pool}

    files = {
        Path("lists.html"): render(
            "lists.html", title=title, schedule=schedule, goods=held_goods, pools=pools
        )
    }
    if schedule.grid is not None:
        files[Path("rota.html")] = render("rota.html", title=title, schedule=schedule)
    files[Path("waiting.csv")] = _waiting_lists_csv(outcome)
    files |= gap_files(outcome)
    if outcome.amendment is not None:
        files[Path("changes.csv")] = _changes_csv(outcome)
    if schedule.has_dates:
        for i, name in enumerate(file_names(market.players, ".ics")):
            files[Path("calendars", name)] = calendar_of(outcome, i, schedule)
    return files


def _waiting_lists_csv(outcome: AllocatedOutcome) -> bytes:
    market = outcome.market
    rows = [
        (market.goods[good], number, market.players[entry.player])
        for good, waiting_list in waiting_lists(outcome).items()
        for number, entry in enumerate(waiting_list, 1)
    ]
    return as_csv([("good", "number", "player"), *rows])


def _changes_csv(outcome: AllocatedOutcome) -> bytes:
    rows = [
        (change.player, "; ".join(change.lost), "; ".join(change.gained), REASONS[change.reason])
        for change in outcome.changes
    ]
    return as_csv([("player", "lost", "gained", "reason"), *rows])
