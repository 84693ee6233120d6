"""Gifts and cancellations, which bypass the budgets and so could hide a favour."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pacmarket.audit.best import Chooser
from pacmarket.audit.rules import Rulebook, broken_rules
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import Moves
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Ints
from pacmarket.util.names import count_with_noun, quoted


def unfair_gifts(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """A gift is a copy that was for sale and stayed unsold, and gifts are spread.

    So it cannot have been priced beyond everybody while somebody else wanted it. Nor can one player have several
    gifts that are each wanted by another, who is as rich and got nothing.
    """
    if outcome.gifted is None or not outcome.gifted.any():
        return
    market = outcome.market
    book = Rulebook.of(outcome)
    gifted = outcome.gifted & outcome.allocation
    counts = gifted.sum(axis=1)
    for taker in np.flatnonzero(counts).tolist():
        team = book.team(taker)
        # What is assigned to one member of a team is listed as a gift to the others.
        goods = [
            good
            for good in np.flatnonzero(gifted[taker]).tolist()
            if not market.marks("assigned")[list(team), good].any()
        ]
        name = quoted(market.players[taker])
        for good in goods:
            if _is_beyond_all(outcome, good) and _would_rather(
                outcome, book, [good], np.arange(market.n_players)
            ):
                message = (
                    f"The gift of {quoted(market.goods[good])} to {name} was never for sale: its price is above every "
                    "budget, and others want it."
                )
                yield Violation("gift", message, market.players[taker], (market.goods[good],))
        rivals = np.flatnonzero(
            (counts == 0) & (market.budgets >= market.budgets[taker]) & ~outcome.paid_for.any(axis=1)
        )
        if len(goods) > 1 and _would_rather(outcome, book, goods, rivals):
            gifts = count_with_noun(len(goods), "gift")
            message = f"{name} got {gifts} that a player who is as rich, and got nothing, wants."
            yield Violation(
                "gift", message, market.players[taker], tuple(market.goods[good] for good in goods)
            )


def _is_beyond_all(outcome: AllocatedOutcome, good: int) -> bool:
    return bool(outcome.prices[good] > outcome.budgets.max() - np.minimum(outcome.prices, 0).sum())


def _would_rather(outcome: AllocatedOutcome, book: Rulebook, goods: Sequence[int], players: Ints) -> bool:
    """Whether one of these players would gain by each of the goods, taken alone."""
    free = np.zeros(outcome.market.n_goods, np.int64)
    for i in players.tolist():
        reading = outcome.readings[i]
        held = np.flatnonzero(outcome.allocation[i]).tolist()
        if len(book.team(i)) == 1 and all(
            reading.values.get(good, 0) > 0 and good not in held for good in goods
        ):
            chooser = book.chooser(i, reading)
            if all(
                chooser.better(reading.value(held), free, 0, [*held, good]).goods is not None
                for good in goods
            ):
                return True
    return False


def needless_cancellations(
    outcome: AllocatedOutcome, book: Rulebook, chooser_of: Callable[[Sequence[int]], Chooser]
) -> Iterator[Violation]:
    """A good may not be cancelled if enough players could simply move to it, and each would gain.

    They are moved one at a time, and the result is checked against every rule. So this never errs, but may miss
    a more roundabout way to run the good.
    """
    market = outcome.market
    for name in outcome.cancelled:
        good = market.goods.index(name)
        if market.rule("reserved")[good]:
            continue
        trial = outcome
        for i, reading in enumerate(outcome.readings):
            place = reading.places.get(good)
            # Version 0.2 promised no more than that a good runs if it is the one favourite of enough players.
            is_keen = place and (outcome.versions or list(reading.places.values()).count(1) == place == 1)
            if not is_keen or len(book.team(i)) > 1 or trial.allocation[:, good].sum() >= market.copies[good]:
                continue
            bundle = Moves(trial, book, may_close=True).best(
                [i], chooser_of([i]), np.arange(market.n_goods) == good, 1
            )
            if bundle is None:
                continue
            allocation = trial.allocation.copy()
            allocation[i] = np.isin(np.arange(market.n_goods), bundle)
            trial = replace(trial, allocation=allocation)
            if allocation[:, good].sum() >= market.rule("min_copies")[good] and not any(broken_rules(trial)):
                movers = count_with_noun(int(allocation[:, good].sum()), "player")
                message = (
                    f"The good {quoted(name)} is cancelled, although {movers} could all gain by moving to it."
                )
                yield Violation("cancelled", message, bundle=(name,))
                break
