"""Who could fill a gap, and what stops each of them.

A good lacks holders if it is short of its `min_copies`, or of a minimum with a penalty. For each player who does not
hold it, this finds everything that adding it to their bundle would break, while everybody else keeps what they hold.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.model.breach import Breach
from pacmarket.model.hours import credit_unit
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun, join_with_and, quoted


class Candidate(NamedTuple):
    """A player who might fill a gap.

    Attributes:
        player: Their name.
        obstacles: A phrase for each thing that stops them. There may be none, if the aim preferred the penalty.
    """

    player: str
    obstacles: tuple[str, ...]


def candidates_for(outcome: AllocatedOutcome, rulebook: Rulebook, breach: Breach) -> list[Candidate]:
    """Return the players who would count toward a good that lacks holders.

    Those with the fewest obstacles are first.
    """
    market = outcome.market
    good = market.goods.index(breach.good)
    would_count = ~outcome.allocation[:, good]
    for quota in rulebook.quotas:
        if quota.rule is not None and quota.rule.rule == breach.rule and quota.goods.tolist() == [good]:
            would_count &= quota.players
    # A gap is filled at any penalty, so a soft rule stops nobody from filling one.
    harmless = _phrases_of_soft_rules(market) if breach.is_gap else set()
    candidates = []
    for i in np.flatnonzero(would_count).tolist():
        obstacles = dict.fromkeys(_obstacles(outcome, rulebook, i, good))
        candidates.append(
            Candidate(market.players[i], tuple(phrase for phrase in obstacles if phrase not in harmless))
        )
    return sorted(candidates, key=lambda candidate: len(candidate.obstacles))


def _phrases_of_soft_rules(market: Market) -> set[str]:
    """Return the phrases by which `_obstacles` names soft rules, except any that a hard rule shares."""
    hard = {rule.rule for rule in market.stated if rule.penalty is None}
    return {f"the rule {quoted(rule.rule)}" for rule in market.stated if rule.rule not in hard}


def _obstacles(outcome: AllocatedOutcome, rulebook: Rulebook, i: int, good: int) -> Iterator[str]:
    """Yield a phrase for each thing that keeps player i from adding a good to their bundle."""
    market = outcome.market
    reading = outcome.readings[i]
    choices = rulebook.chooser(i, reading)
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    if good in reading.never:
        yield "their `never`"
    elif not choices.allowed[good]:
        yield "it is not open to them"
    clashing = [market.goods[other] for other in held if choices.clash[good, other]]
    if clashing:
        yield f"a clash with {join_with_and(clashing)}"
    if len(held) >= choices.max_goods:
        yield f"their limit of {count_with_noun(choices.max_goods, 'good')}"
    if choices.credits[[*held, good]].sum() > choices.max_credits:
        yield f"their limit on {credit_unit(market)}"
    for sentence in choices.rules_broken_by([*held, good]):
        yield f"the rule {sentence}"

    if outcome.unsold[good] <= 0:
        yield "it has no copy left"
    for quota in rulebook.quotas:
        if quota.players[i] and good in quota.goods and quota.count_in(outcome.allocation) >= quota.high:
            yield f"the rule {quota.sentence}" if quota.sentence else "the limit of its pool"
    teammates = [market.players[member] for member in rulebook.team(i) if member != i]
    if teammates:
        yield f"they must stay with {join_with_and(teammates)}"
