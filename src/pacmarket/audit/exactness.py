"""The audit of `allocate`: who holds the best bundle that they can afford, by their own reading."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from pacmarket.audit.best import Chooser
from pacmarket.audit.rules import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.guarantee import Standing
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.support import tolerance
from pacmarket.support.arrays import Floats, Ints
from pacmarket.support.errors import InputError
from pacmarket.support.names import braced, quoted
from pacmarket.support.progress import tracked


def in_ticks(amounts: Floats, tick: Decimal) -> Ints:
    """Amounts of money as whole numbers of ticks, so that no rounding enters a verdict."""
    counts = [Decimal(repr(amount)) / tick for amount in amounts.tolist()]
    if not all(count.is_finite() and count == int(count) and count < 2**40 for count in counts):
        raise InputError(
            f"outcome: not every price and budget is a whole number of ticks of {tick}. Restore the file."
        )
    return np.array([int(count) for count in counts], np.int64)


def standing_of(chooser: Chooser, held: list[int], prices: Ints, budget: int) -> Standing:
    """All of one player's standing but their envy, which takes the others' bundles."""
    reading = chooser.reading
    value = chooser.reading.value(held)
    ideal = chooser.better(value, 0 * prices, 0)
    if ideal.goods is None and ideal.decided:
        return Standing(value, value, 0.0)
    if ideal.goods is None:
        top = value
    else:
        top = reading.value(ideal.goods)
    better, decided = chooser.better(value, prices, budget)
    if better is None:
        return Standing(value, top, 0.0, decided=decided)
    best = reading.value(better)
    return Standing(value, top, min((best - value) / max(abs(best), abs(value)), 1.0), better)


class Exactness:
    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._book = Rulebook(outcome.market)
        self._prices, self._budgets = (
            in_ticks(amounts, outcome.tick) for amounts in (outcome.prices, outcome.budgets)
        )
        self._held = [np.flatnonzero(own).tolist() for own in outcome.allocation]

    def _chooser(self, i: int) -> Chooser:
        return self._book.chooser(i, self._outcome.readings[i])

    def _has_wishes(self, i: int) -> bool:
        reading = self._outcome.readings[i]
        return bool(reading.values or reading.pairs)

    def standings(self) -> tuple[Standing, ...]:
        """How each player fares, and which poorer players they envy."""
        found = [
            standing_of(self._chooser(i), self._held[i], self._prices, int(self._budgets[i]))
            if self._has_wishes(i)
            else Standing(0.0, 0.0, 0.0)
            for i in tracked("Auditing", range(len(self._held)))
        ]
        outcome = self._outcome
        k = len(self._prices)
        chosen = outcome.allocation & ~outcome.market.marks("assigned")
        costs = np.array([self._prices[own].sum() for own in chosen])
        owners, goods = np.nonzero(chosen)
        # An exact player can envy only a bundle that they cannot afford, so one with a gift in it.
        with_gifts = (costs > self._budgets)[owners]
        for i, own in enumerate(found):
            if own.ideal > own.value:
                reading = outcome.readings[i]
                some: Any
                if own.exact:
                    some = with_gifts
                else:
                    some = slice(None)
                upper: Floats = np.bincount(
                    owners[some], np.maximum(reading.row(k), 0.0)[goods[some]], len(found)
                )
                upper = upper + sum(max(extra, 0.0) for extra in reading.pairs.values())
                upper = upper + sum(
                    max(reading.values.get(good, 0.0), 0.0) for good in self._held[i] if not chosen[i, good]
                )
                suspects = (self._budgets < self._budgets[i]) & (
                    upper > own.value + tolerance.VALUE * reading.unit
                )
                suspects &= (costs > self._budgets[i]) | (not own.exact)
                envied = [
                    j
                    for j in np.flatnonzero(suspects).tolist()
                    if self._envies(i, own, np.flatnonzero(chosen[j]))
                ]
                found[i] = own._replace(envied=tuple(envied))
        return tuple(found)

    def _envies(self, i: int, own: Standing, goods: Ints) -> bool:
        return self._chooser(i).better(own.value, 0 * self._prices, 0, goods.tolist()).goods is not None

    def faults(self) -> Iterator[Violation]:
        """Overspending, by a single tick too, and any copy that stays empty although somebody would rather have it."""
        outcome = self._outcome
        market = self._outcome.market
        holders = outcome.allocation.sum(axis=0)
        least = np.array(market.rule("min_copies"))
        empty = (holders < market.copies) & ~np.isin(market.goods, outcome.cancelled)
        full_pool = {
            good: goods
            for _, goods, copies in market.pooled
            if holders[goods].sum() >= copies
            for good in goods
        }
        if outcome.gifted is not None and (outcome.gifted & ~outcome.allocation).any():
            yield Violation("gift", "A gift is listed that its player does not hold.")
        for i, (player, reading, held) in enumerate(
            zip(market.players, outcome.readings, self._held, strict=True)
        ):
            if self._prices[outcome.paid_for[i]].sum() > self._budgets[i]:
                bundle = market.named(outcome.paid_for[i])
                yield Violation(
                    "over-budget",
                    f"The player {quoted(player)} cannot afford {braced(bundle)}.",
                    player,
                    bundle,
                )
            if not self._has_wishes(i):
                continue
            needed = [good for good in held if holders[good] <= least[good]]
            gain = self._empty_copy_wanted(
                i, reading.value(held), np.flatnonzero(empty & ~outcome.allocation[i]), needed, full_pool
            )
            if gain is not None:
                name = quoted(market.goods[gain])
                message = f"The player {quoted(player)} would rather have an empty copy of {name}."
                yield Violation("empty-copy", message, player, (market.goods[gain],))

    def _empty_copy_wanted(
        self, i: int, value: float, empty: Ints, needed: list[int], full_pool: dict[int, Ints]
    ) -> int | None:
        chooser = self._chooser(i)
        held = self._held[i]
        free = 0 * self._prices
        reading = chooser.reading
        empty = empty[chooser.allowed[empty]]
        if not reading.pairs and not any(reading.values.get(good, 0.0) < 0 for good in held):
            # Values add up, so an unwanted good cannot help.
            empty = empty[reading.row(len(free))[empty] > 0]
        if not len(empty) or chooser.better(value, free, 0, [*held, *empty.tolist()], needed).goods is None:
            return None
        for good in empty.tolist():
            given_up: Iterable[int]
            if good not in full_pool:
                given_up = [-1]
            else:
                given_up = set(held) & set(full_pool[good]) - {*needed, *chooser.assigned}
            for other in given_up:
                if chooser.better(value, free, 0, set(held) - {other}, [*needed, good]).goods is not None:
                    return int(good)
        return None
