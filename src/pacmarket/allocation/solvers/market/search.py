"""The search for an equilibrium when players take several goods each.

It makes attempts until one has no flaw, which the first usually is. A large market gets only one. If somebody is still
not exact in a small market, an integer program chooses again at the best prices. In a tiny market, one program
chooses the allocation and the prices together.

Where soft rules must be broken is decided first, by an integer program. So is which optional goods run.

Under the aim `wanted`, the market's allocation may have more unwanted goods than are needed. The search then goes on
among the allocations that have the fewest, and prices may not exist at which everybody is exact with one of those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.aims.objective import apply_objective
from pacmarket.allocation.aims.unwanted import burden_of, limit_burden, minimise_unwanted
from pacmarket.allocation.demand.bidders import UNWANTED_ROW, Bidders, Demand
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import with_breaches_fixed
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.evening import even_out
from pacmarket.allocation.solvers.gifts import hand_out
from pacmarket.allocation.solvers.market.attempt import Attempts
from pacmarket.allocation.solvers.market.joint_program import JointProgram
from pacmarket.allocation.solvers.market.reweighting import reweight
from pacmarket.allocation.solvers.market.settling import settle
from pacmarket.allocation.solvers.market.smooth import smooth_prices
from pacmarket.allocation.solvers.price_fit import Priced, price_allocation
from pacmarket.allocation.solvers.swaps import make_swaps
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import progress_part, report_progress


class _Result(NamedTuple):
    """An allocation with prices. The other fields are those of a `Solution`."""

    priced: Priced
    was_short: Bools
    overruled: bool = False
    unproved: tuple[str, ...] = ()


def solve_market(problem: Problem, start: Bools, rng: np.random.Generator) -> Solution:
    """Return an allocation and prices at which as many bidders as possible are exact. `start` keeps the rules."""
    with progress_part(0.0, 0.9):
        result = _find_equilibrium(problem, start, rng)
    priced = result.priced
    running = cancelling.with_decisions_fixed(problem, priced.held)
    unproved = list(result.unproved)
    must_swap = problem.parameters.swaps
    if must_swap or _is_tiny(problem):
        # Unasked, a tiny market gets only the swaps that it can pay for, and nothing is claimed about them.
        remarks = unproved if must_swap else []
        held = make_swaps(running, priced.held, remarks, sparing=problem.aim.avoids_unwanted)
        swapped_running, swapped = _moved_to(problem, priced, held)
        if must_swap or swapped.flaws <= priced.flaws:
            running = swapped_running
            priced = swapped
    running, priced = _moved_to(problem, priced, _most_even(running, priced, rng))
    solution = Solution.from_row_prices(running, priced.held, priced.gifted, priced.prices)
    return solution._replace(overruled=result.overruled, unproved=tuple(unproved), was_short=result.was_short)


def _find_equilibrium(problem: Problem, start: Bools, rng: np.random.Generator) -> _Result:
    """Search under the aim. The prices are those of the constraints that remain once cancellations are fixed."""
    has_optional_goods = bool(problem.shared.optional.any())
    is_rota = problem.has_time_rules and not has_optional_goods
    if problem.soft_constraints or is_rota:
        with progress_part(0.0, 0.5):
            decided = _decide_breaches(problem, start)
        held = decided.allocation()
        search = _find_rota if is_rota else _find_equilibrium
        with progress_part(0.5, 1.0):
            result = search(with_breaches_fixed(problem, held), held, rng)
        return result._replace(unproved=(*decided.unproved, *result.unproved))

    parameters = problem.parameters
    attempts = Attempts(problem, start, rng)
    program = attempts.program
    must_spare = _must_spare(problem)

    # The market's own allocation comes first. It may turn out to be only a first step.
    is_brief = has_optional_goods or (must_spare and len(program.goods) > parameters.small_market_columns)
    with progress_part(0.0, 0.3 if is_brief or _count_attempts(problem) > 1 else 0.9):
        n_rounds = parameters.brief_rounds if is_brief else parameters.num_rounds
        best = attempts.make(attempts.demand.bidders, n_rounds, brief=is_brief)
    was_short = attempts.was_short
    overruled = False
    if must_spare:
        is_start_better = problem.market.has_rota_rules and burden_of(problem, start) < burden_of(
            problem, best.held
        )
        program.start_from(start if is_start_better else best.held)
        minimise_unwanted(program)
        overruled = burden_of(problem, program.allocation()) < burden_of(problem, best.held)

    with progress_part(0.3, 1.0):
        if has_optional_goods:
            # A good that runs may have to pay its last takers, which it could not while its minimum had no price.
            held = cancelling.revive_cancelled(
                problem, attempts.nearest(best.held) if overruled else best.held
            )
            result = _find_equilibrium(cancelling.with_decisions_fixed(problem, held), held, rng)
            return result._replace(
                overruled=overruled or result.overruled, unproved=(*program.unproved, *result.unproved)
            )
        if overruled:
            best = _with_fewest_unwanted(attempts, best)
        else:
            # A brief attempt does not count as one.
            best = _try_again(attempts, best, _count_attempts(problem) - 1 + is_brief)
        if any(best.flaws) and _is_tiny(problem):
            best = _best_of(problem, [best, *_joint_solutions(attempts)])
    # An allocation at which everybody is exact is the market's own, whatever led to it.
    return _Result(best, was_short, overruled and bool(best.inexact), tuple(program.unproved))


def _find_rota(problem: Problem, start: Bools, rng: np.random.Generator) -> _Result:
    """Search a market that has rules about time.

    `start` is best under the aim, and then has the greatest total value.
    """
    attempts = Attempts(problem, start, rng)
    program = attempts.program
    overruled = False
    if _must_spare(problem):
        with progress_part(0.0, 0.2):
            program.minimise(program.cost_of(-problem.rounded_values), problem.parameters.reweighting_work)
        overruled = burden_of(problem, start) < burden_of(problem, program.allocation())
        limit_burden(program, start)
        program.start_from(start)
    with progress_part(0.2, 0.8):
        best = reweight(attempts, is_overruled=overruled)
    if any(best.flaws) and not overruled:
        with progress_part(0.8, 1.0):
            auctioned = attempts.make(attempts.demand.bidders, problem.parameters.brief_rounds, brief=True)
        best = _best_of(problem, [best, auctioned])
    if any(best.flaws) and _is_tiny(problem):
        best = _best_of(problem, [best, *_joint_solutions(attempts)])
    return _Result(best, attempts.was_short, overruled and bool(best.inexact))


def _must_spare(problem: Problem) -> bool:
    """Return whether the aim is to avoid unwanted goods, and anybody could be given one."""
    return problem.aim.avoids_unwanted and bool(problem.burden[problem.candidates].any())


def _decide_breaches(problem: Problem, start: Bools) -> AllocationProgram:
    """Return a program whose last solution breaks the soft rules least, meets the aim, and then suits people best."""
    program = AllocationProgram.starting_from(problem, start)
    apply_objective(program)
    work = None if problem.market.has_rota_rules else problem.parameters.small_work
    program.minimise(program.cost_of(-problem.rounded_values), work)
    return program


def _best_of(problem: Problem, results: list[Priced]) -> Priced:
    """Return the result with the fewest flaws, and of equals the one with the greatest total value."""
    return min(results, key=lambda priced: (priced.flaws, -problem.bundle_values(priced.held).sum()))


def _try_again(attempts: Attempts, best: Priced, n_attempts: int) -> Priced:
    """Make up to so many further attempts while the best result has flaws, and return the best."""
    problem = attempts.program.problem
    for number in range(n_attempts):
        if not any(best.flaws):
            break
        with progress_part(number / n_attempts, (number + 1) / n_attempts):
            priced = attempts.make(attempts.demand.bidders, problem.parameters.num_rounds, number + 1)
        best = _best_of(problem, [best, priced])
    if not best.inexact or _is_tiny(problem):
        return best
    return _best_of(problem, [best, *_settlings(attempts, best.held, best.prices)])


def _with_fewest_unwanted(attempts: Attempts, market: Priced) -> Priced:
    """Go on from the market's result to one of the allocations that the aim allows, and return the best that is found.

    If the aim changes little, it is best to stay near the market's prices. If it changes much, it is better to hold an
    auction in which nobody may ask for more unwanted goods than they have in the nearest of those allocations.
    """
    program = attempts.program
    problem = program.problem
    nearest = attempts.nearest(market.held)
    with progress_part(0.0, 0.5):
        results = list(_settlings(attempts, nearest, market.prices))
    if not results or min(len(priced.inexact) for priced in results) > problem.parameters.many_inexact * len(
        nearest
    ):
        is_unwanted = problem.burden > 0
        weights = is_unwanted[program.bidders, program.goods].astype(np.int64)
        bidders = Bidders.from_program(program).with_row(
            UNWANTED_ROW, weights, (nearest & is_unwanted).sum(axis=1)
        )
        program.start_from(nearest)
        with progress_part(0.5, 1.0):
            results.append(attempts.make(bidders, problem.parameters.brief_rounds))
    return _best_of(problem, results)


def _settlings(attempts: Attempts, held: Bools, prices: Ints) -> Iterator[Priced]:
    """In a small market, choose the allocation again and fit the prices to it in turn, until everybody is exact."""
    program = attempts.program
    parameters = program.problem.parameters
    if len(program.goods) > parameters.small_market_columns:
        return
    for number in range(parameters.max_settlings):
        report_progress("Choosing again", number, parameters.max_settlings)
        priced = attempts.finish(
            settle(program, attempts.demand, held, prices), prices, program.problem.max_fit_rounds
        )
        yield priced
        if not priced.inexact:
            return
        held = priced.held
        prices = priced.prices


def _is_tiny(problem: Problem) -> bool:
    """Return whether a market suits the `JointProgram`."""
    has_no_teams = (problem.shared.size == 1).all()
    return bool(has_no_teams and problem.candidates.sum() <= problem.parameters.tiny_market_columns)


def _count_attempts(problem: Problem) -> int:
    """Return how many attempts a market may get. In a tiny one, the `JointProgram` is of more use than a second."""
    if _is_tiny(problem):
        return 1
    parameters = problem.parameters
    return int(
        np.clip(parameters.attempt_columns // max(problem.candidates.sum(), 1), 1, parameters.max_attempts)
    )


def _joint_solutions(attempts: Attempts) -> Iterator[Priced]:
    """Yield the solutions of the `JointProgram` as it learns of more bundles, until one has no flaw."""
    problem = attempts.program.problem
    joint = JointProgram(attempts.program)
    for _ in range(problem.parameters.max_joint_rounds):
        report_progress("Choosing the allocation and the prices together")
        solution = joint.solve()
        if solution is None:
            return
        held, prices = solution
        priced = attempts.finish(held, prices, problem.parameters.joint_fit_rounds)
        yield priced
        if not any(priced.flaws):
            return
        # The fitted prices often show further bundles, which saves a round.
        for known_prices in (prices, priced.prices):
            for i, bundle in attempts.demand.better_bundles(
                problem.prices_by_kind(known_prices), held
            ).items():
                joint.rule_out(i, bundle)


def _most_even(problem: Problem, priced: Priced, rng: np.random.Generator) -> Bools:
    """Return the most even allocation that is as good for everybody, and that they can pay for at the same prices."""
    prices_by_kind = problem.prices_by_kind(priced.prices)
    held = priced.held
    candidates = problem.candidates
    if np.count_nonzero(candidates) > problem.parameters.exhaustive_tie_columns:
        # Goods that have a price are full, and were already chosen so as to fit.
        candidates = candidates & ((prices_by_kind <= 0)[problem.shared.kind] | (problem.good_values == 0))
    program = AllocationProgram(problem, candidates | held)
    is_paid = ~(priced.gifted | problem.assigned)[program.bidders, program.goods]
    prices = prices_by_kind[problem.shared.kind[program.bidders], program.goods] * is_paid
    costs = program.terms(len(held), (program.bidders, np.arange(len(prices)), prices))
    program.add_rows(costs, high=problem.budgets_at(prices_by_kind))
    if problem.aim.avoids_unwanted and problem.burden[candidates | held].any():
        limit_burden(program, held)
    return even_out(program, held, rng, may_change=is_paid & candidates[program.bidders, program.goods])


def _moved_to(problem: Problem, before: Priced, held: Bools) -> tuple[Problem, Priced]:
    """Carry prices over to another allocation in which the same goods run, and leave no wanted copy empty in it.

    Returns:
        The problem with the cancellations fixed, and the priced allocation. That is `before` if nothing changed.
    """
    running = cancelling.with_decisions_fixed(problem, held)
    prices_by_kind = running.prices_by_kind(before.prices)
    is_cancelled = cancelling.cancelled_goods(problem, held)
    revived = cancelling.revive_cancelled(problem, held)
    if (revived == before.held).all():
        return running, before
    # Handing out copies may let a cancelled good run, and that may free further copies.
    while True:
        running = cancelling.with_decisions_fixed(problem, revived)
        held, _ = hand_out(running, revived, prices_by_kind, sparing=problem.aim.avoids_unwanted)
        revived = cancelling.revive_cancelled(problem, held)
        if (revived == held).all():
            break

    runs_the_same = (cancelling.cancelled_goods(problem, held) == is_cancelled).all()
    has_same_values = (
        problem.integer_bundle_values(held) == problem.integer_bundle_values(before.held)
    ).all()
    if runs_the_same and has_same_values and running.can_pay(prices_by_kind, held & ~before.gifted).all():
        return running, before._replace(held=held, gifted=before.gifted & held)
    program = AllocationProgram(running, running.candidates)
    prices = before.prices
    given = held & (before.gifted | ~before.held)
    if not runs_the_same:
        # A good that runs after all brings a constraint that has no price yet.
        prices = np.round(smooth_prices(running, Bidders.from_program(program))).astype(np.int64)
        given[:] = False
    return running, price_allocation(Demand(program), held, given, prices, problem.max_fit_rounds)
