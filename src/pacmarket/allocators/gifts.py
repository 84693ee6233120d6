"""Copies that stay unsold go, free of charge, to players who would rather have them."""

import numpy as np

from pacmarket.allocators.demand import SAME, bar_nothing, value_of
from pacmarket.allocators.exact import give
from pacmarket.allocators.problem import Plan, Problem, spare
from pacmarket.allocators.rationing import Bidders
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.compiled import kernel, widen
from pacmarket.valuations.knapsack import Load, search

_STEPS = 1_000_000
# Envy is worked out for this many of a gift's candidates.
_CANDIDATES = 40
# Added to the worth of a good that has to be in a bundle: more than the rest of it can be worth.
_FORCED = 2.0**10


def hand_out(problem: Problem, plan: Plan, least: Ints) -> Bools:
    """Give until nobody wants an empty copy, and return (players, goods) what is held without paying.

    No good falls below its `least` holders. Each gift raises a value and lowers none, so the giving ends.
    """
    gifted: Bools = plan.gift[:, None] == np.arange(len(least))
    bidders = Bidders.of(problem)
    moved = True
    while moved:
        moved = False
        for good in np.flatnonzero(plan.left[: len(least)] > 0).tolist():
            players = bidders.players[bidders.start[good] : bidders.start[good + 1]]
            while (
                plan.left[good] > 0
                and (offer := _best_offer(problem, plan, least, players, good)) is not None
            ):
                i, bundle = offer
                give(problem, plan, i, bundle)
                gifted[i] &= plan.held[i]
                gifted[i, good] = moved = True
                players = players[players != i]
    return gifted


def beyond_means(held: Bools, gifted: Bools, prices: Ints, budgets: Ints) -> Bools:
    """The gifts, less those that a budget covers after all."""
    gifted = gifted.copy()
    for i in np.flatnonzero(gifted.any(axis=1)):
        for good in sorted(np.flatnonzero(gifted[i]), key=lambda good: prices[good]):
            gifted[i, good] = prices[held[i] & ~gifted[i]].sum() + prices[good] > budgets[i]
    return gifted


def _best_offer(
    problem: Problem, plan: Plan, least: Ints, players: Ints, good: int
) -> tuple[int, Ints] | None:
    """The taker who stirs the least envy among the richer, and leaves no other copy unsold; the richer first."""
    locked = (problem.copies - plan.left)[: len(least)] <= least
    bundles = np.zeros((len(players), len(least)), bool)
    gains = np.zeros(len(players))
    pool_is_full = bool(spare(problem, plan)[good] <= 0)
    _find_gains(problem, plan, players, good, locked, pool_is_full, np.zeros((2, len(least))), gains, bundles)
    takers = np.flatnonzero(gains > SAME)
    if not len(takers):
        return None
    freed = (plan.held[players[takers]] & ~bundles[takers] & (plan.prices > 0)).sum(axis=1)
    offers = []
    for at in np.argsort(freed, kind="stable")[:_CANDIDATES].tolist():
        i = int(players[takers[at]])
        bundle = np.flatnonzero(bundles[takers[at]])
        offers.append(((envy(problem, plan, i, bundle), freed[at], i), bundle))
        if not offers[-1][0][0]:
            break
    (_, _, i), bundle = min(offers, key=lambda offer: offer[0])
    return i, bundle


def envy(problem: Problem, plan: Plan, owner: int, bundle: Ints) -> int:
    """How many richer players would rather have this bundle. Envy beyond any one good counts from anybody."""
    worth = np.maximum(problem.worth[:, bundle], 0.0)
    best = -np.sort(-worth, axis=1) * (np.arange(len(bundle)) < problem.max_goods[:, None])
    excess = best.sum(axis=1) - plan.value
    excess[owner] = 0.0
    return int(np.count_nonzero(excess[:owner] > SAME) + np.count_nonzero(excess - best[:, 0] > SAME))


@kernel
def _find_gains(
    problem: Problem,
    plan: Plan,
    players: Ints,
    gift: int,
    locked: Bools,
    pool_is_full: bool,
    room: Floats,
    gains: Floats,
    bundles: Bools,
) -> None:
    """What each player gains by taking the gift and giving up what they must, and what they then hold."""
    k = len(locked)
    loads = problem.loads
    worth = room[0]
    free = room[1]
    bundle = plan.bundle
    ranked = plan.other_bundle
    barred = plan.barred
    bar_nothing(plan)
    for at in range(len(players)):
        i = widen(players[at])
        size = 0
        forced = 0
        if plan.held[i, gift]:
            continue
        for good in range(k):
            if plan.held[i, good] or good == gift:
                stays = good == gift or locked[good]
                worth[good] = problem.worth[i, good] + _FORCED * stays
                ranked[size] = good
                for place in range(size, 0, -1):
                    if worth[ranked[place]] > worth[ranked[place - 1]]:
                        ranked[place], ranked[place - 1] = ranked[place - 1], ranked[place]
                size = size + 1
                forced = forced + stays
        for given_up in range(size if pool_is_full else 1):
            # A copy of a full pool is to be had only in exchange for another of it.
            other = ranked[given_up]
            if pool_is_full and (problem.pool[other] != problem.pool[gift] or other == gift or locked[other]):
                continue
            barred[other] = pool_is_full
            limits = loads.limits[i]
            pairs = slice(problem.pairs.first[i], problem.pairs.first[i + 1])
            slots = problem.max_goods[i]
            load = Load(
                limits[0],
                loads.credits,
                limits[1],
                limits[2],
                problem.pairs.goods[pairs],
                problem.pairs.worth[pairs],
                0.0,
            )
            count = search(
                worth, ranked[:size], free, 1.0, slots, problem.clashes, barred, load, widen(_STEPS), bundle
            )[0]
            barred[other] = False
            kept = 0
            for good in bundle[:count]:
                kept += good == gift or locked[good]
            gain = value_of(problem, i, bundle[:count]) - plan.value[i]
            if kept == forced and gain > gains[at]:
                gains[at] = gain
                for good in ranked[:size]:
                    bundles[at, good] = False
                for good in bundle[:count]:
                    bundles[at, good] = True
