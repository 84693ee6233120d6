"""The content of an outcome's summary: a headline, a table of the first players, and sections of sentences.

After `learn`, the reader is a researcher, and the summary leads with the table and the figures. After `allocate`, the
reader is an organiser. It then leads with what needs their attention, and uses their own nouns for players and goods,
which the `localiser` puts in.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.learned_guarantee import describe_guarantee
from pacmarket.report.localiser import Localiser
from pacmarket.report.money import format_tokens
from pacmarket.report.organiser.answer_notes import describe_fit, describe_understanding
from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.organiser.particulars import describe_particulars
from pacmarket.report.schedule import Schedule
from pacmarket.report.terminal_text import sections
from pacmarket.util.arrays import Floats
from pacmarket.util.names import count_with_noun, printable
from pacmarket.util.numbers import format_number, format_percent

# A terminal shows only so many players. The report has them all.
_MAX_TERMINAL_ROWS = 12
# A longer list of goods is cut short in a terminal, so that each player stays on about one line.
_MAX_GOODS_WIDTH = 80


class Table(NamedTuple):
    """A table with a row for each player. It has their name first, their goods last, and any numbers between."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]


def learned_headline(outcome: Outcome) -> str:
    """Return one line on the market and the method of an outcome of `learn`."""
    market = outcome.market
    noise = f", noise {format_number(outcome.noise)}" if outcome.noise else ""
    return printable(
        f"{count_with_noun(market.n_players, 'player')}, {count_with_noun(market.n_goods, 'good')}; "
        f"{outcome.valuation} values{noise}; method {outcome.method}, seed {outcome.seed}"
    )


def learned_table(outcome: Outcome, max_players: int) -> Table:
    """Return the first players' budgets, spending, proven values and goods."""
    columns = {"budget": outcome.budgets, "paid": outcome.spent, "proven value": outcome.proven_values}
    return _table_with_numbers(outcome, columns, format_number, max_players)


def learned_figures(outcome: Outcome) -> list[str]:
    """Return sentences on how much was allocated, and on the welfare."""
    copies = count_with_noun(sum(outcome.market.copies.tolist()), "copy", "copies")
    burnt = count_with_noun(len(outcome.burnt), "good")
    unsold = count_with_noun(outcome.clearing_error, "copy", "copies")
    sentences = [
        f"Allocated {int(outcome.allocation.sum()):,} of {copies}; {burnt} burnt; {unsold} unsold at a positive price.",
        f"Proven welfare: {format_number(outcome.proven_welfare)} (a lower bound that follows from the samples).",
    ]
    if outcome.estimated_welfare is not None and outcome.estimated_regret is not None:
        sentences.append(
            f"Estimated welfare: {format_number(outcome.estimated_welfare)}; estimated regret: "
            f"{format_percent(round(outcome.estimated_regret, 4))} (from a fitted model, and not guaranteed)."
        )
    return sentences


def learned_summary(outcome: Outcome) -> str:
    """Return the text that an outcome of `learn` prints as."""
    table = learned_table(outcome, _MAX_TERMINAL_ROWS)
    promises = describe_guarantee(outcome)
    guarantee = outcome.guarantee
    if guarantee is not None and guarantee.learned.samples > 0 and guarantee.held_out is None:
        promises.append("Held-out or fresh samples give a much tighter bound: use --holdout, or check.")
    sentences_by_heading = {
        "Result": learned_figures(outcome),
        "Guarantee": promises,
        "Assumptions": outcome.assumptions,
        "Warnings": outcome.warnings,
    }
    lines = [
        f"Outcome: {learned_headline(outcome)}",
        "",
        *_align(table),
        *mention_omitted_players(outcome, len(table.rows)),
        *sections(sentences_by_heading),
    ]
    return "\n".join(lines)


def allocated_headline(outcome: AllocatedOutcome, localiser: Localiser) -> str:
    """Return one line on the market and the seed of an outcome of `allocate`."""
    market = outcome.market
    copies = count_with_noun(sum(market.copies.tolist()), "copy", "copies")
    return localiser.reworded(
        f"{count_with_noun(market.n_players, 'player')}, {count_with_noun(market.n_goods, 'good')} with "
        f"{copies}; seed {outcome.seed}"
    )


def allocated_table(outcome: AllocatedOutcome, max_players: int) -> Table:
    """Return the first players' budgets, spending and goods."""
    columns = {"budget": outcome.budgets, "paid": outcome.spent}
    return _table_with_numbers(outcome, columns, partial(format_tokens, tick=outcome.tick), max_players)


def allocated_summary(outcome: AllocatedOutcome, localiser: Localiser, schedule: Schedule) -> str:
    """Return the text that an outcome of `allocate` prints as."""
    sentences_by_heading = {}
    for heading, sentences in briefing(outcome, localiser).items():
        if heading == "Result":
            heading = f"{heading}: {allocated_headline(outcome, localiser)}"
        sentences_by_heading[heading] = sentences
    sentences_by_heading |= {
        "How the answers were understood": localiser.reword_all(describe_understanding(outcome)),
        "How well the readings fit": localiser.reword_all(describe_fit(outcome)),
        "Details": localiser.reword_all(describe_particulars(outcome)),
        "Warnings": localiser.reword_all(outcome.warnings),
    }
    # The first section needs no blank line before it.
    _, *section_lines = sections(sentences_by_heading)

    # The table has no money, and lists each player's goods in the order of time.
    market = outcome.market
    rows: list[tuple[str, ...]] = []
    for i, player in enumerate(market.players[:_MAX_TERMINAL_ROWS]):
        goods = [market.goods[appointment.good] for appointment in schedule.appointments_of(i)]
        rows.append((printable(player), _format_goods(goods)))
    table = Table((localiser.reworded("player"), localiser.reworded("goods")), rows)
    omitted = localiser.reword_all(mention_omitted_players(outcome, len(rows)))
    return "\n".join([*section_lines, "", *_align(table), *omitted])


def mention_omitted_players(outcome: Outcome, n_shown: int) -> list[str]:
    """Return a list with one line on how many players a table leaves out, which is empty if it shows all."""
    n_omitted = outcome.market.n_players - n_shown
    if n_omitted:
        return [f"... and {count_with_noun(n_omitted, 'more player')}"]
    return []


def _table_with_numbers(
    outcome: Outcome, columns: Mapping[str, Floats], format_cell: Callable[[float], str], max_players: int
) -> Table:
    """Return a table of the first players. `columns` has an array by player for each heading between name and goods."""
    market = outcome.market
    rows = []
    for i, player in enumerate(market.players[:max_players]):
        numbers = [format_cell(column[i]) for column in columns.values()]
        rows.append((printable(player), *numbers, _format_goods(market.named(outcome.allocation[i]))))
    return Table(("player", *columns, "goods"), rows)


def _format_goods(names: Iterable[str]) -> str:
    return printable("; ".join(names)) or "-"


def _align(table: Table) -> list[str]:
    """Return the table's lines for a terminal, with the names aligned left and the numbers right."""
    rows = [table.header, *table.rows]
    name_width, *number_widths, _ = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *numbers, goods in rows:
        aligned_numbers = [number.rjust(width) for number, width in zip(numbers, number_widths, strict=True)]
        if len(goods) > _MAX_GOODS_WIDTH:
            goods = goods[: _MAX_GOODS_WIDTH - len("...")] + "..."
        lines.append("  ".join([name.ljust(name_width), *aligned_numbers, goods]))
    return lines
