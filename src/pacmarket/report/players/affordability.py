"""An outcome of `allocate` in one player's money: what they paid, and what was out of their reach."""

from typing import NamedTuple

import numpy as np

from pacmarket.audit.best import Chooser
from pacmarket.audit.exactness import Till
from pacmarket.audit.rules import Rulebook
from pacmarket.io.answers.scale import Scale
from pacmarket.model.answers import Reading
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.organiser import results
from pacmarket.report.players.story import Storyteller
from pacmarket.util.names import count_with_noun, join_with_and
from pacmarket.util.numbers import format_number

# So many goods can be taken in at one reading.
_NAMED = 5


class Wish(NamedTuple):
    """A line of the table with which a player can check their result by hand."""

    good: str
    answer: str  # as the player gave it
    value: str
    price: str
    remark: str
    held: bool


class Narrator:
    def __init__(self, outcome: AllocatedOutcome, storyteller: Storyteller) -> None:
        self._outcome = outcome
        self._storyteller = storyteller
        self._say = storyteller.voice.say
        self._book = Rulebook.of(outcome)
        self._goods = outcome.market.goods
        self._tick = outcome.tick
        self._till = Till(outcome)
        self._budgets = self._till.budgets
        self._free = np.zeros(len(self._goods), np.int64)
        self._unwanted = results.unwanted(outcome)

    def _money(self, ticks: int) -> str:
        return results.money(self._outcome, float(int(ticks) * self._tick))

    def _names(self, goods: object) -> str:
        return join_with_and(
            [self._outcome.market.label(good) for good in np.array(goods, np.int64).tolist()]
        )

    def account(self, i: int) -> str:
        """What tokens are, and then what player i did with theirs. The second part is in English only."""
        voice = self._storyteller.voice
        lines = [
            self._say("How this was decided") + ":",
            self._say(
                "Everybody had tokens, which are not money and have no other use. What many people want costs more "
                "tokens. A lottery made equal amounts of tokens slightly different."
            ),
        ]
        if voice.language == "en":
            lines += voice.all_reworded(filter(None, (self.got(i), self.why(i), self.others(i))))
        return " ".join(lines)

    def got(self, i: int) -> str:
        """What player i got, and paid."""
        outcome = self._outcome
        reading = self._outcome.readings[i]
        held = np.flatnonzero(outcome.allocation[i]).tolist()
        if not held:
            return "You bought nothing."
        what = self._names(held)
        if outcome.market.max_goods[i] == 1 and reading.values.get(held[0], 0) > 0:
            what = f"your {results.ordinal(results.place_of(reading, held[0]))} choice, {what}"
        if not outcome.spent[i]:
            return f"You got {what}, at no cost."
        if outcome.spent[i] < 0:
            return f"You got {what}, which paid you {results.money(outcome, -outcome.spent[i])} more than it cost."
        return (
            f"You got {what}. You paid {results.money(outcome, outcome.spent[i])} of your "
            f"{self._money(self._budgets[i])}."
        )

    def why(self, i: int) -> str:
        """What came to them other than by buying it."""
        outcome = self._outcome
        market = self._outcome.market
        lines = []
        if assigned := market.rule("assigned")[i]:
            lines.append(f"You were assigned {join_with_and(assigned)} beforehand, at no cost.")
        team = [market.players[member] for member in self._book.team(i) if member != i]
        if team:
            lines.append(
                f"You get the same as {join_with_and(team)}. You chose together, with the smallest of your budgets."
            )
        if outcome.gifted is not None:
            lines += [self._gift(good) for good in np.flatnonzero(outcome.gifted[i]).tolist()]
        lines += self.surcharges(i)
        least, _, least_credits, _ = self._book.chooser(i, outcome.readings[i]).limits
        held = outcome.allocation[i]
        for good in self._unwanted.get(i, ()):
            needed = market.rule("min_copies")[good]
            reasons = []
            if outcome.allocation[:, good].sum() <= needed:
                reasons.append(f"it needs {count_with_noun(needed, 'person', 'people')}")
            if held.sum() <= least:
                reasons.append(f"you must have {count_with_noun(least, 'good')}")
            elif self._book.credits[held].sum() - self._book.credits[good] < least_credits:
                reasons.append(f"you must have {format_number(market.rule('min_credits')[i])} credits")
            if self._till.prices(i)[good] < 0:
                reasons.append(f"it paid you {self._money(-self._till.prices(i)[good])}")
            lines.append(
                f"You did not ask for {self._goods[good]}, but {join_with_and(reasons) or 'the minimums need it'}."
            )
        if (
            i in self._unwanted
            and outcome.aim.avoids_unwanted
            and not outcome.aim.min_choices
            and not outcome.remarks.unproved
        ):
            lines.append(
                "As few unwanted goods as possible were handed out, and spread as evenly as the rules allow."
            )
        return " ".join(lines)

    def _gift(self, good: int) -> str:
        outcome = self._outcome
        cause = "it would have stayed empty"
        if outcome.allocation[:, good].sum() <= outcome.market.rule("min_copies")[good]:
            cause = "somebody had to have it, and too few bought it"
        return f"You got {self._goods[good]} free of charge, since {cause}."

    def rules_behind(self, i: int, good: int) -> list[str]:
        """The rules that make a good's price differ for player i, if it does."""
        outcome = self._outcome
        if outcome.surcharges is None or not outcome.surcharges[i, good]:
            return []
        team = list(self._book.team(i))
        rules = [
            f"the rule {quota.sentence}"
            for quota in self._book.quotas
            if not quota.private
            and good in quota.goods
            and quota.players[team].any()
            and not quota.players.all()
        ]
        rules += [
            f"the seats that are reserved for {one.cohort}"
            for one in outcome.market.reservations
            if one.good == good and not np.isin(team, one.players).all()
        ]
        return list(dict.fromkeys(rules))

    def surcharges(self, i: int) -> list[str]:
        """A sentence for each rule that makes some of player i's prices differ from the public ones."""
        if self._outcome.surcharges is None:
            return []
        goods: dict[str, list[str]] = {}
        for good in np.flatnonzero(self._outcome.surcharges[i]).tolist():
            goods.setdefault(join_with_and(self.rules_behind(i, good)) or "your rules", []).append(
                self._goods[good]
            )
        return [
            f"Your price for {join_with_and(names, _NAMED)} differs because of {rule}."
            for rule, names in goods.items()
        ]

    def others(self, i: int) -> str:
        """What they would have liked better, and what stood in the way."""
        outcome = self._outcome
        own = self._outcome.standings[i]
        reading = self._outcome.readings[i]
        team = list(self._book.team(i))
        chooser = self._book.joint_chooser(team, [outcome.readings[member] for member in team])
        own = own._replace(value=chooser.reading.value(np.flatnonzero(outcome.allocation[i]).tolist()))
        budget = int(self._budgets[team].min())
        cancelled = [good for good in outcome.cancelled if reading.values.get(self._goods.index(good), 0) > 0]
        lines = []
        for name in cancelled[:_NAMED]:
            lines.append(f"{name} was cancelled {results.why_cancelled(outcome, self._goods.index(name))}.")
        if cancelled:
            chooser = chooser._replace(allowed=chooser.allowed & ~np.isin(self._goods, outcome.cancelled))
        if own.regret:
            cause = f"{results.first_claim(outcome)} came first"
            lines.append(
                f"You could have afforded {self._names(own.better) or 'to take nothing'} instead, but {cause}. "
                f"What you got is {results.shortfall(outcome, i)}."
            )
        elif not own.decided:
            lines.append("There are too many bundles to rule out that you could afford a better one.")
        elif (ideal := chooser.better(own.value, self._free, 0).goods) is None:
            wanted = any(value > 0 for value in reading.values.values())
            if reading.kind != "none":
                lines.append(
                    "Nothing that you may have is better by your answers."
                    if wanted
                    else "You marked nothing as wanted."
                )
        elif outcome.market.max_goods[i] == 1 and len(team) == 1:
            lines.append(self._better_goods(i, chooser))
        else:
            cheapest = self._cheapest_better(i, chooser, own.value, ideal, budget)
            lines.append(
                f"Your best bundle, {self._names(ideal)}, cost "
                f"{self._money(self._cost(i, chooser, ideal))}, and you had {self._money(budget)}."
            )
            if cheapest != ideal:
                lines.append(
                    f"The cheapest one that beats yours, {self._names(cheapest)}, cost "
                    f"{self._money(self._cost(i, chooser, cheapest))}."
                )
        return " ".join(lines)

    def _better_goods(self, i: int, chooser: Chooser) -> str:
        reading = chooser.reading
        value = self._outcome.standings[i].value
        better = [
            good
            for good, worth in reading.values.items()
            if worth > max(value, 0) and chooser.better(value, self._free, 0, [good]).goods
        ]
        better.sort(key=lambda good: (-reading.values[good], self._till.prices(i)[good], self._goods[good]))
        told = [
            f"{self._goods[good]} ({results.ordinal(results.place_of(reading, good))} choice) cost "
            f"{self._money(self._till.prices(i)[good])}"
            for good in better[:_NAMED]
        ]
        rest = ""
        if len(better) > _NAMED:
            cheapest = self._money(self._till.prices(i)[better[_NAMED:]].min())
            rest = f", and {len(better) - _NAMED} more cost at least {cheapest}"
        return f"{join_with_and(told) or 'Anything else cost more'}{rest}. You had {self._money(self._budgets[i])}."

    def _cost(self, i: int, chooser: Chooser, goods: tuple[int, ...]) -> int:
        return int(self._till.prices(i)[[good for good in goods if good not in chooser.assigned]].sum())

    def _cheapest_better(
        self, i: int, chooser: Chooser, value: float, found: tuple[int, ...], too_little: int
    ) -> tuple[int, ...]:
        for step in range(64):
            cost = self._cost(i, chooser, found)
            if cost - too_little <= 1:
                break
            # Halving alone would take twenty steps to confirm what one step at the edge does.
            if step % 2:
                money = cost - 1
            else:
                money = (too_little + cost) // 2
            cheaper = chooser.better(value, self._till.prices(i), money).goods
            if cheaper is None:
                too_little = money
            else:
                found = cheaper
        return found

    def _answer(self, reading: Reading, good: int, place: int | None) -> str:
        if place is None:
            return "-"
        scale = self._outcome.wording.scale or self._outcome.convention.scale
        if reading.kind != "ratings":
            return self._storyteller.choice(place)
        if scale is None:
            return format_number(reading.values[good], 4)
        steps = Scale.parse(scale)
        words = {value: word for word, value in steps.words.items()}
        return words.get(reading.values[good]) or format_number(steps.lowest + reading.values[good], 4)

    def table(self, i: int) -> list[Wish]:
        """The goods that they want or hold, or that would pay them, best first."""
        outcome = self._outcome
        reading = self._outcome.readings[i]
        market = self._outcome.market
        held = outcome.allocation[i]
        allowed = self._book.chooser(i, reading).allowed
        goods = sorted(
            {*reading.places, *np.flatnonzero(held | (allowed & (self._till.prices(i) < 0))).tolist()}
        )
        credits = market.rule("credits")
        say = self._say
        places = reading.places
        rows = []
        for good in sorted(
            goods, key=lambda good: (-reading.values.get(good, 0), self._till.prices(i)[good])
        ):
            clashes = [
                other
                for other in np.flatnonzero(self._book.clash[good]).tolist()
                if other != good and other in goods
            ]
            remarks = []
            if held[good]:
                remarks.append(say("yours") if outcome.paid_for[i, good] else say("yours, free of charge"))
            if self._goods[good] in outcome.cancelled:
                remarks.append(say("cancelled"))
            if not allowed[good]:
                remarks.append(say("closed to you"))
            if rules := self.rules_behind(i, good):
                remarks.append(say("your own price, because of {rules}", rules=join_with_and(rules)))
            if credits[good]:
                remarks.append(say("{number} credits", number=format_number(credits[good])))
            if clashes and market.max_goods[i] > 1:
                remarks.append(
                    say("not with {things}", things=", ".join(self._goods[other] for other in clashes))
                )
            rows.append(
                Wish(
                    self._goods[good],
                    self._answer(reading, good, places.get(good)),
                    format_number(reading.values.get(good, 0), 4),
                    self._storyteller.voice.money(float(outcome.prices_for(i)[good])),
                    "; ".join(remarks),
                    bool(held[good]),
                )
            )
        return rows
