"""Breaking ties between equal budgets."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from pacmarket.model.market import Market
from pacmarket.util.arrays import Floats, Ints

# The lottery only breaks ties, so it adds no more than this share.
LARGEST_RAISE = 0.01
RULE = (
    "The c players who share a budget b are ranked r = 0, 1, ... by the SHA-256 digest of the UTF-8 text "
    "'SEED:NAME', lowest first. Each gets b + (t - b) * r / c, where t is the lesser of 1.01 * b and the "
    "next larger budget."
)


def draw_budgets(market: Market, seed: int) -> Floats:
    """The budgets after the lottery. A hash draws it, so that anybody can repeat it without this package."""
    tied = defaultdict(list)
    for player, budget in enumerate(market.budgets.tolist()):
        tied[budget].append(player)

    budgets = market.budgets.copy()
    levels = sorted(tied)
    for budget, larger in zip(levels, [*levels[1:], float("inf")], strict=True):
        if len(tied[budget]) > 1:
            top = min((1 + LARGEST_RAISE) * budget, larger)
            for rank, player in enumerate(
                sorted(tied[budget], key=lambda i: ticket(seed, market.players[i]))
            ):
                budgets[player] = budget + (top - budget) * rank / len(tied[budget])
    return budgets


TICK_RULE = (
    "Budgets are rounded down to whole ticks. The c players who share a budget b are ranked r = 0, 1, ... by "
    "the SHA-256 digest of the UTF-8 text 'SEED:NAME', lowest first. Each gets b + (t - b) * r / c, rounded "
    "down, where t is the lesser of 1.01 * b and the next larger budget. Then, from the poorest up, each "
    "budget is made at least one tick more than the one before."
)
# Keeps every amount short enough to add up by hand.
MAX_TICKS = 10_000_000
# A tick is made small enough to give the poorest player this many, and each place in the lottery one.
_ENOUGH_TICKS = 10_000


def draw_ticks(market: Market, seed: int, after: Iterable[tuple[str, int]] = ()) -> tuple[Decimal, Ints]:
    """The tick, and the budgets after the lottery as numbers of ticks. No two are equal.

    Among equal budgets, the tiers in `after` come before the lottery.
    """
    tiers = dict(after)
    given = [Decimal(repr(budget)) for budget in market.budgets.tolist()]
    counts = Counter(given)
    levels = sorted(counts)
    tops = [
        min(level * Decimal("1.01"), larger)
        for level, larger in zip(levels, [*levels[1:], 2 * levels[-1]], strict=True)
    ]
    wished = min(
        levels[0] / _ENOUGH_TICKS, *((top - b) / counts[b] for b, top in zip(levels, tops, strict=True))
    )
    power = min(wished.adjusted(), *(int(level.normalize().as_tuple().exponent) for level in levels))
    while tops[-1].scaleb(-power) + len(given) > MAX_TICKS:
        power += 1

    def place(i: int) -> tuple[Decimal, int, bytes]:
        return given[i], tiers.get(market.players[i], 0), ticket(seed, market.players[i])

    ceilings = dict(zip(levels, tops, strict=True))
    ticks = np.zeros(len(given), np.int64)
    ranks = Counter[Decimal]()
    last = 0
    for i in sorted(range(len(given)), key=place):
        low, top = (int(amount.scaleb(-power)) for amount in (given[i], ceilings[given[i]]))
        ticks[i] = last = max(low + (top - low) * ranks[given[i]] // counts[given[i]], last + 1)
        ranks[given[i]] += 1
    return Decimal(1).scaleb(power), ticks


def ticket(seed: int, player: str) -> bytes:
    """A player's lot. The higher it sorts, the earlier they come."""
    return hashlib.sha256(f"{seed}:{player}".encode(errors="replace")).digest()
