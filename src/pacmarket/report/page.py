"""The report: one HTML file that needs no network."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.audit.feasibility import faults
from pacmarket.files.disk import PathLike, write_files
from pacmarket.model import lottery
from pacmarket.model.outcome import Outcome, require_unedited
from pacmarket.report import summary, wording
from pacmarket.report.explanation import explain_all
from pacmarket.support.errors import InputError
from pacmarket.support.names import counted
from pacmarket.support.numbers import percent, short

TITLE = "Market outcome"


def write_report(outcome: Outcome, path: PathLike, *, title: str = TITLE, explanations: bool = True) -> None:
    """Write the report. The explanations quote players' answers; leave them out to keep those private."""
    write_files({Path(path): report_html(outcome, title, explanations)})


def report_html(outcome: Outcome, title: str, explanations: bool) -> bytes:
    import jinja2

    require_unedited(outcome)
    for fault in faults(outcome):
        raise InputError(
            f"outcome: it is not feasible, so it cannot be reported. {fault} Run `pacmarket learn` again."
        )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pacmarket.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(short=short, percent=percent, counted=counted)
    environment.filters.update(
        money=_aligned(outcome.budgets.max()), value=_aligned(outcome.proven_values.max())
    )
    guarantee, market = outcome.guarantee, outcome.market
    goods = _goods(outcome)
    page = environment.get_template("report.html").render(
        title=title,
        subtitle=summary.title(outcome),
        outcome=outcome,
        verified=guarantee is not None
        and guarantee.learned.samples > 0
        and not any(tally and tally.violations for tally in (guarantee.learned, guarantee.held_out)),
        promises=wording.promises(guarantee, outcome.noise),
        not_promised=wording.NOT_PROMISED,
        players=list(explain_all(outcome)),
        explanations=explanations,
        served=int(outcome.allocation.any(axis=1).sum()),
        copies=sum(market.copies.tolist()),
        goods=goods,
        unsold=[good for good in goods if good["unsold"]],
        budget_use=_budget_use(outcome),
        lottery=lottery.RULE if (outcome.budgets > market.budgets).any() else None,
    )
    return page.encode(errors="replace")


def _aligned(largest: float) -> Callable[[float], str]:
    """The same decimals down a column, enough for four digits of its largest number."""
    if not 1e-3 <= largest < 1e15:
        return short
    return f"{{:,.{max(0, 3 - math.floor(math.log10(largest)), 2 * (largest < 1000))}f}}".format


def _goods(outcome: Outcome) -> list[dict[str, Any]]:
    """Dearest first; burnt goods last, since they have no price to draw."""
    burnt = np.isinf(outcome.prices)
    prices = np.where(burnt, 0.0, outcome.prices)
    return [
        {
            "name": outcome.market.goods[good],
            "price": float(prices[good]),
            "width": round(100 * prices[good] / (prices.max() or 1.0), 1),
            "burnt": bool(burnt[good]),
            "copies": int(outcome.market.copies[good]),
            "unsold": int(outcome.unsold[good]),
        }
        for good in np.lexsort((-prices, burnt))
    ]


def _budget_use(outcome: Outcome) -> list[dict[str, Any]]:
    shares = outcome.spent / outcome.budgets
    labels = ["Nothing", "Up to 25%", "25 to 50%", "50 to 75%", "75 to 95%", "Over 95%"]
    counts = np.bincount(np.searchsorted([0, 0.25, 0.5, 0.75, 0.95], shares), minlength=len(labels))
    return [
        {"label": label, "count": int(count), "width": round(100 * count / counts.max(), 1)}
        for label, count in zip(labels, counts, strict=True)
    ]
