"""Random changes to a tiny market, and what brute force says of the amendment that follows.

Like `small_allocations`, it uses the product only to build the market. A *team* is players who must get the same goods.
"""

from fractions import Fraction

from tests.support.small_allocations import RATINGS, Stated


class Changing(Stated):
    """A market with teams and a rules file, whose players leave, join and are placed by hand.

    Attributes:
        placed: The pairs of a player and a good that stand.
    """

    def __init__(self, seed, one_each=False):
        super().__init__(seed, one_each)
        # Reserved seats make promises of their own, which other tests cover.
        self.reserved = dict.fromkeys(self.goods)
        self.placed = []
        self._gone = []
        self._n_joined = 0
        self.rebuild()

    def rebuild(self):
        """Build `market` again, without the placements, which `amend` remembers by itself."""
        self.market = self._build_market(
            tags=self.tags,
            session_of=self.session,
            requires=self.requires,
            with_=self.friend,
            rules=self.stated,
        )

    def assigned(self, player):
        """Return the goods that a player was given beforehand or by hand."""
        return super().assigned(player) | {good for other, good in self.placed if other == player}

    def change(self, rng):
        """Make one random change, and return its kind with the arguments that tell `amend` of it."""
        kind = rng.choice(["leave", "join", "join", "copies", "answers", "place", "place"])
        player = rng.choice(self.players)
        good = rng.choice(self.goods)
        arguments = {}
        if kind == "leave" and self._can_leave(player):
            self._remove(player)
        elif kind == "join" and len(self.players) < 4:
            self._add(rng)
        elif kind == "copies" and not any(good in self.assigned(other) for other in self.players):
            self.copies[good] = max(self.rule["min_copies"][good], rng.randint(0, 3))
        elif kind == "place" and self._is_open_to(player, good) and good not in self.assigned(player):
            self.placed.append((player, good))
            arguments = {"place": {player: good}}
        else:
            kind = "answers"
            is_assigned = good in self.assigned(player)
            self.ratings[player][good] = rng.choice([1, 5] if is_assigned else [1, 5, "never"])
        self.rebuild()
        return kind, {"market": self.market, **arguments}

    def _can_leave(self, player):
        """Return whether no rule names the player, and a cohort keeps a member."""
        is_named = player in self.friend.values() or any(player in rule["players"] for rule in self.stated)
        cohorts = list(self.rule["cohort"].values())
        return not is_named and cohorts.count(self.rule["cohort"][player]) > 1

    def _columns_of_players(self):
        by_player = [column for column in self.rule.values() if self.players[0] in column]
        return [self.budgets, self.max_goods, self.ratings, self.friend, *by_player]

    def _remove(self, player):
        for column in self._columns_of_players():
            del column[player]
        self.players.remove(player)
        self.placed = [pair for pair in self.placed if pair[0] != player]
        self._gone.append(player)

    def _add(self, rng):
        """Add somebody who left, or else somebody new, with the rules of a random player."""
        self._n_joined += 1
        player = self._gone.pop() if self._gone else f"late{self._n_joined}"
        model = rng.choice(self.players)
        for column in self._columns_of_players():
            column[player] = column[model]
        self.ratings[player] = {good: rng.choice(RATINGS) for good in self.goods}
        self.friend[player] = None
        self.rule["assigned"][player] = ()
        self.players.append(player)

    def team(self, player):
        """Return the players who must get the same goods as this one, who is among them."""
        team = {player}
        for _ in self.players:
            links = [{first, second} for first, second in self.friend.items() if second]
            team = team.union(*(link for link in links if link & team))
        return team

    def own_value(self, player, bundle):
        """Return the sum of a player's ratings. A good that they have since marked `never` is worth nothing."""
        return sum(self.ratings[player][good] for good in bundle if self.ratings[player][good] != "never")

    def team_value(self, player, bundle):
        """Return what a bundle is worth to a team, with each member's ratings scaled to their largest."""
        total = Fraction(0)
        for member in self.team(player):
            largest = max(
                (abs(rating) for rating in self.ratings[member].values() if rating != "never"), default=0
            )
            total += Fraction(self.own_value(member, bundle), largest or 1)
        return total

    def unwanted_goods(self, player, bundle):
        """Return the goods in a bundle that the player did not ask for, and that no wanted one requires."""
        needed = {good for good in bundle if self.own_value(player, [good]) > 0}
        for _ in self.goods:
            labels = {self.requires[good] for good in needed} - {None}
            needed |= {good for good in self.goods if labels & {good, self.session[good]}}
        return set(bundle) - needed - self.assigned(player)

    def moves(self, bundles, player, movers=()):
        """Yield the allocations, by name, in which only this player's team and the `movers` hold other goods."""
        free = self.team(player).union(movers)
        for allocation in self.allocations():
            moved = dict(zip(self.players, allocation, strict=True))
            if all(moved[other] == set(bundles[other]) for other in self.players if other not in free):
                yield moved

    def running(self, bundles):
        """Return those of the optional goods with a minimum that somebody holds."""
        held = set().union(*bundles.values())
        return {good for good in held if self.rule["optional"][good] and self.rule["min_copies"][good]}
