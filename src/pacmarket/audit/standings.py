"""Finds how each player fares in an outcome of `allocate`, which is called their *standing*.

`allocate` promises to say truthfully who is *exact*: who can afford no bundle that they prefer to their own. Bundles
are valued by the player's *reading*, the valuation that was fitted to their answers. Money is counted in whole *ticks*.

Each player takes up to two searches through all the bundles that they may hold. The first ignores prices, and finds
their ideal bundle. If that beats their own, the second looks for a better one within their budget. Further searches
find the poorer players whom they envy. A *team*, whose members must get the same goods, is judged as one player with
the smallest of its budgets.
"""

from collections.abc import Sequence

import numpy as np

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.audit.choice_set import ChoiceSet
from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.ticks import Money
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.model.standing import Standing
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.progress import with_progress

# The peer group of a player in a team. Such players neither envy nor are envied.
_NO_PEERS = -1


def find_standings(outcome: AllocatedOutcome, rulebook: Rulebook, money: Money) -> tuple[Standing, ...]:
    """Return every player's standing. The outcome must have its readings, and its own standings are not used."""
    players = with_progress("Auditing", range(outcome.market.n_players))
    standings = [_standing_in_outcome(outcome, rulebook, money, i) for i in players]
    envy = _EnvySearch(outcome, rulebook, money)
    return tuple(
        standing._replace(envied=envy.envied_by(i, standing)) for i, standing in enumerate(standings)
    )


def has_preferences(team: Sequence[int], readings: Sequence[Reading]) -> bool:
    """Return whether any member of a team gave a value to anything. `readings` are those of all the players."""
    return any(readings[i].values or readings[i].pairs for i in team)


def standing_of(choices: ChoiceSet, held: list[int], prices: Ints, budget: int) -> Standing:
    """Return the standing of one player or team, without their envy, which depends on the others' bundles.

    Args:
        choices: The bundles that they may hold, and their valuation.
        held: The positions of the goods that they hold.
        prices: What each good costs them, in ticks.
        budget: Their budget, in ticks.
    """
    reading = choices.reading
    value = reading.value(held)
    ideal = choices.best_at_any_price(value)
    if ideal.goods is None and ideal.decided:
        return Standing(value=value, ideal=value, regret=0.0)
    ideal_value = value if ideal.goods is None else reading.value(ideal.goods)

    affordable = choices.better(value, prices, budget) if prices.any() else ideal
    if affordable.goods is None:
        return Standing(value=value, ideal=ideal_value, regret=0.0, decided=affordable.decided)
    best_value = reading.value(affordable.goods)
    # Values can be negative, and this keeps the share between 0 and 1 all the same.
    regret = min((best_value - value) / max(abs(best_value), abs(value)), 1.0)
    return Standing(value=value, ideal=ideal_value, regret=regret, better=affordable.goods)


def _standing_in_outcome(outcome: AllocatedOutcome, rulebook: Rulebook, money: Money, i: int) -> Standing:
    """Return player i's standing without their envy."""
    team = rulebook.team(i)
    if not has_preferences(team, outcome.readings):
        return Standing(value=0.0, ideal=0.0, regret=0.0)
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    choices = rulebook.team_choice_set(team, outcome.readings)
    standing = standing_of(choices, held, money.prices(i), int(money.budgets[team].min()))
    if len(team) == 1:
        return standing

    # A member is exact if their team is, but their value and their ideal are on their own scale.
    reading = outcome.readings[i]
    value = reading.value(held)
    ideal_goods = choices._replace(reading=reading).best_at_any_price(value).goods or held
    return standing._replace(value=value, ideal=reading.value(ideal_goods))


class _EnvySearch:
    """Finds the poorer players whom a player envies, among their *peers*, who face the same prices.

    A player envies another if some of that player's goods would make them a better bundle than their own. Goods that
    were assigned beforehand are left aside. A search for every pair of players would be slow, so cheap tests rule out
    most pairs first.
    """

    def __init__(self, outcome: AllocatedOutcome, rulebook: Rulebook, money: Money) -> None:
        self._outcome = outcome
        self._rulebook = rulebook
        self._budgets = money.budgets
        # The (players, goods) mask of what can be envied, and the same as a list of pairs.
        self._enviable = outcome.allocation & ~outcome.market.marks("assigned")
        self._owners, self._goods = np.nonzero(self._enviable)
        self._bundles = [np.flatnonzero(bundle) for bundle in self._enviable]
        # The most that any part of each player's bundle costs.
        self._max_costs = np.array(
            [np.maximum(money.prices(i), 0)[bundle].sum() for i, bundle in enumerate(self._enviable)]
        )
        self._owner_cannot_afford = (self._max_costs > self._budgets)[self._owners]
        self._peer_group = _peer_groups(rulebook, money)

    def envied_by(self, i: int, standing: Standing) -> tuple[int, ...]:
        """Return the positions of the players whom player i envies, given the rest of i's standing."""
        if standing.ideal <= standing.value or self._peer_group[i] == _NO_PEERS:
            return ()
        reading = self._outcome.readings[i]
        margin = tolerance.VALUE * reading.unit
        is_poorer = self._budgets < self._budgets[i]
        is_peer = self._peer_group == self._peer_group[i]
        may_be_better = self._max_values(i, standing) > standing.value + margin
        suspects = is_poorer & is_peer & may_be_better
        if standing.exact:
            # An exact player can envy only what they cannot afford.
            suspects &= self._max_costs > self._budgets[i]
        if not suspects.any():
            return ()
        choices = self._rulebook.chooser(i, reading)
        return tuple(
            other
            for other in np.flatnonzero(suspects).tolist()
            if _prefers_some_of(choices, self._bundles[other], standing.value, margin)
        )

    def _max_values(self, i: int, standing: Standing) -> Floats:
        """Return, for each player whom i may envy, an upper bound on what their goods could be worth to i."""
        n_players, n_goods = self._enviable.shape
        reading = self._outcome.readings[i]
        owners = self._owners
        goods = self._goods
        if standing.exact:
            # What a poorer player can afford, i can too. That leaves the few bundles with a gift or a good that pays.
            owners = owners[self._owner_cannot_afford]
            goods = goods[self._owner_cannot_afford]
        positive_values = np.maximum(reading.row(n_goods), 0.0)
        from_their_goods = np.bincount(owners, weights=positive_values[goods], minlength=n_players)
        from_pairs = sum(max(extra, 0.0) for extra in reading.pairs.values())
        assigned = np.flatnonzero(self._outcome.allocation[i] & ~self._enviable[i]).tolist()
        from_assigned = sum(max(reading.values.get(good, 0.0), 0.0) for good in assigned)
        max_values: Floats = from_their_goods + from_pairs + from_assigned
        return max_values


def _peer_groups(rulebook: Rulebook, money: Money) -> Ints:
    """Return a number for each player, which is equal for those who face the same prices."""
    groups = np.full(len(money.budgets), _NO_PEERS)
    group_of_prices: dict[bytes, int] = {}
    for i in range(len(groups)):
        if rulebook.is_alone(i):
            groups[i] = group_of_prices.setdefault(money.prices(i).tobytes(), len(group_of_prices))
    return groups


def _prefers_some_of(choices: ChoiceSet, goods: Ints, value_to_beat: float, margin: float) -> bool:
    """Return whether a player can make a bundle out of another player's `goods` that beats this value."""
    has_further_rules = (
        choices.assigned
        or choices.constraints
        or choices.clauses
        or choices.min_credits
        or choices.max_credits < UNLIMITED
    )
    if not has_further_rules and not choices.reading.pairs:
        # Usually they may hold the whole bundle and prefer it, which saves a search.
        may_hold_all = choices.min_goods <= len(goods) <= choices.max_goods and choices.allowed[goods].all()
        if may_hold_all and choices.reading.value(goods.tolist()) > value_to_beat + margin:
            return True
    return choices.best_at_any_price(value_to_beat, among=goods).goods is not None
