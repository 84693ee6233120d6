"""Confirms each sentence of a player's explanation against a tiny market, by brute force.

Every sentence must match one of the patterns here, so a new sentence needs a check of its own.
"""

import re

import pacmarket as pm
from pacmarket.model.lottery import draw_ticks

_CHECKS = []
_ORDINALS = ["first", "second", "third", "fourth", "fifth"]


def confirms(pattern):
    """Register a check for the sentences that match a pattern. It gets a `Page` and the pattern's groups."""

    def register(check):
        _CHECKS.append((re.compile(pattern), check))
        return check

    return register


def names(text):
    """Return the names in text such as 'a (Mon), b and c'."""
    return set(re.split(r", | and ", re.sub(r" \(.*?\)", "", text)))


def amount(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


class Page:
    """One player's result in a `Changing` market.

    Attributes:
        before: Everybody's goods in the parent outcome, or None if this is no amendment.
    """

    def __init__(self, case, outcome, player, parent=None):
        self.case = case
        self.outcome = outcome
        self.player = player
        self.bundles = {name: set(goods) for name, goods in outcome.bundles.items()}
        self.held = self.bundles[player]
        self.team = case.team(player)
        self.before = parent and {name: set(goods) for name, goods in parent.bundles.items()}
        self.index = outcome.market.players.index(player)
        self.draw = dict(zip(outcome.market.players, outcome.drawn_budgets.tolist(), strict=True))
        self.prices = dict(zip(outcome.market.goods, outcome.prices_for(self.index).tolist(), strict=True))

    def value(self, bundle):
        return self.case.own_value(self.player, bundle)

    def team_value(self, bundle):
        return self.case.team_value(self.player, bundle)

    def holders(self, goods):
        return {name for name, bundle in self.bundles.items() if bundle & goods}

    def is_full(self, good):
        return len(self.holders({good})) >= self.case.copies[good]

    def team_bundles(self):
        """Return the bundles that every member may hold."""
        own = self.case.bundles(self.player)
        return [bundle for bundle in own if all(bundle in self.case.bundles(member) for member in self.team)]

    def better_bundles(self):
        """Return those that the team prefers, without cancelled goods."""
        bundles = [bundle for bundle in self.team_bundles() if bundle.isdisjoint(self.outcome.cancelled)]
        return [bundle for bundle in bundles if self.team_value(bundle) > self.team_value(self.held)]

    def cost(self, bundle):
        free = set().union(*map(self.case.assigned, self.team))
        return round(sum(self.prices[good] for good in bundle - free), 6)

    def paid(self):
        gifts = set(self.outcome.gifts.get(self.player, ()))
        return round(
            sum(self.prices[good] for good in self.held - gifts - self.case.assigned(self.player)), 6
        )

    def budget(self):
        return min(self.outcome.budgets[self.outcome.market.players.index(member)] for member in self.team)

    def place_of(self, good):
        ratings = {self.value([other]) for other in self.case.goods}
        return 1 + sum(rating > self.value([good]) for rating in ratings)

    def did_not_ask(self, things):
        return all(good in self.held and self.value([good]) <= 0 for good in names(things))

    def false_sentences(self):
        """Return the sentences of the explanation that are untrue, or that have no check."""
        explanation = pm.explain(self.outcome.with_wording("player,good,copy", None), self.player)
        text = " ".join([explanation.got, explanation.why, explanation.others, explanation.details])
        # A session is labelled with its workshop.
        text = text.replace(" (W)", "")
        false = []
        for sentence in re.split(r"(?<=\.) +(?=[A-Za-z])", text.strip()):
            matches = [(check, match) for pattern, check in _CHECKS if (match := pattern.fullmatch(sentence))]
            if not matches or not matches[0][0](self, *matches[0][1].groups()):
                false.append(sentence)
        return false


# Sentences that are the same for everybody, and claim nothing about this outcome.


@confirms(r"(?:If something is wrong|How this was decided|What many people want|A lottery made).*")
def _general(page):
    return True


# What they got


@confirms(r"You have (.*)\.")
def _has(page, things):
    return names(things) == page.held


@confirms(r"We are sorry: nothing could be given to you this time\.|You bought nothing\.")
def _has_nothing(page):
    return not page.held


@confirms(r"You marked nothing as wanted\.")
def _wants_nothing(page):
    return all(page.value([good]) <= 0 for good in page.case.goods)


@confirms(r"That is your (\w+) choice\.|That is your choice number (\d)\.")
def _choice(page, word, number):
    (good,) = page.held
    return page.place_of(good) == (int(number) if number else _ORDINALS.index(word) + 1)


@confirms(r"Nothing that is open to you suits your answers better\.")
def _has_best(page):
    return all(page.value(bundle) <= page.value(page.held) for bundle in page.case.bundles(page.player))


@confirms(r"Nothing that is open to your team suits your answers better\.")
def _has_best_in_team(page):
    return all(page.value(bundle) <= page.value(page.held) for bundle in page.team_bundles())


@confirms(r"With the rules and with what others have, no free (?:place|copy) would suit you better\.")
def _cannot_move(page):
    moves = [moved for moved in page.case.moves(page.bundles, page.player) if moved[page.player] - page.held]
    same_goods_run = [moved for moved in moves if page.case.running(moved) == page.case.running(page.bundles)]
    return all(page.value(moved[page.player]) <= page.value(page.held) for moved in same_goods_run)


# Why they did not get more


@confirms(r"There was no room left in (.*) when your turn came\.")
def _came_too_late(page, things):
    earlier = all(page.draw[holder] > page.draw[page.player] for holder in page.holders(names(things)))
    return earlier and all(map(page.is_full, names(things)))


@confirms(r"You were number (\d) of (\d) in the draw\.")
def _number_in_draw(page, number, total):
    drawn = draw_ticks(page.outcome.market, page.outcome.seed, ())[1]
    return (int(number), int(total)) == ((drawn >= drawn[page.index]).sum(), len(page.case.players))


@confirms(r"You also wanted (.*?)(?:, which somebody else has|, but there was not room for everybody)?\.")
def _wanted_full_goods(page, things):
    goods = names(things)
    return all(page.is_full(good) and page.team_value([good]) > 0 for good in goods) and not goods & page.held


@confirms(r"The organiser's aim, .* gave (.*) to (.*)\.")
def _aim_gave(page, things, people):
    is_optimum = page.outcome.aim.name in ("total", "firsts", "worst-off") and page.before is None
    return is_optimum and (people == "others" or names(people) == page.holders(names(things)))


@confirms(r"You are number (\d) on the waiting list for (.*)\.")
def _waits(page, number, good):
    would_gain = any(
        good in bundle and page.team_value(bundle) > page.team_value(page.held)
        for bundle in page.team_bundles()
    )
    return (
        page.is_full(good)
        and would_gain
        and int(number) <= len(page.case.players) - len(page.holders({good}))
    )


@confirms(r"Cancelled: (.*)\.")
def _cancelled(page, things):
    return not page.holders(names(things)) and all(
        page.case.rule["optional"][good] or not page.case.copies[good] for good in names(things)
    )


@confirms(r"(\w+) was cancelled for too few takers \((\d) wanted it, and it needs (\d)\)\.")
def _too_few_takers(page, good, n_wanting, n_needed):
    counted = sum(page.case.own_value(player, [good]) > 0 for player in page.case.players)
    return int(n_wanting) == counted < int(n_needed) == page.case.rule["min_copies"][good]


@confirms(r"(\w+) was cancelled although (\d) wanted it: .*")
def _cancelled_although_wanted(page, good, n_wanting):
    return not page.holders({good}) and int(n_wanting) == sum(
        page.case.own_value(player, [good]) > 0 for player in page.case.players
    )


# Their circumstances


@confirms(r"The organiser gave you (.*)\.|You were assigned (.*) beforehand, at no cost\.")
def _assigned(page, *things):
    return names(things[0] or things[1]) == page.case.assigned(page.player)


@confirms(r"You (?:are together with|get the same as) (.*)\.")
def _teammates(page, people):
    return names(people) == page.team - {page.player}


@confirms(r"You chose together, with the smallest of your budgets\.|Your team moved together\.")
def _is_in_a_team(page):
    return len(page.team) > 1


@confirms(r"You did not ask for (.*), but you get the same as your team\.")
def _for_the_team(page, things):
    def is_for_a_teammate(good):
        mates = page.team - {page.player}
        return any(
            page.case.own_value(mate, [good]) > 0 or good in page.case.assigned(mate) for mate in mates
        )

    return page.did_not_ask(things) and all(map(is_for_a_teammate, names(things)))


@confirms(r"You did not ask for (.*), but somebody was needed there\.")
def _as_cover(page, things):
    minimums = page.case.rule["min_copies"]
    return page.did_not_ask(things) and all(
        len(page.holders({good}) - page.team) < minimums[good] for good in names(things)
    )


@confirms(r"You did not ask for (.*), but to drop it would break a rule\.")
def _for_a_rule(page, things):
    own_moves = [moved[page.player] for moved in page.case.moves(page.bundles, page.player)]
    return page.did_not_ask(things) and all(page.held - {good} not in own_moves for good in names(things))


@confirms(r"You did not ask for (\w+), but (.*)\.")
def _causes_in_detail(page, good, causes):
    rule = page.case.rule
    credits_without_it = sum(rule["credits"][other] for other in page.held - {good})
    is_true = {
        r"you get the same as [\w, ]*?(?= and (?:it|you) |, (?:it|you) |$)": lambda: len(page.team) > 1,
        rf"it needs {rule['min_copies'][good]} pe\w+": lambda: _as_cover(page, good),
        r"you must have \d goods?": lambda: len(page.held) <= max(rule["min_goods"][page.player], 1),
        r"you must have [\d.]+ \w+": lambda: credits_without_it < rule["min_credits"][page.player],
        r"it paid you [\d,.]*\d": lambda: page.prices[good] < 0,
    }
    for pattern, holds in is_true.items():
        causes, n_found = re.subn(pattern, "", causes)
        if n_found and not holds():
            return False
    return page.did_not_ask(good) and not re.sub(r"and|[, ]", "", causes)


@confirms(r"You did not ask for (.*)\.")
def _unwanted(page, things):
    return page.did_not_ask(things)


@confirms(r"As few unwanted goods as possible were handed out, and spread as evenly as the rules allow\.")
def _fewest_unwanted(page):
    case = page.case

    def count(allocation):
        return sum(len(case.unwanted_goods(*pair)) for pair in zip(case.players, allocation, strict=True))

    return count([page.bundles[player] for player in case.players]) == min(map(count, case.allocations()))


# What changed


@confirms(r"New for you: (.*)\.")
def _gained(page, things):
    return names(things) == page.held - page.before.get(page.player, set())


@confirms(r"You no longer have (.*)\.")
def _lost(page, things):
    return names(things) == page.before[page.player] - page.held


@confirms(r"You joined after the first result, so others came before you\.")
def _joined(page):
    return page.player not in page.before and page.draw[page.player] == min(page.draw.values())


@confirms(r"The organiser made this change by hand\.")
def _placed(page):
    return any((page.player, good) in page.case.placed for good in page.held - page.before[page.player])


@confirms(r"You now get the same as your team\.")
def _followed_team(page):
    return len({frozenset(page.before.get(member, ())) for member in page.team}) > 1


@confirms(r"What you had no longer fitted the (?:places|copies) or the rules\.")
def _did_not_fit(page):
    return not _could_all_stay(page)


@confirms(r"Somebody had to give way, so that the rules are kept\.")
def _gave_way(page):
    return min(map(len, losers_in_each_allocation(page))) > 0


@confirms(r"That was asked of as few people as possible, and as late in the draw as possible\.")
def _was_last(page):
    """Nobody later in the draw could have lost in their place, nor could they simply have been spared."""
    actual = losers(page, page.bundles)
    for others in losers_in_each_allocation(page):
        instead = others - actual
        is_later = all(page.draw[other] < min(page.draw[member] for member in page.team) for other in instead)
        if page.player not in others and len(instead) <= len(page.team) and is_later:
            return False
    return True


@confirms(r"A (?:place|copy) that you prefer became free\.")
def _prefers(page):
    return page.value(page.held) > page.value(page.before[page.player])


@confirms(r"This helped to keep the rules, and by your answers it is no worse for you\.")
def _moved(page):
    return page.value(page.held) >= page.value(page.before[page.player]) and not _could_all_stay(page)


def _could_all_stay(page):
    case = page.case
    return tuple(page.before.get(player, set()) for player in case.players) in case.allocations()


def losers(page, bundles):
    """Return the players whose team has less value than before, or the same with more unwanted goods."""
    case = page.case

    def score(player, bundle):
        return case.team_value(player, bundle), -len(
            set().union(*(case.unwanted_goods(member, bundle) for member in case.team(player)))
        )

    stayers = [player for player in case.players if player in page.before]
    return {
        player for player in stayers if score(player, bundles[player]) < score(player, page.before[player])
    }


def losers_in_each_allocation(page):
    """Return who would lose, for each allocation that keeps the rules."""
    players = page.case.players
    return [
        losers(page, dict(zip(players, allocation, strict=True))) for allocation in page.case.allocations()
    ]


# Tokens


@confirms(r"You got (\w+) free of charge, since (.*)\.")
def _gift(page, good, cause):
    is_assigned = any(good in page.case.assigned(member) for member in page.team)
    is_true = {
        "it was assigned to somebody in your team": is_assigned,
        "it was handed to you after the prices were fixed": page.before is not None,
        "nobody else bought that copy": page.before is None and not is_assigned,
    }
    return good in page.outcome.gifts[page.player] and is_true[cause]


@confirms(
    r"You got (?:your (\w+) choice, )?(.*?)(, at no cost|, which paid you ([\d,.]+) more than it cost)?\."
)
def _got(page, choice, things, terms, earned):
    is_right_choice = not choice or page.place_of(things) == _ORDINALS.index(choice) + 1
    return (
        names(things) == page.held
        and is_right_choice
        and (not terms or page.paid() == -amount(earned or "0"))
    )


@confirms(r"You paid ([\d,.]+) of your ([\d,.]+)\.")
def _paid(page, paid, budget):
    return (amount(paid), amount(budget)) == (page.paid(), page.outcome.budgets[page.index])


@confirms(r"Your budget includes an allowance of (minus )?([\d,.]+), because .*")
def _allowance(page, is_negative, size):
    return page.outcome.allowances[page.index] == (-1 if is_negative else 1) * amount(size)


@confirms(r"Your price for (.*) differs because of (.*)\.")
def _surcharge(page, things, cause):
    public = dict(zip(page.outcome.market.goods, page.outcome.prices.tolist(), strict=True))
    return all(page.prices[good] != public[good] for good in names(things))


@confirms(r"You could have afforded (.*) instead, but (.*)\.")
def _could_afford(page, things, cause):
    bundle = set() if things == "to take nothing" else names(things)
    is_better = bundle in page.team_bundles() and page.team_value(bundle) > page.team_value(page.held)
    is_true_cause = cause.startswith("later changes") == (page.before is not None)
    return is_better and page.cost(bundle) <= page.budget() and is_true_cause


@confirms(r"What you got is (?:worth|worse for the team).*")
def _is_not_exact(page):
    return not page.outcome.exact[page.player]


@confirms(r"Nothing that you may have is better by your answers\.")
def _nothing_better(page):
    return len(page.team) == 1 and not page.better_bundles()


@confirms(r"Nothing that your team may have is better by its members' answers together\.")
def _nothing_better_for_team(page):
    return not page.better_bundles()


@confirms(r"Your best (?:bundle|selection), (.*), cost (\S+), and you had (\S+)\.")
def _best_bundle(page, things, cost, budget):
    is_best = page.team_value(names(things)) == max(map(page.team_value, page.better_bundles()))
    return is_best and page.cost(names(things)) == amount(cost) > amount(budget) == page.budget()


@confirms(r"The cheapest one that beats yours, (.*), cost (\S+)\.")
def _cheapest_better(page, things, cost):
    return page.cost(names(things)) == amount(cost) == min(map(page.cost, page.better_bundles()))


@confirms(r"(\w+ \(\w+ choice\) cost .*)\.")
def _better_goods(page, text):
    found = re.findall(r"(\w+) \((\w+) choice\) cost ([\d,.]*\d)", text)
    return {good for good, _, _ in found} == set().union(*page.better_bundles()) and all(
        page.place_of(good) == _ORDINALS.index(word) + 1 and page.prices[good] == amount(cost) > page.budget()
        for good, word, cost in found
    )


@confirms(r"You had ([\d,.]+)\.")
def _had(page, budget):
    return amount(budget) == page.budget()
