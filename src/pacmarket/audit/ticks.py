"""The money of an outcome of `allocate` as whole numbers, so that no rounding can enter a verdict.

Every price and budget of such an outcome is a multiple of its *tick*, a power of ten such as 0.01. The outcome stores
them as floats, and the audit counts them in ticks.
"""

from decimal import Decimal

import numpy as np

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import InputError

# Sums of amounts below this cannot overflow 64 bits. No honest outcome comes near it.
_MAX_TICKS = 2**40


def in_ticks(amounts: Floats, tick: Decimal) -> Ints:
    """Return amounts of money as whole numbers of ticks, or raise `InputError` if one of them is not."""
    # Going through `repr` gives the decimal that was meant, such as 0.1, and not its binary approximation.
    counts = [Decimal(repr(amount)) / tick for amount in amounts.tolist()]
    if not all(count.is_finite() and count == int(count) and abs(count) < _MAX_TICKS for count in counts):
        raise InputError(
            f"outcome: not every price and budget is a whole number of ticks of {tick}. Restore the file."
        )
    return np.array([int(count) for count in counts], np.int64)


class Till:
    """An outcome's prices and budgets, in ticks.

    Attributes:
        budgets: Each player's budget.
    """

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._public_prices = in_ticks(outcome.prices, outcome.tick)
        # Converting is slow, and many players have the same row of surcharges.
        self._prices_by_surcharges: dict[bytes, Ints] = {}
        self.budgets = in_ticks(outcome.budgets, outcome.tick)

    def prices(self, i: int) -> Ints:
        """Return what each good costs player i: its public price, plus any surcharge that a rule puts on them."""
        if self._outcome.surcharges is None:
            return self._public_prices
        surcharges = self._outcome.surcharges[i]
        key = surcharges.tobytes()
        if key not in self._prices_by_surcharges:
            self._prices_by_surcharges[key] = self._public_prices + in_ticks(surcharges, self._outcome.tick)
        return self._prices_by_surcharges[key]

    def overspends(self, i: int) -> bool:
        """Return whether the goods that player i pays for cost more than their budget."""
        return bool(self.prices(i)[self._outcome.paid_for[i]].sum() > self.budgets[i])
