"""Random small markets with every rule, and what brute force says of them. It uses nothing of the product's."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np

import pacmarket as pm

SLOTS = [("Mon", 9, 11), ("Mon", 10, 12), ("Mon", 11, 13), ("Tue", 9, 11), None, None]


class Small:
    def __init__(self, seed, rules=False, one_each=False, equal=False):
        rng = np.random.default_rng(seed)
        n, k = int(rng.integers(1, 5 - rules)), int(rng.integers(1, 6 - rules))
        self.players, self.goods = [f"p{i}" for i in range(n)], [f"g{g}" for g in range(k)]

        def column(names, choices, otherwise):
            used = rules and rng.random() < 0.4
            return {name: choices[rng.integers(len(choices))] if used else otherwise for name in names}

        some = [(), (), (), *((good,) for good in self.goods)]
        self.copies = {good: int(rng.choice([0, 1, 1, 1, 2, 2, 3])) for good in self.goods}
        self.most = {player: 1 if one_each else int(rng.integers(1, k + 1)) for player in self.players}
        self.groups = [list(rng.permutation(self.goods)[:2])] * (k > 1 and rng.random() < 0.4)
        self.rule = {
            "min_goods": column(self.players, [0, 1, 1, 2], 0),
            "barred": column(self.players, some, ()),
            "assigned": column(self.players, [(), (), *some], ()),
            "cohort": column(self.players, ["a", "b"], "a"),
            "min_copies": column(self.goods, [0, 0, 1, 2], 0),
            "optional": column(self.goods, [True, True, False], False),
            "credits": {good: float(rng.choice([1, 1.5, 3])) for good in self.goods},
            "max_credits": column(self.players, [None, 3, 4.5], None),
            "min_credits": column(self.players, [0, 0, 2.5], 0),
            "pool": column(self.goods, ["x", "x", "y", ""], ""),
            "open_to": column(self.goods, [None, None, "a"], None),
        }
        self.slots, self.pools = column(self.goods, SLOTS, None), {"x": int(rng.integers(0, 4)), "y": 2}
        self.ratings = {
            player: {good: [0, 0, 1, 1, 2, 2, 3, 5, -1, "never"][rng.integers(10)] for good in self.goods}
            for player in self.players
        }
        self.market = pm.Market(
            {player: 100 if equal else int(rng.choice([100, 100, 130])) for player in self.players},
            self.goods,
            copies=self.copies,
            groups=self.groups,
            max_goods=self.most,
            pools=self.pools,
            days={good: slot and slot[0] for good, slot in self.slots.items()},
            time={good: slot and f"{slot[1]}:00-{slot[2]}:00" for good, slot in self.slots.items()},
            **self.rule,
        )

    def value(self, player, bundle):
        return sum(self.ratings[player][good] for good in bundle)

    def bundles(self, player):
        """All that the player may hold."""
        rule, everything = self.rule, (set(c) for size in range(6) for c in combinations(self.goods, size))

        def clash(one, other):
            a, b = self.slots[one], self.slots[other]
            return any({one, other} <= set(group) for group in self.groups) or (
                a and b and a[0] == b[0] and a[1] < b[2] and b[1] < a[2]
            )

        def is_open(good):
            barred = good in rule["barred"][player] or self.ratings[player][good] == "never"
            return (
                self.copies[good] and not barred and rule["open_to"][good] in (None, rule["cohort"][player])
            )

        return [
            bundle
            for bundle in everything
            if rule["min_goods"][player] <= len(bundle) <= self.most[player]
            and rule["min_credits"][player]
            <= sum(rule["credits"][good] for good in bundle)
            <= (rule["max_credits"][player] or 99)
            and bundle >= set(rule["assigned"][player])
            and all(map(is_open, bundle))
            and not any(clash(*pair) for pair in combinations(bundle, 2))
        ]

    def supplied(self, allocation):
        count = {good: sum(good in bundle for bundle in allocation) for good in self.goods}
        return all(
            count[good] <= copies
            and (
                count[good] >= self.rule["min_copies"][good]
                or not copies
                or (self.rule["optional"][good] and not count[good])
            )
            for good, copies in self.copies.items()
        ) and all(
            sum(count[g] for g in self.goods if self.rule["pool"][g] == pool) <= most
            for pool, most in self.pools.items()
        )

    def allocations(self):
        return [one for one in product(*map(self.bundles, self.players)) if self.supplied(one)]

    def unwanted(self, allocation):
        counts = [
            sum(self.ratings[player][good] <= 0 for good in bundle - set(self.rule["assigned"][player]))
            for player, bundle in zip(self.players, allocation, strict=True)
        ]
        return sum(counts), sum(count**2 for count in counts)

    def assert_sound(self, outcome):
        """The rules hold, everybody can pay, the audit's verdicts are right, and no wanted copy is empty."""
        held = [set(bundle) for bundle in outcome.bundles.values()]
        price = {good: Fraction(str(p)) for good, p in zip(self.goods, outcome.prices, strict=True)}
        budgets = [Fraction(str(budget)) for budget in outcome.budgets]
        assert self.supplied(held)
        assert all(
            (amount / Fraction(outcome.tick)).denominator == 1 for amount in (*price.values(), *budgets)
        )
        for i, player in enumerate(self.players):
            assigned, own, options = (
                set(self.rule["assigned"][player]),
                self.value(player, held[i]),
                self.bundles(player),
            )
            assert held[i] in options
            assert (
                sum(price[good] for good in held[i] - assigned - set(outcome.gifts.get(player, ())))
                <= budgets[i]
            )
            better = [bundle for bundle in options if self.value(player, bundle) > own]
            assert outcome.exact[player] == all(
                sum(price[good] for good in bundle - assigned) > budgets[i] for bundle in better
            )
            assert outcome.standings[i].ideal == max(self.value(player, bundle) for bundle in options)
            for bundle in (
                bundle
                for bundle in better
                if len(bundle - held[i]) == 1 and not bundle & set(outcome.cancelled)
            ):
                moved = [*held[:i], bundle, *held[i + 1 :]]
                closes = any(
                    not any(good in one for one in moved) and self.rule["min_copies"][good]
                    for good in held[i]
                )
                assert closes or not self.supplied(moved)
            envied = [
                j
                for j, other in enumerate(self.players)
                if budgets[j] < budgets[i]
                and any(bundle - assigned <= held[j] - set(self.rule["assigned"][other]) for bundle in better)
            ]
            assert list(outcome.standings[i].envied) == envied


class Stated(Small):
    """With tags, sessions, requirements, reserved seats, teams and a rules file too."""

    def __init__(self, seed, one_each=False):
        super().__init__(seed, rules=seed % 3 == 0, one_each=one_each)
        rng = np.random.default_rng([seed, 1])

        def pick(choices):
            return choices[rng.integers(len(choices))]

        def column(names, choices):
            used = rng.random() < 0.35
            return {name: pick(choices) if used else None for name in names}

        cohort = self.rule["cohort"] = {player: pick("ab") for player in self.players}
        self.tags = {good: pick("st") for good in self.goods}
        self.slots = {
            good: (pick(["Mon", "Tue", "Wed"]), at, at + 1) for at, good in enumerate(self.goods, 9)
        }
        self.session = column(self.goods, ["W", "W", None])
        self.requires = column(self.goods, [None, None, pick(self.goods), *{*self.session.values()} - {None}])
        self.friend = column(self.players, [None, pick(self.players)])
        self.reserved = {
            good: own if self.copies[good] else None
            for good, own in column(self.goods, [None, cohort["p0"]]).items()
        }
        self.stated = []
        for at in range(rng.integers(3)):
            per, (low, high) = (
                pick(["player", "good", ""]),
                pick([(1, None), (None, 1), (None, 1), (1, 2), (None, 0)]),
            )
            self.stated.append(
                {
                    "rule": f"Rule {at}",
                    "players": pick([[], [cohort["p0"]], self.players[:2]]),
                    "goods": pick([[], [self.tags["g0"]], self.goods[-2:]]),
                    "per": per,
                    "min": low,
                    "max": high,
                    "within_days": None if per == "good" else pick([None, None, 1, 2]),
                }
            )
        self.market = pm.Market(
            dict(zip(self.players, self.market.budgets, strict=True)),
            self.goods,
            copies=self.copies,
            groups=self.groups,
            max_goods=self.most,
            pools=self.pools,
            days={good: slot[0] for good, slot in self.slots.items()},
            time={good: f"{slot[1]}:00-{slot[2]}:00" for good, slot in self.slots.items()},
            tags=self.tags,
            session_of=self.session,
            requires=self.requires,
            reserved={good: own and f"{own}:1" for good, own in self.reserved.items()},
            with_=self.friend,
            rules=self.stated,
            **self.rule,
        )

    def _keeps(self, rule, allocation):
        who = [
            p for p in allocation if not rule["players"] or {p, self.rule["cohort"][p]} & set(rule["players"])
        ]
        goods = {g for g in self.goods if not rule["goods"] or {g, self.tags[g]} & set(rule["goods"])}
        parts, day = (
            [goods],
            {good: ["Mon", "Tue", "Wed"].index(slot[0]) for good, slot in self.slots.items()},
        )
        if rule["per"] == "good":
            held = set().union(*allocation.values())
            parts = [{g} for g in goods if self.copies[g] and (g in held or not self.rule["optional"][g])]
        elif length := rule["within_days"]:
            first, last = min(day.values()), max(day.values())
            starts = range(first, max(last - length + 1, first) + 1)
            parts = [{g for g in goods if start <= day[g] < start + length} for start in starts]
        return all(
            (rule["min"] or 0)
            <= sum(len(allocation[p] & part) for p in group)
            <= (99 if rule["max"] is None else rule["max"])
            for part in parts
            for group in ([[p] for p in who] if rule["per"] == "player" else [who])
        )

    def bundles(self, player):
        return [
            bundle
            for bundle in super().bundles(player)
            if sum(self.session[good] == "W" for good in bundle) <= 1
            and all(self.requires[good] in {None, *bundle, *map(self.session.get, bundle)} for good in bundle)
            and all(self._keeps(rule, {player: bundle}) for rule in self.stated if rule["per"] == "player")
        ]

    def supplied(self, allocation):
        held = dict(zip(self.players, allocation, strict=True))
        return (
            super().supplied(allocation)
            and all(held[player] == held[friend or player] for player, friend in self.friend.items())
            and all(self._keeps(rule, held) for rule in self.stated)
        )
