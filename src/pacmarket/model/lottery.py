"""Breaking ties between equal budgets."""

import hashlib
from collections import defaultdict

from pacmarket.model.market import Market
from pacmarket.support.arrays import Floats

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

    def ticket(player: int) -> bytes:
        return hashlib.sha256(f"{seed}:{market.players[player]}".encode(errors="replace")).digest()

    budgets = market.budgets.copy()
    levels = sorted(tied)
    for budget, larger in zip(levels, [*levels[1:], float("inf")], strict=True):
        if len(tied[budget]) > 1:
            top = min((1 + LARGEST_RAISE) * budget, larger)
            for rank, player in enumerate(sorted(tied[budget], key=ticket)):
                budgets[player] = budget + (top - budget) * rank / len(tied[budget])
    return budgets
