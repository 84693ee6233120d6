"""The report: one HTML file that needs no network."""

import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pacmarket.audit.amendments import waiting_lists
from pacmarket.audit.feasibility import faults
from pacmarket.io.disk import PathLike, write_files
from pacmarket.model.amendments import REASONS
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_organisers_copy
from pacmarket.report import wording
from pacmarket.report.organiser import results, summary
from pacmarket.report.organiser.briefing import briefing, seats_to_add
from pacmarket.report.players.explanation import explain_all
from pacmarket.report.schedule import Schedule
from pacmarket.report.voice import Voice
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun
from pacmarket.util.numbers import format_number, format_percent

if TYPE_CHECKING:
    import jinja2

TITLE = "Market outcome"


ORGANISERS_COPY = (
    "This is the organiser's copy. It gives away what named people answered, so do not pass it on. "
    "For pages to share, use `pacmarket publish`."
)


def write_report(outcome: Outcome, path: PathLike, *, title: str = TITLE, explanations: bool = True) -> None:
    """Write the organiser's report. Even without explanations it gives answers away; `publish` does not.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        path: the file to write.
        title: the heading.
        explanations: whether to explain each player's result.
    """
    write_files({Path(path): report_html(outcome, title, explanations)})


def require_reportable(outcome: Outcome) -> None:
    """Refuse an outcome that is not whole, or not feasible."""
    require_organisers_copy(outcome)
    for fault in faults(outcome):
        raise InputError(f"outcome: it is not feasible, so it cannot be reported. {fault} Make it again.")


@cache
def templates() -> "jinja2.Environment":
    """The pages' templates, which escape all text."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pacmarket.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        short=format_number,
        percent=format_percent,
        counted=count_with_noun,
        worded=lambda text, word: word(text),
    )
    return environment


def render(name: str, outcome: Outcome, **parts: Any) -> bytes:
    """One page about an outcome."""
    common = {
        "outcome": outcome,
        "subtitle": summary.title(outcome),
        "money": _aligned(outcome.budgets.max())
        if not isinstance(outcome, AllocatedOutcome)
        else partial(results.money, outcome),
        "lottery": outcome.lottery_rule if (outcome.budgets != outcome.market.budgets).any() else None,
        "word": str,
    }
    if isinstance(outcome, AllocatedOutcome) and "say" not in parts:
        common["word"] = Voice(outcome).reworded
    return templates().get_template(name).render(common | parts).encode(errors="replace")


def verdict(outcome: Outcome) -> dict[str, Any]:
    """The guarantee, and whether it deserves to be shown as a good one."""
    if isinstance(outcome, AllocatedOutcome):
        verified = all(own.exact for own in outcome.standings)
        return {
            "verified": verified,
            "promises": results.promises(outcome),
            "not_promised": results.NOT_PROMISED,
        }
    guarantee = outcome.guarantee
    consistent = (
        guarantee is not None
        and guarantee.learned.samples > 0
        and not any(tally and tally.violations for tally in (guarantee.learned, guarantee.held_out))
    )
    return {
        "verified": consistent and not wording.is_empty(outcome.empty_for),
        "promises": wording.promises(outcome),
        "not_promised": wording.NOT_PROMISED,
    }


def report_html(outcome: Outcome, title: str, explanations: bool) -> bytes:
    """The organiser's report."""
    require_reportable(outcome)
    market = outcome.market
    goods = goods_of(outcome)
    parts = {
        "title": title,
        "notice": ORGANISERS_COPY.replace("`", ""),
        "explanations": explanations,
        "goods": goods,
    }
    parts |= {"players": list(explain_all(outcome)), **verdict(outcome)}
    if isinstance(outcome, AllocatedOutcome):
        return render(
            "allocation.html",
            outcome,
            briefing=briefing(outcome),
            particulars=results.particulars(outcome),
            schedule=Schedule(outcome, Voice(outcome)),
            seats=seats_to_add(outcome),
            waiting={
                market.goods[good]: [market.players[one.player] for one in own]
                for good, own in waiting_lists(outcome).items()
            },
            reasons=REASONS,
            understood=[*outcome.understood, *results.meaning(outcome)],
            fit=[line for line in results.fit(outcome) if "typo" not in line],
            typos=[
                f"{typo} ({player})"
                for player, own in zip(market.players, outcome.readings, strict=True)
                for typo in own.typos
            ],
            demand=dict(
                zip(
                    market.goods,
                    results.demand(outcome.readings, market.max_goods, market.n_goods).tolist(),
                    strict=True,
                )
            ),
            **parts,
        )
    return render(
        "report.html",
        outcome,
        value=_aligned(outcome.proven_values.max()),
        served=int(outcome.allocation.any(axis=1).sum()),
        copies=sum(market.copies.tolist()),
        unsold=[good for good in goods if good["unsold"]],
        budget_use=_budget_use(outcome),
        **parts,
    )


def _aligned(largest: float) -> Callable[[float], str]:
    """The same decimals down a column, enough for four digits of its largest number."""
    if not 1e-3 <= largest < 1e15:
        return format_number
    decimals = max(0, 3 - math.floor(math.log10(largest)))
    if largest < 1000:
        decimals = max(decimals, 2)
    return f"{{:,.{decimals}f}}".format


def goods_of(outcome: Outcome) -> list[dict[str, Any]]:
    """Dearest first; last those that have no price to draw."""
    market = outcome.market
    states = np.select(
        [np.isinf(outcome.prices), market.copies == 0, np.isin(market.goods, outcome.cancelled)],
        ["burnt", "closed", "cancelled"],
        "",
    )
    prices = np.where(states != "", 0.0, outcome.prices)
    return [
        {
            "name": market.goods[good],
            "price": float(prices[good]),
            "width": round(100 * abs(prices[good]) / (abs(prices).max() or 1.0), 1),
            "state": str(states[good]),
            "copies": int(market.copies[good]),
            "unsold": int(outcome.unsold[good]),
            "holders": [market.players[i] for i in np.flatnonzero(outcome.allocation[:, good])],
        }
        for good in np.lexsort((-prices, states != ""))
    ]


def _budget_use(outcome: Outcome) -> list[dict[str, Any]]:
    shares = outcome.spent / outcome.budgets
    labels = ["Nothing", "Up to 25%", "25 to 50%", "50 to 75%", "75 to 95%", "Over 95%"]
    counts = np.bincount(np.searchsorted([0, 0.25, 0.5, 0.75, 0.95], shares), minlength=len(labels))
    return [
        {"label": label, "count": int(count), "width": round(100 * count / counts.max(), 1)}
        for label, count in zip(labels, counts, strict=True)
    ]
