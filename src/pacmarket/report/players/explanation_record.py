"""`Explanation`: the record that `explain` returns, and how it prints.

`pacmarket explain --json` writes the fields of both records here under their names, so those are public.
"""

import math
import textwrap
from dataclasses import dataclass
from typing import NamedTuple

from pacmarket.report.terminal_text import LINE_WIDTH
from pacmarket.util.names import format_bundle, printable
from pacmarket.util.numbers import format_number


class Missed(NamedTuple):
    """A sampled bundle that a player values above the proven value of their own, after `learn`.

    Attributes:
        goods: The names of its goods.
        value: What the player said that it is worth.
        price: What it costs. That is infinite if it has a burnt good, which is one that nobody can buy.
        over_budget: By how much that exceeds their budget. It is 0 or less if they can afford it, which happens only
            for a sample that was held out from the learner, or in an outcome that is not consistent.
    """

    goods: tuple[str, ...]
    value: float
    price: float
    over_budget: float

    @property
    def verdict(self) -> str:
        """A phrase that says why the bundle was out of reach, or that it was not."""
        if math.isinf(self.price):
            return "has a burnt good, which nobody can buy"
        if self.over_budget <= 0:
            return f"costs {format_number(self.price)}, which is within the budget"
        return f"costs {format_number(self.price)}, which is {format_number(self.over_budget, 4)} over the budget"


@dataclass(frozen=True, repr=False)
class Explanation:
    """One player's result, in plain words. It prints as a few paragraphs.

    After `allocate`, the texts speak to the player, in the outcome's language. A text that does not apply is empty.

    Attributes:
        player: The player's name.
        goods: The names of the goods that they get.
        paid: What they pay.
        proven_value: After `learn`, the least that their bundle can be worth to them. After `allocate` it is 0.
        got: A text on what they get.
        why: After `learn`, a text on how their answers prove the proven value. After `allocate`, one on how the result
            relates to their choices, and on what an amendment changed.
        others: After `learn`, a text that introduces `missed`. After `allocate`, one on their places on waiting
            lists, and on what they can do now.
        missed: After `learn`, the sampled bundles that they value above their proven value, cheapest first. Each has
            `goods`, `value`, `price`, and `over_budget`, which is how far that price exceeds their budget.
        details: After `allocate`, a text on what tokens are. In English it goes on to what they paid, and what was
            out of their reach.
    """

    player: str
    goods: tuple[str, ...]
    paid: float
    proven_value: float
    got: str
    why: str
    others: str
    missed: tuple[Missed, ...]
    details: str = ""

    def __repr__(self) -> str:
        lines = []
        names_the_player = self.got.startswith(f"{self.player} gets ")
        if not names_the_player:
            lines.append(f"{printable(self.player)}:")
        for text in (self.got, self.why, self.others):
            if paragraph := textwrap.fill(printable(text), LINE_WIDTH, break_on_hyphens=False):
                lines.append(paragraph)
        for bundle in self.missed:
            lines.append(
                f"  - {format_bundle(bundle.goods)}, valued at {format_number(bundle.value)}, {bundle.verdict}."
            )
        if self.details:
            details = textwrap.fill(
                printable(self.details), LINE_WIDTH, initial_indent="  ", subsequent_indent="  "
            )
            lines += ["", details]
        return "\n".join(lines)
