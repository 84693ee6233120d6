"""The lottery that breaks ties between equal budgets.

If two players with the same budget want the same single good, no price lets exactly one of them buy it. So equal
budgets are spread out slightly, in a random order. The order comes from a hash of the seed and the player's name,
which anybody can repeat without this package.

`learn` works with real numbers, and uses `draw_budgets`. `allocate` counts money in whole *ticks*, a power of ten
such as 0.01, so that people can check a sum by hand. It uses `draw_ticks`.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from pacmarket.model.market import Market
from pacmarket.util.arrays import Floats, Ints

# The lottery should only break ties, so it adds no more than this share to a budget.
LARGEST_RAISE = 0.01
# No budget has more ticks than this, which keeps every amount short enough to add up by hand.
MAX_TICKS = 10_000_000
# The smallest budget should have at least this many ticks, so that prices can be set finely.
_MIN_TICKS = 10_000

# The two lotteries in words. Outcome files and reports quote these, so that players can repeat the draw.
RULE = (
    "The c players who share a budget b are ranked r = 0, 1, ... by the SHA-256 digest of the UTF-8 text "
    "'SEED:NAME', lowest first. Each gets b + (t - b) * r / c, where t is the lesser of 1.01 * b and the "
    "next larger budget."
)
TICK_RULE = (
    "Budgets are rounded down to whole ticks. The c players who share a budget b are ranked r = 0, 1, ... by "
    "the SHA-256 digest of the UTF-8 text 'SEED:NAME', lowest first. Each gets b + (t - b) * r / c, rounded "
    "down, where t is the lesser of 1.01 * b and the next larger budget. Then, from the poorest up, each "
    "budget is made at least one tick more than the one before."
)


def ticket(seed: int, player: str) -> bytes:
    """Return a player's lottery ticket. Of two players with equal budgets, the higher ticket gets more money."""
    return hashlib.sha256(f"{seed}:{player}".encode(errors="replace")).digest()


def draw_budgets(market: Market, seed: int) -> Floats:
    """Return each player's budget after the lottery that `RULE` describes."""
    players_by_budget = defaultdict(list)
    for player, budget in enumerate(market.budgets.tolist()):
        players_by_budget[budget].append(player)

    budgets = market.budgets.copy()
    levels = sorted(players_by_budget)
    for budget, next_larger in zip(levels, [*levels[1:], float("inf")], strict=True):
        tied = players_by_budget[budget]
        if len(tied) > 1:
            ceiling = min((1 + LARGEST_RAISE) * budget, next_larger)
            ranked = sorted(tied, key=lambda i: ticket(seed, market.players[i]))
            for rank, player in enumerate(ranked):
                budgets[player] = budget + (ceiling - budget) * rank / len(tied)
    return budgets


def draw_ticks(market: Market, seed: int, priorities: Iterable[tuple[str, int]] = ()) -> tuple[Decimal, Ints]:
    """Draw the lottery that `TICK_RULE` describes.

    Args:
        market: The players and their budgets.
        seed: Decides the lottery.
        priorities: Pairs of a player and a number. Among equal budgets, a higher number beats any ticket.

    Returns:
        The size of a tick, and each player's budget in ticks. No two budgets are equal.
    """
    priority_of = dict(priorities)
    # Going through `repr` gives the decimal that the user wrote, such as 0.1, and not its binary approximation.
    budgets = [Decimal(repr(budget)) for budget in market.budgets.tolist()]
    player_counts = Counter(budgets)
    ceilings = _ceilings(sorted(player_counts))
    exponent = _tick_exponent(player_counts, ceilings)

    def rank_key(i: int) -> tuple[Decimal, int, bytes]:
        player = market.players[i]
        return budgets[i], priority_of.get(player, 0), ticket(seed, player)

    ticks = np.zeros(market.n_players, np.int64)
    next_rank = Counter[Decimal]()
    previous = 0
    for i in sorted(range(market.n_players), key=rank_key):
        budget = budgets[i]
        floor = int(budget.scaleb(-exponent))
        ceiling = int(ceilings[budget].scaleb(-exponent))
        drawn = floor + (ceiling - floor) * next_rank[budget] // player_counts[budget]
        previous = max(drawn, previous + 1)
        ticks[i] = previous
        next_rank[budget] += 1
    return Decimal(1).scaleb(exponent), ticks


def _ceilings(levels: list[Decimal]) -> dict[Decimal, Decimal]:
    """Return how far the lottery may raise each of the sorted budgets: by `LARGEST_RAISE`, or up to the next."""
    factor = 1 + Decimal(repr(LARGEST_RAISE))
    next_levels = [*levels[1:], Decimal("Infinity")]
    return {level: min(level * factor, larger) for level, larger in zip(levels, next_levels, strict=True)}


def _tick_exponent(player_counts: Mapping[Decimal, int], ceilings: Mapping[Decimal, Decimal]) -> int:
    """Return the power of ten that is one tick.

    A tick should be small enough to write each budget exactly, to give every place in the lottery a tick of its own,
    and to give the poorest player `_MIN_TICKS`. `MAX_TICKS` overrides all three.
    """
    lottery_steps = [(ceiling - budget) / player_counts[budget] for budget, ceiling in ceilings.items()]
    largest_tick = min(min(ceilings) / _MIN_TICKS, *lottery_steps)
    last_digits = [int(budget.normalize().as_tuple().exponent) for budget in ceilings]
    exponent = min(largest_tick.adjusted(), *last_digits)
    # Making all budgets differ can add up to a tick for each player.
    n_players = sum(player_counts.values())
    while ceilings[max(ceilings)].scaleb(-exponent) + n_players > MAX_TICKS:
        exponent += 1
    return exponent
