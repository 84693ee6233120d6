"""An outcome at a glance, as text and as a notebook table."""

import html
from collections.abc import Iterable

from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report import wording
from pacmarket.report.organiser import results
from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.schedule import Schedule
from pacmarket.report.voice import Voice
from pacmarket.util.display import as_html, as_text
from pacmarket.util.names import count_with_noun, printable
from pacmarket.util.numbers import format_number, format_percent

# Rows of the table. The report has them all.
_SHOWN = 12
_HEADER = ("player", "budget", "paid", "proven value", "goods")


def title(outcome: Outcome) -> str:
    """The market and the method in one line."""
    market = outcome.market
    if isinstance(outcome, AllocatedOutcome):
        copies = count_with_noun(sum(market.copies.tolist()), "copy", "copies")
        return Voice(outcome).reworded(
            f"{count_with_noun(market.n_players, 'player')}, {count_with_noun(market.n_goods, 'good')} with "
            f"{copies}; seed {outcome.seed}"
        )
    noise = ""
    if outcome.noise:
        noise = f", noise {format_number(outcome.noise)}"
    return printable(
        f"{count_with_noun(market.n_players, 'player')}, {count_with_noun(market.n_goods, 'good')}; "
        f"{outcome.valuation} values{noise}; method {outcome.method}, seed {outcome.seed}"
    )


def figures(outcome: Outcome) -> list[str]:
    """The main figures of an outcome of `learn`."""
    copies = count_with_noun(sum(outcome.market.copies.tolist()), "copy", "copies")
    lines = [
        f"Allocated {int(outcome.allocation.sum()):,} of {copies}; {count_with_noun(len(outcome.burnt), 'good')} "
        f"burnt; {count_with_noun(outcome.clearing_error, 'copy', 'copies')} unsold at a positive price.",
        f"Proven welfare: {format_number(outcome.proven_welfare)} (a lower bound that follows from the samples).",
    ]
    if outcome.estimated_welfare is not None and outcome.estimated_regret is not None:
        lines.append(
            f"Estimated welfare: {format_number(outcome.estimated_welfare)}; estimated regret: "
            f"{format_percent(round(outcome.estimated_regret, 4))} (from a fitted model, and not guaranteed)."
        )
    return lines


def _header(outcome: Outcome) -> tuple[str, ...]:
    if not isinstance(outcome, AllocatedOutcome):
        return _HEADER
    return (*_HEADER[:3], _HEADER[4])


def _rows(outcome: Outcome, most: int) -> list[tuple[str, ...]]:
    columns = (outcome.budgets, outcome.spent, outcome.proven_values)[: len(_header(outcome)) - 2]
    return [
        (
            printable(player),
            *(results.money(outcome, column[i]) for column in columns),
            printable("; ".join(outcome.market.named(outcome.allocation[i]))) or "-",
        )
        for i, player in enumerate(outcome.market.players[:most])
    ]


def _more(outcome: Outcome, shown: int) -> list[str]:
    left = outcome.market.n_players - shown
    if left:
        return [f"... and {count_with_noun(left, 'more player')}"]
    return []


def _advice(outcome: Outcome) -> list[str]:
    guarantee = outcome.guarantee
    untested = guarantee is not None and guarantee.learned.samples > 0 and guarantee.held_out is None
    return ["Held-out or fresh samples give a much tighter bound: use --holdout, or check."] * untested


def _learned(outcome: Outcome) -> str:
    table = _aligned([_HEADER, *_rows(outcome, _SHOWN)])
    parts = wording.sections(
        ("Result", figures(outcome)),
        ("Guarantee", [*wording.promises(outcome), *_advice(outcome)]),
        ("Assumptions", outcome.assumptions),
        ("Warnings", outcome.warnings),
    )
    return "\n".join([f"Outcome: {title(outcome)}", "", *table, *_more(outcome, len(table) - 1), *parts])


def _allocated(outcome: AllocatedOutcome) -> str:
    voice = Voice(outcome)
    schedule = Schedule(outcome, voice)
    first = briefing(outcome)
    headed = [
        (f"{head}: {title(outcome)}" if head == "Result" else head, lines) for head, lines in first.items()
    ]
    later = {
        "How the answers were understood": [*outcome.understood, *results.meaning(outcome)],
        "How well the readings fit": results.fit(outcome),
        "Details": results.particulars(outcome),
        "Warnings": list(outcome.warnings),
    }
    parts = wording.sections(*headed, *((head, voice.all_reworded(lines)) for head, lines in later.items()))
    rows = [
        (
            printable(player),
            printable("; ".join(outcome.market.goods[one.good] for one in schedule.of(i))) or "-",
        )
        for i, player in enumerate(outcome.market.players[:_SHOWN])
    ]
    table = _aligned([(voice.reworded("player"), voice.reworded("goods")), *rows])
    return "\n".join([*parts[1:], "", *table, *voice.all_reworded(_more(outcome, len(rows)))])


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            [
                name.ljust(widths[0]),
                *map(str.rjust, numbers, widths[1:]),
                goods if len(goods) <= 80 else goods[:77] + "...",
            ]
        )
        for name, *numbers, goods in rows
    ]


@as_text.register
def _text(outcome: Outcome) -> str:
    if outcome.published is not None:
        return f"Public outcome: {title(outcome)}"
    if not isinstance(outcome, AllocatedOutcome):
        return _learned(outcome)
    return _allocated(outcome)


@as_html.register
def _html(outcome: Outcome) -> str | None:
    if outcome.published is not None:
        return None

    def tagged(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    rows = _rows(outcome, 60)
    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
    if not isinstance(outcome, AllocatedOutcome):
        notes = [*wording.promises(outcome), *figures(outcome)]
    else:
        notes = [line for lines in briefing(outcome).values() for line in lines]
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{tagged("caption", [title(outcome)])}'
        f"<thead><tr>{tagged('th', _header(outcome))}</tr></thead><tbody>{body}</tbody></table>"
        f"{tagged('p', _more(outcome, len(rows)))}<ul>{tagged('li', notes)}</ul></div>"
    )
