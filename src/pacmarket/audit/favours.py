"""Tests the promise that gifts and cancellations hide no favour.

A *gift* is a good that a player holds without paying, and a *cancelled* good is an optional one that does not run.
Both bypass the budgets, so a dishonest organiser could use them to help or to hurt somebody. The tests here look for
gifts and cancellations that `allocate` would never make. They do not find every favour: only running the allocation
again, as `check` does, can rule all of them out.

What a player wants is judged by their *reading*, the valuation that was fitted to their answers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pacmarket.audit.broken_rules import broken_rules
from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import MoveSearch
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.util.arrays import Ints
from pacmarket.util.names import count_with_noun, quoted


def unfair_gifts(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """Yield a violation for each gift that breaks one of two conditions.

    1. A gift is a copy that was for sale and stayed unsold. So if somebody else wants it, its price cannot have been
       above every budget.
    2. Gifts are spread. So a player cannot have several, if all of them are wanted by one other player who is at
       least as rich, bought nothing and got no gift.
    """
    if outcome.gifted is None or not outcome.gifted.any():
        return
    market = outcome.market
    rulebook = Rulebook.from_outcome(outcome)
    everybody = np.arange(market.n_players)
    assigned = market.marks("assigned")
    gifted = outcome.gifted & outcome.allocation
    got_nothing = ~gifted.any(axis=1) & ~outcome.paid_for.any(axis=1)
    for i in np.flatnonzero(gifted.any(axis=1)).tolist():
        player = market.players[i]
        # What is assigned to one member of a team is listed as a gift to the others, but is no favour.
        assigned_to_team = assigned[rulebook.team(i)].any(axis=0)
        gifts = np.flatnonzero(gifted[i] & ~assigned_to_team).tolist()

        for good in gifts:
            if _is_above_every_budget(outcome, good) and _is_wanted(outcome, rulebook, [good], everybody):
                message = (
                    f"The gift of {quoted(market.goods[good])} to {quoted(player)} was never for sale: its price is "
                    "above every budget, and others want it."
                )
                yield Violation("gift", message, player, (market.goods[good],))

        # Riches are compared before the lottery.
        rivals = np.flatnonzero(got_nothing & (market.budgets >= market.budgets[i]))
        if len(gifts) > 1 and _is_wanted(outcome, rulebook, gifts, rivals):
            count = count_with_noun(len(gifts), "gift")
            message = f"{quoted(player)} got {count} that a player who is as rich, and got nothing, wants."
            yield Violation("gift", message, player, tuple(market.goods[good] for good in gifts))


def _is_above_every_budget(outcome: AllocatedOutcome, good: int) -> bool:
    """Return whether the richest player could not buy a good, even after taking every good that pays."""
    max_spending = outcome.budgets.max() - np.minimum(outcome.prices, 0).sum()
    return bool(outcome.prices[good] > max_spending)


def _is_wanted(outcome: AllocatedOutcome, rulebook: Rulebook, goods: Sequence[int], players: Ints) -> bool:
    """Return whether one of these players, who is in no team, would gain by each of the goods, taken alone."""
    for i in players.tolist():
        reading = outcome.readings[i]
        held = np.flatnonzero(outcome.allocation[i]).tolist()
        lacks_and_wants_all = all(reading.values.get(good, 0) > 0 and good not in held for good in goods)
        if not rulebook.is_alone(i) or not lacks_and_wants_all:
            continue
        choices = rulebook.chooser(i, reading)
        value = reading.value(held)
        if all(choices.best_at_any_price(value, among=[*held, good]).goods is not None for good in goods):
            return True
    return False


def needless_cancellations(outcome: AllocatedOutcome, rulebook: Rulebook) -> Iterator[Violation]:
    """Yield a violation for each cancelled good to which enough players could simply move, each with a gain.

    Goods that have reserved seats are not tested.
    """
    market = outcome.market
    for name in outcome.cancelled:
        good = market.goods.index(name)
        if market.rule("reserved")[good]:
            continue
        n_movers = _count_movers_to_run(outcome, rulebook, good)
        if n_movers is not None:
            movers = count_with_noun(n_movers, "player")
            message = (
                f"The good {quoted(name)} is cancelled, although {movers} could all gain by moving to it."
            )
            yield Violation("cancelled", message, bundle=(name,))


def _count_movers_to_run(outcome: AllocatedOutcome, rulebook: Rulebook, good: int) -> int | None:
    """Move players who gain by it to a cancelled good, one at a time, until it can run.

    The result is tested against every rule, so a success is certain. A more roundabout way may be missed.

    Returns:
        How many players had moved by then, or None if it never could run.
    """
    market = outcome.market
    trial = outcome
    for i, reading in enumerate(outcome.readings):
        if not _would_join(outcome, reading, good) or not rulebook.is_alone(i):
            continue
        if trial.allocation[:, good].sum() >= market.copies[good]:
            continue
        moves = MoveSearch(trial, rulebook, may_leave_short=True)
        bundle = moves.best_move_to(good, [i], rulebook.chooser(i, reading))
        if bundle is None:
            continue
        allocation = trial.allocation.copy()
        allocation[i] = np.isin(np.arange(market.n_goods), bundle)
        trial = replace(trial, allocation=allocation)
        n_movers = int(allocation[:, good].sum())
        if n_movers >= market.rule("min_copies")[good] and not any(broken_rules(trial)):
            return n_movers
    return None


def _would_join(outcome: AllocatedOutcome, reading: Reading, good: int) -> bool:
    """Return whether a player with this reading wants a cancelled good enough for the promise to cover them."""
    places = reading.places
    if good not in places:
        return False
    if outcome.versions:
        return True
    # Outcomes of version 0.2 record no versions. They promised only that a good runs if it is the sole favourite of
    # enough players.
    favourites = [other for other, place in places.items() if place == 1]
    return favourites == [good]
