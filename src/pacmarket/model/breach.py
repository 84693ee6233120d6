"""`Breach`: a soft rule that an allocation breaks, or a good that it leaves short of its minimum."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import format_number

# What a breach has as its rule if it is a *gap*: a good has fewer holders than it needs.
GAP = "min_copies"
# A sentence names up to this many of the goods that are involved, and otherwise none.
_MAX_NAMED_GOODS = 4


class Breach(NamedTuple):
    """One place where an allocation falls short of a rule that was allowed to bend.

    Attributes:
        rule: The organiser's sentence for the rule, or "min_copies" for a gap.
        amount: By how many units it is broken.
        limit: The rule's min or max.
        is_short: Whether the count is below a min, and not above a max.
        unit: What is counted, such as "hours of rest". It is empty for a number of goods or of holders.
        player: The player, if the rule holds for each player.
        good: The good, if the rule holds for each good.
        first_day: The day on which the run or the window of days starts, if there is one.
        goods: The held goods that are involved, unless the breach is about one good.
        penalty: What the whole breach costs, or None for a gap.
    """

    rule: str
    amount: float
    limit: float
    is_short: bool
    unit: str = ""
    player: str = ""
    good: str = ""
    first_day: str = ""
    goods: tuple[str, ...] = ()
    penalty: float | None = None

    @property
    def is_gap(self) -> bool:
        """Whether a good is short of its `min_copies`."""
        return self.penalty is None

    @property
    def lacks_holders(self) -> bool:
        """Whether one good has too few holders, by its `min_copies` or by a soft rule."""
        return bool(self.good) and self.is_short

    @property
    def counted(self) -> float:
        """What the allocation has, to compare with the limit."""
        return self.limit - self.amount if self.is_short else self.limit + self.amount

    def __str__(self) -> str:
        """Return a sentence that describes the breach."""
        counted = format_number(self.counted)
        limit = format_number(self.limit)
        if self.penalty is None:
            return f"{self.good} is {format_number(self.amount)} short: it has {counted}, and needs {limit}."
        since = f" from {self.first_day}" if self.first_day else ""
        named = f" ({join_with_and(self.goods)})" if 0 < len(self.goods) <= _MAX_NAMED_GOODS else ""
        whose = f"{self.player or self.good} has" if self.player or self.good else "The count is"
        return (
            f"{whose} {self._counted_with_unit()}{since}{named}, and the rule {quoted(self.rule)} "
            f"{'asks for' if self.is_short else 'allows'} {limit}. The penalty is {format_number(self.penalty)}."
        )

    def _counted_with_unit(self) -> str:
        """Return a phrase such as '1 day in a row' or '8.5 hours of rest'."""
        noun, _, rest = self.unit.partition(" ")
        if self.counted == 1 and noun:
            return f"{count_with_noun(1, noun.removesuffix('s'))} {rest}".strip()
        return f"{format_number(self.counted)} {self.unit}".strip()

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Breach":
        """Return the breach that an outcome file stores."""
        texts = {name: str(record[name]) for name in ("rule", "unit", "player", "good", "first_day")}
        return Breach(
            amount=float(record["amount"]),
            limit=float(record["limit"]),
            is_short=bool(record["is_short"]),
            goods=tuple(map(str, record["goods"])),
            penalty=None if record["penalty"] is None else float(record["penalty"]),
            **texts,
        )
