"""Laying out sentences for a terminal: wrapped lists, and lists under headings."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from pacmarket.util.names import printable

# Text is wrapped at a fixed width, so that the output is the same in every terminal.
LINE_WIDTH = 100


def bullets(sentences: Iterable[str]) -> list[str]:
    """Return each sentence as a wrapped item of a list. Flags such as --max-goods are not broken at a hyphen."""
    return [
        textwrap.fill(
            sentence, LINE_WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
        )
        for sentence in sentences
    ]


def sections(sentences_by_heading: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the lines of a list under each heading, each after a blank line. Empty lists are left out."""
    lines = []
    for heading, sentences in sentences_by_heading.items():
        if sentences:
            lines += ["", heading, *bullets(map(printable, sentences))]
    return lines
