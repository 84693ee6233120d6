"""An outcome at a glance, as text and as a notebook table."""

import html
from collections.abc import Iterable

from pacmarket.model.outcome import Outcome
from pacmarket.report import wording
from pacmarket.report.wording import bullets
from pacmarket.support.display import as_html, as_text
from pacmarket.support.names import counted, printable
from pacmarket.support.numbers import percent, short

_HEADER = ("player", "budget", "paid", "proven value", "goods")


def title(outcome: Outcome) -> str:
    market = outcome.market
    noise = f", noise {short(outcome.noise)}" if outcome.noise else ""
    return printable(
        f"{counted(market.n_players, 'player')}, {counted(market.n_goods, 'good')}; "
        f"{outcome.valuation} values{noise}; method {outcome.method}, seed {outcome.seed}"
    )


def figures(outcome: Outcome) -> list[str]:
    copies = counted(sum(outcome.market.copies.tolist()), "copy", "copies")
    lines = [
        f"Allocated {int(outcome.allocation.sum()):,} of {copies}; {counted(len(outcome.burnt), 'good')} "
        f"burnt; {counted(outcome.clearing_error, 'copy', 'copies')} unsold at a positive price.",
        f"Proven welfare: {short(outcome.proven_welfare)} (a lower bound that follows from the samples).",
    ]
    if outcome.estimated_welfare is not None and outcome.estimated_regret is not None:
        lines.append(
            f"Estimated welfare: {short(outcome.estimated_welfare)}; estimated regret: "
            f"{percent(round(outcome.estimated_regret, 4))} (from a fitted model, and not guaranteed)."
        )
    return lines


def _rows(outcome: Outcome, most: int) -> list[tuple[str, ...]]:
    return [
        (
            printable(player),
            *(short(column[i]) for column in (outcome.budgets, outcome.spent, outcome.proven_values)),
            printable("; ".join(outcome.market.named(outcome.allocation[i]))) or "-",
        )
        for i, player in enumerate(outcome.market.players[:most])
    ]


def _more(outcome: Outcome, shown: int) -> list[str]:
    left = outcome.market.n_players - shown
    return [f"... and {counted(left, 'more player')}"] if left else []


def _advice(outcome: Outcome) -> list[str]:
    guarantee = outcome.guarantee
    untested = guarantee is not None and guarantee.learned.samples > 0 and guarantee.held_out is None
    return ["Held-out or fresh samples give a much tighter bound: use --holdout, or check."] * untested


@as_text.register
def _text(outcome: Outcome) -> str:
    rows = [_HEADER, *_rows(outcome, 12)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        "  ".join(
            [
                row[0].ljust(widths[0]),
                *(row[at].rjust(widths[at]) for at in (1, 2, 3)),
                row[4] if len(row[4]) <= 80 else row[4][:77] + "...",
            ]
        )
        for row in rows
    ]
    lines = [f"Outcome: {title(outcome)}", "", *table, *_more(outcome, len(rows) - 1)]
    for heading, items in (
        ("Result", figures(outcome)),
        ("Guarantee", [*wording.promises(outcome.guarantee, outcome.noise), *_advice(outcome)]),
        ("Assumptions", outcome.assumptions),
        ("Warnings", outcome.warnings),
    ):
        if items:
            lines += ["", heading, *bullets(map(printable, items))]
    return "\n".join(lines)


@as_html.register
def _html(outcome: Outcome) -> str:
    def tagged(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    rows = _rows(outcome, 60)
    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
    notes = [*wording.promises(outcome.guarantee, outcome.noise), *figures(outcome)]
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{tagged("caption", [title(outcome)])}'
        f"<thead><tr>{tagged('th', _HEADER)}</tr></thead><tbody>{body}</tbody></table>"
        f"{tagged('p', _more(outcome, len(rows)))}<ul>{tagged('li', notes)}</ul></div>"
    )
