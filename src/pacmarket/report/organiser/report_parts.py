"""The template variables of the organiser's report that differ between the outcomes of `learn` and of `allocate`."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pacmarket.audit.waiting_lists import waiting_lists
from pacmarket.model.amendments import REASONS
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.allocation_facts import demand
from pacmarket.report.localiser import Localiser
from pacmarket.report.money import column_formatter, format_tokens
from pacmarket.report.organiser.answer_notes import describe_fit, describe_understanding
from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.organiser.particulars import describe_particulars
from pacmarket.report.schedule import Schedule

# The bars of the chart of budget use. Each but the last has an upper limit on the share of the budget that is spent.
_BUDGET_USE_LABELS = ("Nothing", "Up to 25%", "25 to 50%", "50 to 75%", "75 to 95%", "Over 95%")
_BUDGET_USE_LIMITS = (0, 0.25, 0.5, 0.75, 0.95)


class Bar(NamedTuple):
    """One bar of the chart of budget use: how many players it counts, and its length in percent of the longest."""

    label: str
    players: int
    width: float


def learned_parts(outcome: Outcome) -> dict[str, Any]:
    """Return the variables that only the template `learned_report.html` has."""
    return {
        "money": column_formatter(outcome.budgets.max()),
        "value": column_formatter(outcome.proven_values.max()),
        "n_served": int(outcome.allocation.any(axis=1).sum()),
        "n_copies": sum(outcome.market.copies.tolist()),
        "budget_use": _budget_use(outcome),
    }


def allocated_parts(outcome: AllocatedOutcome, localiser: Localiser, schedule: Schedule) -> dict[str, Any]:
    """Return the variables that only the template `allocated_report.html` has."""
    market = outcome.market
    waiting = {
        market.goods[good]: [market.players[entry.player] for entry in waiting_list]
        for good, waiting_list in waiting_lists(outcome).items()
    }
    typos = [
        f"{typo} ({player})"
        for player, reading in zip(market.players, outcome.readings, strict=True)
        for typo in reading.typos
    ]
    favourite_counts = demand(outcome.readings, market.max_goods, market.n_goods).tolist()
    return {
        "money": partial(format_tokens, tick=outcome.tick),
        "briefing": briefing(outcome, localiser),
        "particulars": describe_particulars(outcome),
        "schedule": schedule,
        "copies_to_add": _copies_to_add(outcome),
        "waiting": waiting,
        "reasons": REASONS,
        "understood": describe_understanding(outcome),
        # The report lists all the likely typos under a heading of their own.
        "fit": [sentence for sentence in describe_fit(outcome) if "typo" not in sentence],
        "typos": typos,
        "favourite_counts": dict(zip(market.goods, favourite_counts, strict=True)),
    }


def _budget_use(outcome: Outcome) -> list[Bar]:
    """Return a histogram of the share of their budget that players spend."""
    bar_of_player = np.searchsorted(_BUDGET_USE_LIMITS, outcome.spent / outcome.budgets)
    counts = np.bincount(bar_of_player, minlength=len(_BUDGET_USE_LABELS))
    return [
        Bar(label, int(count), round(100 * count / counts.max(), 1))
        for label, count in zip(_BUDGET_USE_LABELS, counts, strict=True)
    ]


def _copies_to_add(outcome: AllocatedOutcome) -> list[tuple[str, int]]:
    """Return the names of full goods, each with how many players would gain most from it. The largest come first."""
    # For each player who is waiting, their largest gain and the name of the good that gives it.
    best_gains: dict[int, tuple[float, str]] = {}
    for good, waiting_list in waiting_lists(outcome).items():
        for player, gain in waiting_list:
            best_so_far = best_gains.get(player, (0.0, ""))
            best_gains[player] = max(best_so_far, (gain, outcome.market.goods[good]))
    counts = Counter(name for _, name in best_gains.values())
    names = sorted(counts, key=lambda name: (-counts[name], name))
    return [(name, counts[name]) for name in names]
