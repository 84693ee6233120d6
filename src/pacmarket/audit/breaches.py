"""Finds the breaches of an allocation: its gaps, and each place where it breaks a soft rule.

They follow from who holds what, and need nobody's answers. The list is in an order that does not depend on the order of
the players or the goods, with the gaps first.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pacmarket.audit.clauses import Clause
from pacmarket.audit.rulebook import Quota, Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.breach import GAP, Breach
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.stated_rules import RUNS, StatedRule
from pacmarket.model.timetable import day_name, parse_days, parse_time

# Amounts and penalties are rounded to this many decimals, so that 20 minutes are the same on every machine.
_DECIMALS = 6


def find_breaches(outcome: AllocatedOutcome) -> tuple[Breach, ...]:
    """Return the gaps, and then the breaches of soft rules in the order of the rules."""
    market = outcome.market
    breaches = list(_gaps(outcome)) if outcome.aim.allow_gaps else []
    soft_rules = [rule for rule in market.stated if rule.penalty is not None]
    if not soft_rules:
        return tuple(breaches)
    # This rulebook has the limits as they were stated.
    rulebook = Rulebook(market, last_rota=outcome.aim.last_rota)
    found = [*_broken_quotas(outcome, rulebook.quotas)]
    for i in market.name_order[0].tolist():
        held = set(np.flatnonzero(outcome.allocation[i]).tolist())
        soft_clauses = [clause for clause in rulebook.clauses_of(i) if clause.rule.penalty is not None]
        found += _broken_clauses(market, market.players[i], held, soft_clauses)
    # Too few holders are the most urgent.
    return (*breaches, *sorted(found, key=lambda breach: not breach.lacks_holders))


def misstated_breaches(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """Yield a violation for each breach that the outcome hides, and for each that it lists wrongly."""
    true_breaches = find_breaches(outcome)
    for breach in true_breaches:
        if breach not in outcome.breaches:
            yield Violation(
                "breach", f"The outcome does not list this breach: {breach}", breach.player or None
            )
    for breach in outcome.breaches:
        if breach not in true_breaches:
            yield Violation(
                "breach", f"The outcome lists a breach that is not so: {breach}", breach.player or None
            )


def _in_order_of_time(market: Market, goods: Iterable[int]) -> list[int]:
    def start(good: int) -> tuple[list[int], tuple[int, ...], str]:
        return (
            parse_days(market.rule("days")[good]),
            parse_time(market.rule("time")[good]) or (),
            market.goods[good],
        )

    return sorted(goods, key=start)


def _gaps(outcome: AllocatedOutcome) -> Iterator[Breach]:
    """Yield a gap for each good that has fewer holders than its `min_copies`, unless it is closed or optional."""
    market = outcome.market
    needed = np.where((market.copies > 0) & ~np.array(market.rule("optional")), market.rule("min_copies"), 0)
    missing = needed - outcome.allocation.sum(axis=0)
    for good in _in_order_of_time(market, np.flatnonzero(missing > 0).tolist()):
        yield Breach(GAP, int(missing[good]), int(needed[good]), is_short=True, good=market.goods[good])


def _breach_of(rule: StatedRule, amount: float, *, is_short: bool) -> Breach:
    limit = rule.min if is_short else rule.max
    assert limit is not None
    assert rule.penalty is not None
    unit = "pairs" if rule.then and not rule.count else rule.count
    penalty = round(rule.penalty * amount, _DECIMALS)
    return Breach(rule.rule, round(amount, _DECIMALS), limit, is_short, unit, penalty=penalty)


def _broken_quotas(outcome: AllocatedOutcome, quotas: Iterable[Quota]) -> list[Breach]:
    """Return the breaches of the soft rules that count several players together, in the order of time."""
    market = outcome.market
    breaches_by_good: dict[int, list[Breach]] = {}
    totals = []
    for quota in quotas:
        rule = quota.rule
        count = quota.count_in(outcome.allocation)
        if rule is None or rule.penalty is None or quota.low <= count <= quota.high:
            continue
        breach = _breach_of(rule, max(quota.low - count, count - quota.high), is_short=count < quota.low)
        if rule.per == "good":
            good = int(quota.goods[0])
            breaches_by_good.setdefault(good, []).append(breach._replace(good=market.goods[good]))
        else:
            is_held = outcome.allocation[quota.players][:, quota.goods].any(axis=0)
            goods = tuple(
                market.goods[good] for good in _in_order_of_time(market, quota.goods[is_held].tolist())
            )
            first_day = "" if quota.first_day is None else day_name(quota.first_day)
            totals.append(breach._replace(goods=goods, first_day=first_day))
    by_good = [
        breach for good in _in_order_of_time(market, breaches_by_good) for breach in breaches_by_good[good]
    ]
    return by_good + totals


def _broken_clauses(
    market: Market, player: str, held: set[int], clauses: Iterable[Clause]
) -> Iterator[Breach]:
    """Yield one player's breaches. The overlapping patterns of one long run make one breach."""
    # Each entry is the clauses of one breach.
    groups: list[list[Clause]] = []
    broken = [clause for clause in clauses if not clause.is_met_by(held)]
    broken.sort(
        key=lambda clause: (market.stated.index(clause.rule), clause.is_about_min, clause.first_day or 0)
    )
    for clause in broken:
        if groups and _continues_run(groups[-1][-1], clause):
            groups[-1].append(clause)
        else:
            groups.append([clause])

    for group in groups:
        first = group[0]
        total = first.total(held)
        amount = len(group) * max(first.low - total, total - first.high) * first.units
        met = [condition for clause in group for condition in clause.conditions if condition.is_met_by(held)]
        goods = _in_order_of_time(market, {good for condition in met for good in condition.goods & held})
        yield _breach_of(first.rule, amount, is_short=first.is_about_min or total < first.low)._replace(
            player=player,
            first_day="" if first.first_day is None else day_name(first.first_day),
            goods=tuple(market.goods[good] for good in goods),
        )


def _continues_run(earlier: Clause, clause: Clause) -> bool:
    """Return whether two broken clauses are about the same run that is too long, one day apart."""
    is_long_run = clause.rule.count in RUNS and not clause.is_about_min and not earlier.is_about_min
    return is_long_run and clause.rule is earlier.rule and (earlier.first_day or 0) + 1 == clause.first_day
