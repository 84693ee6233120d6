"""What `inspect` prints: how each file of answers was understood."""

from collections.abc import Sequence

from pacmarket.io.answers.read_answers import Inspected
from pacmarket.io.answers.tables import example
from pacmarket.model.layout import Layout
from pacmarket.util.names import count_with_noun, printable

# A grid may have thousands of columns of one role.
_ALIKE_SHOWN = 8


def inspection(parts: Sequence[Inspected]) -> str:
    """For each source: its shape, the counts, one person's answers in words, and each column's role."""
    return "\n\n".join("\n".join(map(printable, _lines(part))) for part in parts)


def _lines(part: Inspected) -> list[str]:
    found = part.found
    goods = {*found.goods, *(good for own in found.responses.values() for good in own.goods)}
    counts = [
        count_with_noun(found.rows or len(found.responses), "row"),
        count_with_noun(len(found.responses), "player"),
        count_with_noun(len(goods), "good"),
    ]
    lines = [f"{part.place}: {found.layout}.", f"  {', '.join(counts)}.", f"  For example, {example(found)}."]
    if part.layout is not None:
        lines += _columns(part.layout)
    return lines


def _columns(layout: Layout) -> list[str]:
    answers = layout.columns_with_role("answer")
    hidden = answers[_ALIKE_SHOWN:]
    shown = sorted(set(range(len(layout.roles))) - set(hidden))
    width = max((len(str(layout.roles[at])) for at in shown), default=0)
    lines = [f"  {at + 1:>3}  {layout.roles[at]!s:<{width}}  {layout.headers[at]}" for at in shown]
    if hidden:
        lines.append(f"  ... and {count_with_noun(len(hidden), 'more column')} of answers.")
    return lines
