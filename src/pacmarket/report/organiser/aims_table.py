"""How the result of `aims` prints: a table that compares the allocations that each aim gives on the same answers.

An *aim* says how `allocate` chooses among the allocations that keep the rules. The last row is for taking turns, which
has no prices. `_COLUMNS_NOTE` explains the columns. Importing this module registers the text.
"""

import numpy as np

from pacmarket.allocation.compare_aims import Aims
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.stated_rules import has_soft_rule
from pacmarket.report.allocation_facts import is_one_good_each, unwanted
from pacmarket.report.terminal_text import sections
from pacmarket.util.display import as_text
from pacmarket.util.numbers import format_number

# The table always comes with this warning, in JSON too.
ANNOUNCE_FIRST = (
    "Announce the aim before people answer. They answer with it in mind, and picking an aim for its result lets "
    "you pick who wins. Use this table on earlier answers, or on a trial."
)
_COLUMNS_NOTE = (
    "First choices counts the players who hold one. The worst-off is the latest choice that anybody got, or with "
    "several goods each the lowest sum. Unplaced players answered and got nothing. Envy counts the pairs in which "
    "somebody would rather have a poorer player's bundle. Taking turns picks one good at a time, richest first and "
    "then back, and meets minimums afterwards."
)
# The place of a player who holds none of the goods that they wanted. Real places start at 1.
_NO_CHOICE = 0


def rows_of(compared: Aims) -> dict[str, dict[str, str]]:
    """Return the table's cells, by the name of the aim and then by the header of the column."""
    rows = {name: _row(outcome) for name, outcome in compared.outcomes.items()}
    # Being exact means affording nothing better, which has no meaning without prices.
    rows["taking turns"] = _row(compared.turns) | {"exact": "-"}
    return rows


def _row(outcome: AllocatedOutcome) -> dict[str, str]:
    """Return the cells for one allocation, by the header of their column."""
    standings = outcome.standings
    players_with_choices = [i for i, reading in enumerate(outcome.readings) if reading.places]
    best_places = [_best_place(outcome, i) for i in players_with_choices]
    if not is_one_good_each(outcome):
        lowest_value = min((standings[i].value for i in players_with_choices), default=0.0)
        worst_off = format_number(lowest_value, 4)
    elif _NO_CHOICE in best_places or not best_places:
        worst_off = "no choice"
    else:
        worst_off = f"choice {max(best_places)}"
    n_unplaced = sum(not outcome.allocation[i].any() for i in players_with_choices)
    n_unwanted = sum(len(goods) for goods in unwanted(outcome).values())
    n_envious_pairs = sum(len(standing.envied) for standing in standings)
    n_exact = sum(standing.exact for standing in standings)
    cells = {
        "first choices": f"{best_places.count(1):,}",
        "worst-off": worst_off,
        "unplaced": f"{n_unplaced:,}",
        "unwanted": f"{n_unwanted:,}",
        "envy": f"{n_envious_pairs:,}",
        "exact": f"{n_exact:,} of {len(standings):,}",
        "total": format_number(sum(standing.value for standing in standings)),
    }
    if outcome.allows_gaps:
        cells["gaps"] = format_number(sum(breach.amount for breach in outcome.breaches if breach.is_gap))
    if has_soft_rule(outcome.market.stated):
        cells["penalty"] = format_number(sum(breach.penalty or 0 for breach in outcome.breaches))
    return cells


def _best_place(outcome: AllocatedOutcome, i: int) -> int:
    """Return the earliest of player i's choices that they hold, where 1 is their first choice."""
    places = outcome.readings[i].places
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    return min((places[good] for good in held if good in places), default=_NO_CHOICE)


@as_text.register
def _aims_as_text(compared: Aims) -> str:
    table = rows_of(compared)
    rows = [("aim", *table["market"]), *((name, *cells.values()) for name, cells in table.items())]
    name_width, *cell_widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *cells in rows:
        aligned_cells = [cell.rjust(width) for cell, width in zip(cells, cell_widths, strict=True)]
        lines.append("  ".join([name.ljust(name_width), *aligned_cells]))
    unproved = [
        f"{name}: {sentence}"
        for name, outcome in compared.outcomes.items()
        for sentence in outcome.remarks.unproved
    ]
    notes = {
        "The aims": [f"{aim.name}: {aim.description}." for aim in AIMS.values()],
        "The columns": [_COLUMNS_NOTE],
        "Not proved": unproved,
        "Warning": [ANNOUNCE_FIRST],
    }
    return "\n".join([*lines, *sections(notes)])
