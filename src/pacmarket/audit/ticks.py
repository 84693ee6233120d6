"""The money of an outcome of `allocate` as whole numbers, so that no rounding can enter a verdict.

Every price and budget of such an outcome is a multiple of its *tick*, a power of ten such as 0.01. The outcome stores
them as floats, and the audit counts them in ticks.
"""

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Ints
from pacmarket.util.numbers import money_to_ticks


class Money:
    """An outcome's prices and budgets, in ticks.

    Attributes:
        budgets: Each player's budget.
    """

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._public_prices = money_to_ticks(outcome.prices, outcome.tick)
        # Converting is slow, and many players have the same row of surcharges.
        self._prices_by_surcharges: dict[bytes, Ints] = {}
        self.budgets = money_to_ticks(outcome.budgets, outcome.tick)

    def prices(self, i: int) -> Ints:
        """Return what each good costs player i: its public price, plus any surcharge that a rule puts on them."""
        if self._outcome.surcharges is None:
            return self._public_prices
        surcharges = self._outcome.surcharges[i]
        key = surcharges.tobytes()
        if key not in self._prices_by_surcharges:
            self._prices_by_surcharges[key] = self._public_prices + money_to_ticks(
                surcharges, self._outcome.tick
            )
        return self._prices_by_surcharges[key]

    def overspends(self, i: int) -> bool:
        """Return whether the goods that player i pays for cost more than their budget."""
        return bool(self.prices(i)[self._outcome.paid_for[i]].sum() > self.budgets[i])
