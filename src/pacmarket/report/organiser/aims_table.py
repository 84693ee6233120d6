"""The aims side by side."""

import numpy as np

from pacmarket.allocation.compare_aims import Aims
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report import wording
from pacmarket.report.organiser import results
from pacmarket.util.display import as_text
from pacmarket.util.numbers import format_number

ANNOUNCE_FIRST = (
    "Announce the aim before people answer. They answer with it in mind, and picking an aim for its result lets "
    "you pick who wins. Use this table on earlier answers, or on a trial."
)
_HEADER = ("aim", "first choices", "worst-off", "unplaced", "unwanted", "envy", "exact", "total")
_COLUMNS = (
    "First choices counts the players who hold one. The worst-off is the latest choice that anybody got, or with "
    "several goods each the lowest sum. Unplaced players answered and got nothing. Envy counts the pairs in which "
    "somebody would rather have a poorer player's bundle. Taking turns picks one good at a time, richest first and "
    "then back, and meets minimums afterwards."
)


def row_of(outcome: AllocatedOutcome) -> dict[str, str]:
    """One line of the table, without its name."""
    asking = [i for i, reading in enumerate(outcome.readings) if reading.places]
    places = []
    for i in asking:
        own = outcome.readings[i].places
        places.append(
            min(
                (own[good] for good in np.flatnonzero(outcome.allocation[i]).tolist() if good in own),
                default=0,
            )
        )
    if not results.one_each(outcome):
        worst = format_number(min((outcome.standings[i].value for i in asking), default=0.0), 4)
    elif 0 in places or not places:
        worst = "no choice"
    else:
        worst = f"choice {max(places)}"
    return {
        "first choices": f"{places.count(1):,}",
        "worst-off": worst,
        "unplaced": f"{sum(not outcome.allocation[i].any() for i in asking):,}",
        "unwanted": f"{sum(map(len, results.unwanted(outcome).values())):,}",
        "envy": f"{sum(len(own.envied) for own in outcome.standings):,}",
        "exact": f"{sum(own.exact for own in outcome.standings):,} of {len(outcome.standings):,}",
        "total": format_number(sum(own.value for own in outcome.standings)),
    }


def rows_of(compared: Aims) -> dict[str, dict[str, str]]:
    """The table, by aim."""
    rows = {name: row_of(outcome) for name, outcome in compared.outcomes.items()}
    return rows | {"taking turns": row_of(compared.turns) | {"exact": "-"}}


@as_text.register
def _text(compared: Aims) -> str:
    rows = [_HEADER, *((name, *row.values()) for name, row in rows_of(compared).items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows]
    unproved = [
        f"{name}: {line}" for name, outcome in compared.outcomes.items() for line in outcome.remarks.unproved
    ]
    meanings = [f"{aim.name}: {aim.description}." for aim in AIMS.values()]
    parts = wording.sections(
        ("The aims", meanings),
        ("The columns", [_COLUMNS]),
        ("Not proved", unproved),
        ("Warning", [ANNOUNCE_FIRST]),
    )
    return "\n".join([*table, *parts])
