"""The search for a plan that is consistent with the samples, and close to an equilibrium of the estimated values.

A plan is an allocation with prices. Its score weighs the players' estimated regret against their welfare, and lower
is better. The basic move is a *descent*: a tâtonnement, in which prices follow excess demand, run with ever smaller
steps. After each step size, its prices are repaired into a consistent plan and scored. The search keeps a *shortlist*
of the best few plans, and tries in turn:

1. a descent on the estimates;
2. descents on the estimates less shadow prices, which steer players to the goods that others want less;
3. if players often like goods equally, plans in which they leave contested goods to others;
4. random price cuts on unsold goods;
5. swaps of goods between two players.

Effort is bounded by *work*, a count of elementary steps, and never by the clock. So the same input and seed give the
same result on every machine.
"""

from collections.abc import Iterable

import numpy as np

from pacmarket.equilibrium.matching import match
from pacmarket.learning.certified.plan import Plan, assign_bundle, set_price
from pacmarket.learning.certified.proven_bids import ProvenBids
from pacmarket.learning.certified.repair import improve, plan_from_prices, repair
from pacmarket.learning.certified.score import ScoredPlan, best_of, score_plan
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.certified.shadow_prices import revalue, shadow_prices, subtract_from_values
from pacmarket.learning.certified.tatonnement import Tatonnement, picking_prices
from pacmarket.learning.certified.trade import trade
from pacmarket.util import tolerance
from pacmarket.util.progress import report_progress

# Each plan on the shortlist later costs several linear programs to price.
_SHORTLIST_LENGTH = 3

# The work that any market may take, which is a fraction of a second when compiled. Larger markets get more.
_BASE_WORK = 100_000_000
_WORK_PER_PLAYER_AND_GOOD = 1000
_WORK_PER_ANSWER = 100
# An equilibrium of the estimates alone is only a hint for other steps, so it gets a fifth of the base.
_WORK_FOR_ESTIMATES_ALONE = 20_000_000

# A descent shrinks its step, which is a share of a price, from the first of these to the last in so many stages.
_FIRST_STEP = 0.05
_LAST_STEP = 0.001
_NUM_STEP_SIZES = 24
# The rounds of tâtonnement at each step size. Large markets get fewer, to stay within their work.
_MAX_ROUNDS = 16
_MIN_ROUNDS = 2
# With more players than this, the plans from coarse steps never win, and they are the slowest to repair.
_LARGE_MARKET = 2000
# So a large market makes plans only at steps up to this size.
_FINE_STEP = 0.005
# A descent with work to spare starts again, up to this many times in all. Further starts seldom score better.
_MAX_STARTS = 4
# It starts from the best prices so far, each multiplied by a random factor in this range, rounded to these decimals.
_RESTART_FACTORS = (0.9, 1.1)
_RESTART_DECIMALS = 6

# How much of the shadow prices to subtract. More gains welfare and costs regret, so several shares are tried.
_SHADOW_SHARES = (0.5, 0.75, 0.9)
# Bounds the price cuts in a market that is too small to run out of work.
_MAX_PRICE_CUTS = 150

# Estimates within this share of each other are a tie.
_TIE_TOLERANCE = 2e-4
# The value lost for each unit of money when ties are broken by price. It has to outweigh that tolerance.
_TIE_BREAK = 10 * _TIE_TOLERANCE
# Ties count only among this many of a player's best goods. Those further down do not affect what they get.
_TOP_GOODS = 10
# Ties are worth a stage of their own if more than this share of the players have one.
_COMMON_SHARE = 0.2
# With no more players than this, one tie is enough.
_FEW_PLAYERS = 10


def search(problem: SearchProblem, rng: np.random.Generator, starts: Iterable[Plan] = ()) -> list[ScoredPlan]:
    """Return a few consistent plans with different allocations, best first.

    Args:
        problem: The market, the samples and the estimates.
        rng: Decides the restarts and the price cuts.
        starts: Consistent plans from elsewhere, which compete with those of the first descent.
    """
    work = (
        _BASE_WORK
        + _WORK_PER_PLAYER_AND_GOOD * problem.worth.size
        + _WORK_PER_ANSWER * len(problem.samples.value)
    )
    n_descents = 1 + len(_SHADOW_SHARES)
    work_per_descent = work / n_descents

    report_progress("Searching for prices", 0, n_descents)
    shortlist = _descend(problem, problem, [], rng, work_per_descent)
    for plan in starts:
        shortlist = _add_to_shortlist(shortlist, score_plan(problem, plan))

    shadow = shadow_prices(problem, shortlist[0].plan)
    if shadow.any():
        for n_done, share in enumerate(_SHADOW_SHARES, 1):
            report_progress("Searching for prices", n_done, n_descents)
            guide = subtract_from_values(problem, share * shadow)
            shortlist = _descend(problem, guide, shortlist, rng, work_per_descent)

    if _ties_are_common(problem):
        shortlist = _break_ties(problem, shortlist, rng, work_per_descent)

    # Price cuts and swaps each get half as much work again.
    shortlist = _add_to_shortlist(shortlist, _cut_prices(problem, shortlist[0], rng, work / 2))
    for candidate in list(shortlist):
        traded = trade(problem, candidate.plan, work / 2 / _SHORTLIST_LENGTH)
        shortlist = _add_to_shortlist(shortlist, score_plan(problem, traded))
    return shortlist


def equilibrium_of_estimates(problem: SearchProblem, rng: np.random.Generator) -> Plan:
    """Return a plan that is close to an equilibrium of the estimates alone. It may be inconsistent with the samples."""
    without_proofs = problem._replace(
        samples=ValuedSamples.empty(*problem.worth.shape), floors=np.zeros_like(problem.floors)
    )
    return _descend(without_proofs, without_proofs, [], rng, _WORK_FOR_ESTIMATES_ALONE)[0].plan


def _descend(
    problem: SearchProblem,
    guide: SearchProblem,
    shortlist: list[ScoredPlan],
    rng: np.random.Generator,
    max_work: float,
) -> list[ScoredPlan]:
    """Run a descent, and return the shortlist with the plans that it met.

    Args:
        problem: The problem by whose estimates the plans are scored.
        guide: The problem by whose estimates the players choose. It is `problem`, or a variant of it.
        shortlist: The best plans so far.
        rng: Decides the restarts.
        max_work: About how much work to spend.
    """
    n_players = len(guide.budgets)
    start_prices = picking_prices(guide, guide.max_counted)
    # The step of 0 at the front makes a plan from the starting prices themselves.
    steps = (0.0, *np.geomspace(_FIRST_STEP, _LAST_STEP, _NUM_STEP_SIZES))
    total_work = 0
    for _ in range(_MAX_STARTS):
        auction = Tatonnement(guide, ProvenBids(guide), start_prices)
        rounds = _MAX_ROUNDS
        for step in steps:
            prices = auction.run(step, rounds) if step else start_prices
            if n_players > _LARGE_MARKET and step > _FINE_STEP:
                continue
            plan = plan_from_prices(guide, prices)
            by_guide = score_plan(guide, plan)
            by_problem = by_guide if guide is problem else score_plan(problem, revalue(problem, plan))
            shortlist = _add_to_shortlist(shortlist, by_problem)

            # The starting prices can be an equilibrium that wastes a tie, which is what a tie-break is there to cure.
            tie_break_untried = guide.tie_break and not step
            if _is_equilibrium(by_guide) and not tie_break_untried:
                return shortlist

            # However large the market, every step size gets its turn. It is the rounds that shrink to fit the work.
            step_work = auction.work + int(plan.work[0])
            rounds = int(np.clip(rounds * max_work / _NUM_STEP_SIZES / step_work, _MIN_ROUNDS, _MAX_ROUNDS))
            total_work += step_work
        if total_work >= max_work / 2 or guide.tie_break:
            break
        factors = np.round(rng.uniform(*_RESTART_FACTORS, len(start_prices)), _RESTART_DECIMALS)
        start_prices = shortlist[0].plan.prices * factors
    return shortlist


def _ties_are_common(problem: SearchProblem) -> bool:
    """Return whether it is usual for a player to like two of their best goods equally."""
    top_values = np.take_along_axis(problem.worth, problem.ranked[:, :_TOP_GOODS], axis=1)
    has_tie = (top_values[:, 1:] > top_values[:, :-1] * (1 - _TIE_TOLERANCE)).any(axis=1)
    if len(has_tie) <= _FEW_PLAYERS:
        return bool(has_tie.any())
    return bool(has_tie.sum() > _COMMON_SHARE * len(has_tie))


def _break_ties(
    problem: SearchProblem, shortlist: list[ScoredPlan], rng: np.random.Generator, max_work: float
) -> list[ScoredPlan]:
    """Return the shortlist with plans in which indifferent players leave contested goods to those who care."""
    wants_several_goods = np.minimum(problem.max_goods, problem.max_counted) > 1
    if wants_several_goods.any():
        prefers_cheaper = problem._replace(tie_break=_TIE_BREAK)
        return _descend(problem, prefers_cheaper, shortlist, rng, max_work)
    return _add_to_shortlist(shortlist, score_plan(problem, _plan_by_matching(problem)))


def _plan_by_matching(problem: SearchProblem) -> Plan:
    """Return a consistent plan for players who want one good each, from a matching that wastes no tie."""
    no_pools = np.full(len(problem.copies), -1)
    goods, first_refused = match(problem, no_pools, _TIE_TOLERANCE)
    # A good costs just more than the budget of the first player who was refused it. It is free if nobody was.
    beyond_refused = problem.budgets[first_refused] * (1 + 2 * tolerance.MARGIN)
    prices = np.where(first_refused >= 0, beyond_refused, 0.0)
    plan = Plan.empty(problem, prices)
    for i in np.flatnonzero((goods >= 0) & (prices[goods] <= problem.budgets)).tolist():
        assign_bundle(plan, i, goods[[i]], problem.worth[i, goods[i]], problem.floors[i, goods[i]])
    repair(problem, plan)
    improve(problem, plan)
    return revalue(problem, plan)


def _cut_prices(
    problem: SearchProblem, best: ScoredPlan, rng: np.random.Generator, max_work: float
) -> ScoredPlan:
    """Return the best plan found by cutting the price of one unsold good at a time, and repairing the result."""
    work = 0
    for _ in range(_MAX_PRICE_CUTS):
        plan = best.plan.copy()
        uncleared = np.flatnonzero(plan.uncleared)
        if not len(uncleared) or work > max_work:
            break
        good = rng.choice(uncleared)
        # Squaring makes small cuts likelier than large ones.
        cut = rng.random() ** 2
        plan.work[0] = 0
        set_price(plan, good, plan.prices[good] * (1 - cut))
        repair(problem, plan)
        improve(problem, plan)
        best = best_of(best, score_plan(problem, plan))
        work += plan.work[0]
    return best


def _is_equilibrium(candidate: ScoredPlan) -> bool:
    """Return whether nobody has any estimated regret, and every good with unsold copies is free."""
    return candidate.regret == 0 and not candidate.plan.uncleared.any()


def _add_to_shortlist(shortlist: list[ScoredPlan], newcomer: ScoredPlan) -> list[ScoredPlan]:
    """Return the best few of these plans, best first. Of plans with the same allocation, only the best stays."""
    distinct: list[ScoredPlan] = []
    for candidate in sorted([*shortlist, newcomer], key=lambda candidate: candidate.score):
        if not any(np.array_equal(candidate.plan.held, better.plan.held) for better in distinct):
            distinct.append(candidate)
    return distinct[:_SHORTLIST_LENGTH]
