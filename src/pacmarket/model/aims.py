"""What an organiser asks of an allocation beyond its rules, and what the search has to say of the result."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number

AIMS = {
    "wanted": "the fewest unwanted goods, evenly spread, and then the market",
    "market": "everybody buys the best that their budget and the rules allow",
    "total": "the best sum of ratings, or the least sum of ranks",
    "firsts": "the most first choices, then the most second, and so on",
    "worst-off": "the best for whoever does worst, then for the next",
}
# The aims that choose an optimum. With one good each, they order equal budgets to support it.
OPTIMA = ("total", "firsts", "worst-off")


class Aim(NamedTuple):
    """One of `AIMS`, and the terms that can go with any."""

    name: str = "wanted"
    min_choices: int = 0  # a shorter list earns no protection from unwanted goods
    worst_rank: int | None = None  # nobody who listed anything gets a later choice, or nothing
    # By player, from an earlier round: among equal budgets a higher tier comes first. Anybody else has tier 0.
    after: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def from_arguments(
        name: str, min_choices: object = 0, worst_rank: object = None, after: Iterable[Any] = ()
    ) -> "Aim":
        """From a caller's arguments, which are checked."""
        require_choice("aim", name, AIMS)
        rank = None
        if worst_rank is not None:
            rank = require_whole_number(worst_rank, "worst_rank", 1)
        tiers = tuple(sorted((str(player), int(tier)) for player, tier in after))
        return Aim(name, require_whole_number(min_choices or 0, "min_choices"), rank, tiers)


class Remarks(NamedTuple):
    """What an organiser should know of how the result came about."""

    overruled: bool = False  # whether sparing people unwanted goods overruled the lottery
    gained_by_never: tuple[str, ...] = ()  # the players who would have done worse without their `never`
    unproved: tuple[str, ...] = ()  # a sentence for each limit on work that was reached
    unread_rules: tuple[str, ...] = ()  # one for each column that may be a rule, and was not kept
