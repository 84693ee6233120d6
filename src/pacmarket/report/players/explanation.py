"""An outcome from one player's side, in plain words."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pacmarket.audit.preferred import preferred_samples
from pacmarket.engine.packed_bundles import unpack
from pacmarket.model.guarantee import Guarantee, Proof, Term
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, Preferred, require_organisers_copy
from pacmarket.model.samples import Samples, require_samples
from pacmarket.report.players.affordability import Narrator
from pacmarket.report.players.story import Story, Storyteller
from pacmarket.util import tolerance
from pacmarket.util.names import count_with_noun, format_bundle, join_with_and, printable
from pacmarket.util.numbers import format_number
from pacmarket.util.progress import with_progress
from pacmarket.valuations.panels import panels_of


class Missed(NamedTuple):
    """A sample that the player values above their proven value."""

    goods: tuple[str, ...]
    value: float
    price: float
    over_budget: float  # 0 or less if within reach: a held-out sample, or an inconsistent outcome

    @property
    def verdict(self) -> str:
        """Why the bundle was out of reach, or that it was not."""
        if math.isinf(self.price):
            return "has a burnt good, which nobody can buy"
        if self.over_budget <= 0:
            return f"costs {format_number(self.price)}, which is within the budget"
        return f"costs {format_number(self.price)}, which is {format_number(self.over_budget, 4)} over the budget"


@dataclass(frozen=True, repr=False)
class Explanation:
    player: str
    goods: tuple[str, ...]
    paid: float
    proven_value: float
    got: str
    why: str
    others: str
    missed: tuple[Missed, ...]
    details: str = ""  # after `allocate`: what they paid, and what was out of their reach

    def __repr__(self) -> str:
        paragraphs = [
            textwrap.fill(printable(text), 100, break_on_hyphens=False)
            for text in (self.got, self.why, self.others)
        ]
        lines = [
            f"  - {format_bundle(one.goods)}, valued at {format_number(one.value)}, {one.verdict}."
            for one in self.missed
        ]
        if self.got.startswith(f"{self.player} gets "):
            heading = []
        else:
            heading = [f"{printable(self.player)}:"]
        if self.details:
            lines += [
                "",
                textwrap.fill(printable(self.details), 100, initial_indent="  ", subsequent_indent="  "),
            ]
        return "\n".join([*heading, *filter(None, paragraphs), *lines])


def explain(outcome: Outcome, player: str | int, samples: Samples | None = None) -> Explanation:
    """What the player got and paid, why it is worth its proven value, and what was out of reach.

    After `allocate` it speaks of their own wishes instead. An outcome of `learn` keeps the 40
    cheapest bundles that each player liked better. Give the `samples` to list all.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        player: a name or a position.
        samples: after `learn`, those to list the preferred bundles from.
    """
    require_organisers_copy(outcome)
    i = outcome.market.player_names.position(player, "player")
    preferred = outcome.preferred
    if isinstance(outcome, AllocatedOutcome):
        return next(explain_all(outcome, [i]))
    if samples is not None:
        samples = require_samples(samples, outcome.market)
        own = samples.take(samples.answers_of(i)[0])
        preferred = preferred_samples(
            outcome, [panel.only(i) for panel in panels_of(own) if i in panel.players], len(own)
        )
    return _explain(outcome, i, preferred)


def explain_all(outcome: Outcome, players: Sequence[int] | None = None) -> Iterator[Explanation]:
    """The explanations of these players, or of everybody."""
    require_organisers_copy(outcome)
    chosen = with_progress("Explaining", range(outcome.market.n_players) if players is None else players)
    if not isinstance(outcome, AllocatedOutcome):
        yield from (_explain(outcome, i, outcome.preferred) for i in chosen)
        return
    storyteller = Storyteller(outcome)
    narrator = Narrator(outcome, storyteller)
    for i in chosen:
        yield explained(outcome, i, storyteller.story(i), narrator)


def explained(outcome: AllocatedOutcome, i: int, story: Story, narrator: Narrator) -> Explanation:
    """A player's story, with the account of their money."""
    market = outcome.market
    return Explanation(
        player=market.players[i],
        goods=market.named(outcome.allocation[i]),
        paid=float(outcome.spent[i]),
        proven_value=0.0,
        got=story.got,
        why=f"{story.change} {story.why}".strip(),
        others=story.next,
        missed=(),
        details=narrator.account(i),
    )


def _explain(outcome: Outcome, i: int, preferred: Preferred | None) -> Explanation:
    market = outcome.market
    budget = float(outcome.budgets[i])
    paid = float(outcome.spent[i])
    player = market.players[i]
    goods = market.named(outcome.allocation[i])
    proven = float(outcome.proven_values[i])
    priced = [
        f"{good} (price {format_number(price)})"
        for good, price in zip(goods, outcome.prices[outcome.allocation[i]], strict=True)
    ]
    got = (
        f"{player} gets {join_with_and(priced) or 'nothing'}, "
        f"and pays {format_number(paid)} of a budget of {format_number(budget)}."
    )
    if budget > market.budgets[i]:
        got += f" The lottery among equal budgets raised it from {format_number(market.budgets[i])}."

    why = ""
    if goods and not proven:
        why = "Their answers prove no value for what they get, so it counts as 0, the safe assumption."
    elif goods:
        why = f"What they get is worth at least {format_number(proven)} to them"
        why += f": {_reason(outcome.proofs[i], market, goods, outcome.valuation)}." if outcome.proofs else "."
        if outcome.noise:
            why += f" This allows for each answer being off by {format_number(outcome.noise)}."

    missed = []
    others = ""
    if preferred is not None:
        first, last = np.searchsorted(preferred.players, [i, i + 1])
        for bundle, value in zip(
            unpack(preferred.packed[first:last], market.n_goods), preferred.values[first:last], strict=True
        ):
            price = float(outcome.prices[bundle].sum())
            if tolerance.affordable(price, budget):
                over = min(price - budget, 0.0)
            else:
                over = price - budget
            missed.append(Missed(market.named(bundle), float(value), price, over))
        others = _others(int(preferred.counts[i]), missed, proven + outcome.noise, outcome.guarantee)
    return Explanation(player, goods, paid, proven, got, why, others, tuple(missed))


def _others(count: int, missed: list[Missed], threshold: float, guarantee: Guarantee | None) -> str:
    if not count:
        return f"Of the bundles that they valued and may hold, none is above {format_number(threshold)}."
    text = (
        f"They valued {count_with_noun(count, 'bundle')} that they may hold above {format_number(threshold)}"
    )
    if all(one.over_budget > 0 for one in missed):
        text += ", and it is out of reach" if count == 1 else ", and all are out of reach"
    elif guarantee and guarantee.held_out and not guarantee.learned.violations:
        text += ". Consistency does not cover held-out answers, so not all are out of reach"
    return text + (f". The cheapest {len(missed)}:" if len(missed) < count else ":")


# What each rule of proof says. `first` and `second` are its terms, and `goods` the first one's goods.
_REASONS = {
    "inside": "they valued {first}, and hold all of that",
    "carrier": "they valued {first}, and hold every good in it that their other answers allow to be its best",
    "distinct": "one good is the best in all their samples worth that much, and it has to be in {goods}",
    "desired": "every bundle that they value contains {goods}, and they hold all of that",
    "goods": "their answers imply that {floors}",
    "cover": "they valued {first}, and the part of it that they lack lies within {second}",
    "ceilings": "they valued {first}, and of the goods in it that they lack, {ceilings}",
    "remainder": "taking smaller samples out of larger ones leaves {every} or more",
    "floor": "their best good is worth at least their top_value_floor, and has to be in {goods}",
    "combination": "values add up, and this bundle covers what is left of {arithmetic}",
}


def _reason(proof: Proof, market: Market, held: tuple[str, ...], valuation: str) -> str:
    terms = proof.terms
    if not terms or proof.rule not in _REASONS:
        return f"no {valuation} values that agree with all their answers put it lower"
    if proof.rule == "inside" and len(terms[0].goods) == len(held):
        return f"they valued this very bundle at {format_number(terms[0].value)}"

    def goods(term: Term) -> str:
        return format_bundle(market.goods[good] for good in term.goods)

    def stated(term: Term) -> str:
        return f"{goods(term)} at {format_number(term.value)}"

    def each(some: tuple[Term, ...], bound: str) -> str:
        return join_with_and(
            [f"{market.goods[term.goods[0]]} is worth {bound} {format_number(term.value)}" for term in some]
        )

    def step(term: Term) -> str:
        times = ""
        if not math.isclose(abs(term.weight), 1):
            times = f"{format_number(abs(term.weight), 3)} times "
        return f"{'plus' if term.weight > 0 else 'minus'} {times}{stated(term)}"

    floors = each(terms, "at least")
    if len(terms) > 1:
        floors += ", and values add up"
    return _REASONS[proof.rule].format(
        first=stated(terms[0]),
        second=f"{goods(terms[-1])}, which they valued at only {format_number(terms[-1].value)}",
        goods=goods(terms[0]),
        floors=floors,
        ceilings=each(terms[1:], "at most"),
        every=join_with_and([stated(term) for term in terms]),
        arithmetic=", ".join(map(step, sorted(terms, key=lambda term: term.weight < 0))).removeprefix(
            "plus "
        ),
    )
