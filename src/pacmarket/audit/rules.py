"""The market's rules, checked one by one and in other terms than the search uses."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from pacmarket.audit.best import UNLIMITED, Chooser
from pacmarket.audit.violations import Violation
from pacmarket.model.answers import Reading
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.support.names import braced, quoted


def _thousandths(credits: float | None) -> int:
    if credits is None:
        return UNLIMITED
    return int((Decimal(repr(credits)) * 1000).to_integral_value())


class Rulebook:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.credits = np.array([_thousandths(credits) for credits in market.rule("credits")], np.int64)
        self.clash = np.zeros((market.n_goods,) * 2, bool)
        for group in market.exclusive:
            self.clash[np.ix_(group, group)] = True
        self._open_to = [
            (good, set(map(str.casefold, own))) for good, own in enumerate(market.rule("open_to")) if own
        ]
        self._rules = {
            name: market.rule(name)
            for name in ("cohort", "barred", "assigned", "min_goods", "min_credits", "max_credits")
        }

    def chooser(self, i: int, reading: Reading) -> Chooser:
        """What player i may choose from."""
        market = self.market
        own = {name: entries[i] for name, entries in self._rules.items()}
        allowed = market.copies > 0
        cohorts = set(map(str.casefold, own["cohort"]))
        allowed[[*reading.never, *market.positions(own["barred"], "barred")]] = False
        allowed[[good for good, admitted in self._open_to if not admitted & cohorts]] = False
        limits = (
            own["min_goods"],
            int(market.max_goods[i]),
            *map(_thousandths, (own["min_credits"], own["max_credits"])),
        )
        assigned = tuple(market.positions(own["assigned"], "assigned"))
        return Chooser(reading, allowed, assigned, self.clash, self.credits, limits)

    def own_faults(self, i: int, reading: Reading, held: list[int]) -> Iterator[Violation]:
        """The rules that player i's bundle breaks by itself."""
        chooser = self.chooser(i, reading)
        market = self.market
        least, _, least_credits, most_credits = chooser.limits
        credits = self.credits[held].sum()
        for kind, failed, what in (
            ("barred", not chooser.allowed[held].all(), "with a good that they may not have"),
            ("assigned", not set(chooser.assigned) <= set(held), "without a good that was assigned to them"),
            ("too-few", len(held) < least, "fewer than their min_goods"),
            ("credits", not least_credits <= credits <= most_credits, "outside their limits on credits"),
        ):
            if failed:
                player = market.players[i]
                bundle = tuple(market.goods[good] for good in held)
                yield Violation(
                    kind, f"The player {quoted(player)} holds {braced(bundle)}, {what}.", player, bundle
                )


def broken_rules(outcome: Outcome) -> Iterator[Violation]:
    """Every rule beyond copies, groups and `max_goods` that the allocation breaks."""
    market = outcome.market
    holders = outcome.allocation.sum(axis=0)
    if not market.beyond_learning and not any(reading.never for reading in outcome.readings):
        return
    book = Rulebook(market)
    for i, held in enumerate(outcome.allocation):
        if outcome.readings:
            reading = outcome.readings[i]
        else:
            reading = Reading("none", {}, {}, frozenset())
        yield from book.own_faults(i, reading, np.flatnonzero(held).tolist())
    for good, (least, optional) in enumerate(
        zip(market.rule("min_copies"), market.rule("optional"), strict=True)
    ):
        if holders[good] < least and market.copies[good] and (holders[good] or not optional):
            message = f"The good {quoted(market.goods[good])} has {holders[good]} holders, and needs {least}."
            yield Violation("uncovered", message, bundle=(market.goods[good],))
    for pool, goods, copies in market.pooled:
        if (count := holders[goods].sum()) > copies:
            yield Violation(
                "pool", f"The pool {quoted(pool)} is oversold: {count} of its {copies} copies are held."
            )
