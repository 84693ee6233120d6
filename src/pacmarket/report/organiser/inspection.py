"""What the command `inspect` prints: how each file of answers was understood.

It lets an organiser see a misreading before anything is allocated. A table's *layout* gives each of its columns a
*role*, such as holding the players' names or their answers.
"""

from collections.abc import Sequence

from pacmarket.io.answers.answer_table import example
from pacmarket.io.answers.sources import Inspected
from pacmarket.model.layout import Layout
from pacmarket.util.names import count_with_noun, printable

# A table may have thousands of columns of answers, and only the first few are listed.
_MAX_ANSWER_COLUMNS = 8


def inspection(sources: Sequence[Inspected]) -> str:
    """Return a paragraph for each source of answers: its shape, its counts, an example, and its columns' roles."""
    paragraphs = ["\n".join(map(printable, _describe_source(source))) for source in sources]
    return "\n\n".join(paragraphs)


def _describe_source(source: Inspected) -> list[str]:
    """Return the lines about one file, or other source of answers."""
    content = source.found
    goods = set(content.goods)
    for response in content.responses.values():
        goods.update(response.goods)
    counts = [
        count_with_noun(content.rows or len(content.responses), "row"),
        count_with_noun(len(content.responses), "player"),
        count_with_noun(len(goods), "good"),
    ]
    lines = [
        f"{source.place}: {content.layout}.",
        f"  {', '.join(counts)}.",
        f"  For example, {example(content)}.",
    ]
    if source.layout is not None:
        lines += _list_columns(source.layout)
    return lines


def _list_columns(layout: Layout) -> list[str]:
    """Return a line for each column, with its number, its role and its header."""
    hidden = layout.columns_with_role("answer")[_MAX_ANSWER_COLUMNS:]
    shown = sorted(set(range(len(layout.roles))) - set(hidden))
    width = max((len(str(layout.roles[column])) for column in shown), default=0)
    lines = [
        f"  {column + 1:>3}  {layout.roles[column]!s:<{width}}  {layout.headers[column]}" for column in shown
    ]
    if hidden:
        lines.append(f"  ... and {count_with_noun(len(hidden), 'more column')} of answers.")
    return lines
