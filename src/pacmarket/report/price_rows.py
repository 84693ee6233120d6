"""The rows of the table of prices, which both the organiser's report and the public page show."""

from typing import NamedTuple

import numpy as np

from pacmarket.model.outcome import Outcome


class PriceRow(NamedTuple):
    """One good in the table of prices.

    Attributes:
        name: The good's name.
        price: Its price, or 0 if it has a `state`.
        width: The length of its bar, in percent of the longest.
        state: Why it has no price to show, or an empty string. It is "burnt" if it is priced so that nobody can buy
            it, "closed" if it has no copies, and "cancelled" if it is optional and does not run.
        copies: How many copies it has.
        unsold: How many of those nobody holds.
        holders: The names of the players who hold it.
    """

    name: str
    price: float
    width: float
    state: str
    copies: int
    unsold: int
    holders: list[str]


def price_rows(outcome: Outcome) -> list[PriceRow]:
    """Return a row for each good. The dearest come first, and those with no price to show come last."""
    market = outcome.market
    states = np.select(
        [np.isinf(outcome.prices), market.copies == 0, np.isin(market.goods, outcome.cancelled)],
        ["burnt", "closed", "cancelled"],
        default="",
    )
    has_no_price = states != ""
    prices = np.where(has_no_price, 0.0, outcome.prices)
    longest_bar = abs(prices).max() or 1.0
    return [
        PriceRow(
            name=market.goods[good],
            price=float(prices[good]),
            width=round(100 * abs(prices[good]) / longest_bar, 1),
            state=str(states[good]),
            copies=int(market.copies[good]),
            unsold=int(outcome.unsold[good]),
            holders=[market.players[i] for i in np.flatnonzero(outcome.allocation[:, good])],
        )
        for good in np.lexsort((-prices, has_no_price))
    ]
