"""Random tiny markets for `allocate`, and what brute force says of them.

A case keeps its own plain description of the market, and lists every bundle and allocation from that alone. It uses
the product only to build the `pm.Market` that is handed to the code under test.

A seed names a case, so changing the number or the order of the random draws changes every case.
"""

import math
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import pacmarket as pm

seeds = st.integers(0, 10**6)


class Slot(NamedTuple):
    """When a good meets, in whole hours."""

    day: str
    start: int
    end: int

    def overlaps(self, other):
        """Return whether the two slots have some time in common."""
        return self.day == other.day and self.start < other.end and other.start < self.end


DAYS = ["Mon", "Tue", "Wed"]
# Each list is drawn from evenly, so an entry that is repeated is more likely.
SLOTS = [Slot("Mon", 9, 11), Slot("Mon", 10, 12), Slot("Mon", 11, 13), Slot("Tue", 9, 11), None, None]
RATINGS = [0, 0, 1, 1, 2, 2, 3, 5, -1, "never"]


def _pick(rng, choices):
    """Draw one entry of a list. Unlike `rng.choice`, this leaves its type alone."""
    return choices[rng.integers(len(choices))]


class Small:
    """A random market of up to four players and five goods.

    A bundle is a set of goods' names. An allocation is a sequence of bundles, one for each player.

    Args:
        seed: Decides the market.
        rules: Whether to add minimums, credits, pools, a timetable and the like. The market then has up to three
            players and four goods, and its rules may be impossible to keep.
        one_each: Whether everybody takes at most one good.
        equal: Whether all budgets are equal.

    Attributes:
        market: The market, as the product takes it.
        ratings: The answers, by player and good.
        rule: For each column of rules, its entry for each player or good.
    """

    def __init__(self, seed, rules=False, one_each=False, equal=False):
        rng = np.random.default_rng(seed)
        n_players = int(rng.integers(1, 4 if rules else 5))
        n_goods = int(rng.integers(1, 5 if rules else 6))
        self.players = [f"p{index}" for index in range(n_players)]
        self.goods = [f"g{index}" for index in range(n_goods)]

        def column(names, choices, default):
            """Draw a column of rules. Most columns are not used, and hold only the default."""
            if rules and rng.random() < 0.4:
                return {name: _pick(rng, choices) for name in names}
            return dict.fromkeys(names, default)

        self.copies = {good: int(rng.choice([0, 1, 1, 1, 2, 2, 3])) for good in self.goods}
        self.max_goods = {
            player: 1 if one_each else int(rng.integers(1, n_goods + 1)) for player in self.players
        }
        exclusive_pair = list(rng.permutation(self.goods)[:2])
        self.groups = [exclusive_pair] if n_goods > 1 and rng.random() < 0.4 else []
        at_most_one_good = [(), (), (), *((good,) for good in self.goods)]
        self.rule = {
            "min_goods": column(self.players, [0, 1, 1, 2], 0),
            "barred": column(self.players, at_most_one_good, ()),
            "assigned": column(self.players, [(), (), *at_most_one_good], ()),
            "cohort": column(self.players, ["a", "b"], "a"),
            "min_copies": column(self.goods, [0, 0, 1, 2], 0),
            "optional": column(self.goods, [True, True, False], False),
            "credits": {good: float(rng.choice([1, 1.5, 3])) for good in self.goods},
            "max_credits": column(self.players, [None, 3, 4.5], None),
            "min_credits": column(self.players, [0, 0, 2.5], 0),
            "pool": column(self.goods, ["x", "x", "y", ""], ""),
            "open_to": column(self.goods, [None, None, "a"], None),
        }
        self.slots = column(self.goods, SLOTS, None)
        self.pools = {"x": int(rng.integers(0, 4)), "y": 2}
        self.ratings = {player: {good: _pick(rng, RATINGS) for good in self.goods} for player in self.players}
        self.budgets = {player: 100 if equal else int(rng.choice([100, 100, 130])) for player in self.players}
        self.market = self._build_market()

    def _build_market(self, **further_rules):
        """Return the product's market for this case."""
        return pm.Market(
            self.budgets,
            self.goods,
            copies=self.copies,
            groups=self.groups,
            max_goods=self.max_goods,
            pools=self.pools,
            days={good: slot and slot.day for good, slot in self.slots.items()},
            time={good: slot and f"{slot.start}:00-{slot.end}:00" for good, slot in self.slots.items()},
            **self.rule,
            **further_rules,
        )

    def value(self, player, bundle):
        """Return the sum of a player's ratings of these goods."""
        return sum(self.ratings[player][good] for good in bundle)

    def values(self, allocation):
        """Return each player's value for their own bundle."""
        return [self.value(player, bundle) for player, bundle in zip(self.players, allocation, strict=True)]

    def assigned(self, player):
        """Return the goods that a player was given beforehand, and does not pay for."""
        return set(self.rule["assigned"][player])

    def bundles(self, player):
        """Return every bundle that the player may hold."""
        sizes = range(len(self.goods) + 1)
        subsets = (set(goods) for size in sizes for goods in combinations(self.goods, size))
        return [bundle for bundle in subsets if self._may_hold(player, bundle)]

    def better_bundles(self, player, bundle):
        """Return every bundle that the player may hold, and prefers to this one."""
        value = self.value(player, bundle)
        return [other for other in self.bundles(player) if self.value(player, other) > value]

    def _may_hold(self, player, bundle):
        """Return whether a bundle keeps the rules that concern this player alone."""
        credits = sum(self.rule["credits"][good] for good in bundle)
        max_credits = self.rule["max_credits"][player] or math.inf
        return (
            self.rule["min_goods"][player] <= len(bundle) <= self.max_goods[player]
            and self.rule["min_credits"][player] <= credits <= max_credits
            and bundle >= self.assigned(player)
            and all(self._is_open_to(player, good) for good in bundle)
            and not any(self._clash(first, second) for first, second in combinations(bundle, 2))
        )

    def _is_open_to(self, player, good):
        """Return whether the player may hold this good at all."""
        return (
            self.copies[good] > 0
            and good not in self.rule["barred"][player]
            and self.ratings[player][good] != "never"
            and self.rule["open_to"][good] in (None, self.rule["cohort"][player])
        )

    def _clash(self, first, second):
        """Return whether two goods are in one group, or meet at the same time."""
        if any({first, second} <= set(group) for group in self.groups):
            return True
        if self.slots[first] is None or self.slots[second] is None:
            return False
        return self.slots[first].overlaps(self.slots[second])

    def keeps_shared_rules(self, allocation):
        """Return whether an allocation keeps the rules that count several players, such as the number of copies."""
        n_holders = {good: sum(good in bundle for bundle in allocation) for good in self.goods}
        for good, copies in self.copies.items():
            if n_holders[good] > copies:
                return False
            is_cancelled = copies == 0 or (self.rule["optional"][good] and n_holders[good] == 0)
            if n_holders[good] < self.rule["min_copies"][good] and not is_cancelled:
                return False
        for pool, limit in self.pools.items():
            if sum(n_holders[good] for good in self.goods if self.rule["pool"][good] == pool) > limit:
                return False
        return True

    def allocations(self):
        """Return every allocation that keeps all the rules."""
        combined = product(*map(self.bundles, self.players))
        return [allocation for allocation in combined if self.keeps_shared_rules(allocation)]

    def unwanted(self, allocation):
        """Return what the aim `wanted` minimises: the number of unwanted goods, and then how unevenly they fall."""
        counts = [
            sum(self.ratings[player][good] <= 0 for good in bundle - self.assigned(player))
            for player, bundle in zip(self.players, allocation, strict=True)
        ]
        return sum(counts), sum(count**2 for count in counts)

    def assert_sound(self, outcome):
        """Assert that the rules hold, everybody can pay, the audit is right, and no wanted copy is empty."""
        allocation = allocation_of(outcome)
        assert self.keeps_shared_rules(allocation)

        prices = dict(zip(self.goods, map(_as_fraction, outcome.prices), strict=True))
        budgets = [_as_fraction(budget) for budget in outcome.budgets]
        for amount in (*prices.values(), *budgets):
            assert amount % Fraction(outcome.tick) == 0

        for index, player in enumerate(self.players):
            bundle = allocation[index]
            assert bundle in self.bundles(player)

            gifts = set(outcome.gifts.get(player, ()))
            assert self.cost(player, bundle - gifts, prices) <= budgets[index]

            better_costs = [self.cost(player, other, prices) for other in self.better_bundles(player, bundle)]
            assert outcome.exact[player] == all(cost > budgets[index] for cost in better_costs)

            standing = outcome.standings[index]
            assert standing.ideal == max(self.value(player, other) for other in self.bundles(player))
            assert list(standing.envied) == self._envied(index, allocation, budgets)
            assert self._wasted_offers(index, allocation, set(outcome.cancelled)) == []

    def cost(self, player, bundle, prices):
        """Return what a player would pay for a bundle, given a price for each good's name."""
        return sum(prices[good] for good in bundle - self.assigned(player))

    def _envied(self, index, allocation, budgets):
        """Return the indexes of the poorer players out of whose goods this player could make a better bundle."""
        player = self.players[index]
        better = [bundle - self.assigned(player) for bundle in self.better_bundles(player, allocation[index])]
        envied = []
        for other_index, other in enumerate(self.players):
            their_goods = allocation[other_index] - self.assigned(other)
            if budgets[other_index] < budgets[index] and any(bundle <= their_goods for bundle in better):
                envied.append(other_index)
        return envied

    def _wasted_offers(self, index, allocation, cancelled):
        """Return the better bundles that a player could have by taking one empty copy, while nobody else moves."""
        held = allocation[index]
        offers = []
        for bundle in self.better_bundles(self.players[index], held):
            if len(bundle - held) != 1 or bundle & cancelled:
                continue
            moved = [*allocation[:index], bundle, *allocation[index + 1 :]]
            abandoned = held - set().union(*moved)
            would_cancel_a_good = any(self.rule["min_copies"][good] for good in abandoned)
            if self.keeps_shared_rules(moved) and not would_cancel_a_good:
                offers.append(bundle)
        return offers


class Contested(Small):
    """Three players with equal budgets, who all want each of six single goods and may take three.

    The markets of `Small` nearly always clear. These often do not, so that the searches have to make gifts.

    Args:
        seed: Decides the ratings.
        min_goods: How many goods each player must get. Any minimum changes which search is used.
    """

    def __init__(self, seed, min_goods=0):
        rng = np.random.default_rng(seed)
        self.players = ["p0", "p1", "p2"]
        self.goods = [f"g{index}" for index in range(6)]
        self.ratings = {
            player: {good: int(rng.integers(1, 10)) for good in self.goods} for player in self.players
        }
        self.budgets = dict.fromkeys(self.players, 100)
        self.copies = dict.fromkeys(self.goods, 1)
        self.max_goods = dict.fromkeys(self.players, 3)
        self.groups = []
        self.pools = {}
        self.slots = dict.fromkeys(self.goods)
        by_player = {
            "min_goods": min_goods,
            "barred": (),
            "assigned": (),
            "cohort": "a",
            "max_credits": None,
            "min_credits": 0,
        }
        by_good = {"min_copies": 0, "optional": False, "credits": 1, "pool": "", "open_to": None}
        self.rule = {name: dict.fromkeys(self.players, entry) for name, entry in by_player.items()}
        self.rule |= {name: dict.fromkeys(self.goods, entry) for name, entry in by_good.items()}
        self.market = self._build_market()


class Stated(Small):
    """A random market that also has tags, sessions, requirements, reserved seats, teams and a rules file.

    Attributes:
        friend: For each player, None or the player who must get the same goods.
        reserved: For each good, None or the cohort for which one seat is reserved.
        stated: The rows of the rules file.
    """

    def __init__(self, seed, one_each=False):
        super().__init__(seed, rules=seed % 3 == 0, one_each=one_each)
        rng = np.random.default_rng([seed, 1])

        def column(names, choices):
            """Draw a column of rules. Most columns are not used, and hold only None."""
            if rng.random() < 0.35:
                return {name: _pick(rng, choices) for name in names}
            return dict.fromkeys(names)

        self.rule["cohort"] = {player: _pick(rng, "ab") for player in self.players}
        self.tags = {good: _pick(rng, "st") for good in self.goods}
        self.slots = {good: Slot(_pick(rng, DAYS), hour, hour + 1) for hour, good in enumerate(self.goods, 9)}
        self.session = column(self.goods, ["W", "W", None])
        workshops = set(self.session.values()) - {None}
        self.requires = column(self.goods, [None, None, _pick(rng, self.goods), *workshops])
        self.friend = column(self.players, [None, _pick(rng, self.players)])
        reserved = column(self.goods, [None, self.rule["cohort"]["p0"]])
        self.reserved = {good: cohort if self.copies[good] else None for good, cohort in reserved.items()}
        self.stated = [self._draw_stated_rule(rng, f"Rule {number}") for number in range(rng.integers(3))]
        self.market = self._build_market(
            tags=self.tags,
            session_of=self.session,
            requires=self.requires,
            reserved={good: cohort and f"{cohort}:1" for good, cohort in self.reserved.items()},
            with_=self.friend,
            rules=self.stated,
        )

    def _draw_stated_rule(self, rng, name):
        """Draw one row of the rules file."""
        per = _pick(rng, ["player", "good", ""])
        low, high = _pick(rng, [(1, None), (None, 1), (None, 1), (1, 2), (None, 0)])
        return {
            "rule": name,
            "players": _pick(rng, [[], [self.rule["cohort"]["p0"]], self.players[:2]]),
            "goods": _pick(rng, [[], [self.tags["g0"]], self.goods[-2:]]),
            "per": per,
            "min": low,
            "max": high,
            "within_days": None if per == "good" else _pick(rng, [None, None, 1, 2]),
        }

    def _keeps(self, rule, bundle_of):
        """Return whether the bundles of these players, by name, keep one row of the rules file."""
        counted = [
            player
            for player in bundle_of
            if not rule["players"] or {player, self.rule["cohort"][player]} & set(rule["players"])
        ]
        groups = [[player] for player in counted] if rule["per"] == "player" else [counted]
        low = rule["min"] or 0
        high = math.inf if rule["max"] is None else rule["max"]
        return all(
            low <= sum(len(bundle_of[player] & goods) for player in group) <= high
            for goods in self._goods_counted_together(rule, bundle_of)
            for group in groups
        )

    def _goods_counted_together(self, rule, bundle_of):
        """Return the sets of goods to each of which a row of the rules file applies its limits."""
        goods = {
            good for good in self.goods if not rule["goods"] or {good, self.tags[good]} & set(rule["goods"])
        }
        if rule["per"] == "good":
            held = set().union(*bundle_of.values())
            offered = [good for good in goods if self.copies[good]]
            return [{good} for good in offered if good in held or not self.rule["optional"][good]]
        n_days = rule["within_days"]
        if not n_days:
            return [goods]
        day_of = {good: DAYS.index(slot.day) for good, slot in self.slots.items()}
        first_start = min(day_of.values())
        last_start = max(max(day_of.values()) - n_days + 1, first_start)
        return [
            {good for good in goods if start <= day_of[good] < start + n_days}
            for start in range(first_start, last_start + 1)
        ]

    def _may_hold(self, player, bundle):
        """Return whether a bundle keeps the player's own rules, with sessions, requirements and the rules file."""
        workshops = [self.session[good] for good in bundle]
        return (
            super()._may_hold(player, bundle)
            and workshops.count("W") <= 1
            and all(self.requires[good] in {None, *bundle, *workshops} for good in bundle)
            and all(self._keeps(rule, {player: bundle}) for rule in self.stated if rule["per"] == "player")
        )

    def keeps_shared_rules(self, allocation):
        """Return whether an allocation keeps the shared rules, with teams and the rules file."""
        bundle_of = dict(zip(self.players, allocation, strict=True))
        return (
            super().keeps_shared_rules(allocation)
            and all(
                bundle_of[player] == bundle_of[friend] for player, friend in self.friend.items() if friend
            )
            and all(self._keeps(rule, bundle_of) for rule in self.stated)
        )


def allocation_of(outcome):
    """Return an outcome's allocation in the form that a case uses: a tuple with a set of names for each player."""
    return tuple(set(bundle) for bundle in outcome.bundles.values())


def _as_fraction(amount):
    """Return an amount of money exactly as it is printed."""
    return Fraction(str(amount))
