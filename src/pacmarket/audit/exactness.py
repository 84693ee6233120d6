"""The audit of `allocate`: who holds the best bundle that they can afford, by their own reading."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from pacmarket.audit.amendments import needless_losses
from pacmarket.audit.best import Chooser
from pacmarket.audit.enumeration import UNLIMITED
from pacmarket.audit.favours import needless_cancellations, unfair_gifts
from pacmarket.audit.rules import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import Moves
from pacmarket.model.guarantee import Standing
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import format_bundle, quoted
from pacmarket.util.progress import with_progress


def in_ticks(amounts: Floats, tick: Decimal) -> Ints:
    """Amounts of money as whole numbers of ticks, so that no rounding enters a verdict."""
    counts = [Decimal(repr(amount)) / tick for amount in amounts.tolist()]
    if not all(count.is_finite() and count == int(count) and abs(count) < 2**40 for count in counts):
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


def _prefers(chooser: Chooser, value: float, margin: float, goods: Ints) -> bool:
    """Whether some of another player's goods beat this value."""
    least, most, least_credits, most_credits = chooser.limits
    is_plain = not (
        chooser.assigned or chooser.sums or chooser.reading.pairs or least_credits or most_credits < UNLIMITED
    )
    fits = is_plain and least <= len(goods) <= most and chooser.allowed[goods].all()
    if fits and chooser.reading.value(goods.tolist()) > value + margin:
        return True
    return chooser.better(value, np.zeros(len(chooser.allowed), np.int64), 0, goods).goods is not None


class Till:
    """An outcome's money in whole ticks."""

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._prices = in_ticks(outcome.prices, outcome.tick)
        self._faced: dict[bytes, Ints] = {}
        self.budgets = in_ticks(outcome.budgets, outcome.tick)

    def prices(self, i: int) -> Ints:
        """What each good costs player i."""
        if self._outcome.surcharges is None:
            return self._prices
        own = self._outcome.surcharges[i]
        key = own.tobytes()
        if key not in self._faced:
            self._faced[key] = self._prices + in_ticks(own, self._outcome.tick)
        return self._faced[key]


class Exactness:
    """The standings and the faults of an outcome that has its readings."""

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._book = Rulebook.of(outcome)
        self._till = Till(outcome)
        self._held = [np.flatnonzero(own).tolist() for own in outcome.allocation]
        self._free = np.zeros(outcome.market.n_goods, np.int64)

    def _joint(self, team: Sequence[int]) -> Chooser:
        return self._book.joint_chooser(team, [self._outcome.readings[i] for i in team])

    def _has_wishes(self, team: Sequence[int]) -> bool:
        return any(self._outcome.readings[i].values or self._outcome.readings[i].pairs for i in team)

    def _standing(self, i: int) -> Standing:
        """A team is exact or not as one, with its poorest member's budget."""
        team = self._book.team(i)
        if not self._has_wishes(team):
            return Standing(0.0, 0.0, 0.0)
        budget = int(self._till.budgets[list(team)].min())
        found = standing_of(self._joint(team), self._held[i], self._till.prices(i), budget)
        if len(team) == 1:
            return found
        alone = self._joint(team)._replace(reading=self._outcome.readings[i])
        value = alone.reading.value(self._held[i])
        ideal = alone.better(value, self._free, 0).goods or self._held[i]
        return found._replace(value=value, ideal=alone.reading.value(ideal))

    def standings(self) -> tuple[Standing, ...]:
        """How each player fares, and which poorer players under the same rules they envy."""
        outcome = self._outcome
        budgets = self._till.budgets
        n = len(budgets)
        found = [self._standing(i) for i in with_progress("Auditing", range(n))]
        chosen = outcome.allocation & ~outcome.market.marks("assigned")
        dearest = np.array([np.maximum(self._till.prices(i), 0)[own].sum() for i, own in enumerate(chosen)])
        owners, goods = np.nonzero(chosen)
        peers = self._peers()
        # An exact player can envy only what they cannot afford, so only a bundle that has a gift or pays tokens.
        beyond_budget = (dearest > budgets)[owners]
        for i, own in enumerate(found):
            if own.ideal <= own.value or peers[i] < 0:
                continue
            reading = outcome.readings[i]
            margin = tolerance.VALUE * reading.unit
            some = beyond_budget | (not own.exact)
            upper: Floats = np.bincount(
                owners[some], np.maximum(reading.row(len(self._free)), 0.0)[goods[some]], n
            )
            upper = upper + sum(max(extra, 0.0) for extra in reading.pairs.values())
            upper = upper + sum(
                max(reading.values.get(good, 0.0), 0.0) for good in self._held[i] if not chosen[i, good]
            )
            suspects = (budgets < budgets[i]) & (peers == peers[i]) & (upper > own.value + margin)
            suspects &= (dearest > budgets[i]) | (not own.exact)
            if suspects.any():
                chooser = self._joint([i])
                envied = [
                    j
                    for j in np.flatnonzero(suspects).tolist()
                    if _prefers(chooser, own.value, margin, np.flatnonzero(chosen[j]))
                ]
                found[i] = own._replace(envied=tuple(envied))
        return tuple(found)

    def _peers(self) -> Ints:
        """Equal for players who face the same prices; -1 for those in a team."""
        kinds: dict[bytes, int] = {}
        return np.array(
            [
                kinds.setdefault(self._till.prices(i).tobytes(), len(kinds))
                if len(self._book.team(i)) == 1
                else -1
                for i in range(len(self._held))
            ]
        )

    def faults(self) -> Iterator[Violation]:
        """Overspending, by a single tick too, and any copy that stays empty although somebody would rather have it."""
        outcome = self._outcome
        market = outcome.market
        moves = Moves(outcome, self._book)
        if outcome.gifted is not None and (outcome.gifted & ~outcome.allocation).any():
            yield Violation("gift", "A gift is listed that its player does not hold.")
        yield from needless_cancellations(outcome, self._book, self._joint)
        if outcome.amendment is None:
            yield from unfair_gifts(outcome)
            yield from filter(None, (moves.passed_over(one, self._joint) for one in market.reservations))
        else:
            # Freed copies go by the waiting lists, and no seat is taken back for a cohort.
            yield from needless_losses(outcome)
        for i, player in enumerate(market.players):
            if self._till.prices(i)[outcome.paid_for[i]].sum() > self._till.budgets[i]:
                bundle = market.named(outcome.paid_for[i])
                yield Violation(
                    "over-budget",
                    f"The player {quoted(player)} cannot afford {format_bundle(bundle)}.",
                    player,
                    bundle,
                )
            team = self._book.team(i)
            if team[0] != i or not self._has_wishes(team) or not moves.empty.any():
                continue
            wanted = np.all([self._book.welcome(outcome.readings[member]) for member in team], axis=0)
            fault = moves.wanted_empties(team, self._joint(team), wanted)
            if fault is not None:
                yield fault
