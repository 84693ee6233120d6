"""Giving free unsold goods to single-minded players who did not get their learned set.

A single-minded player wants one set of goods. Their *learned* set, the intersection of the samples that they value,
contains the true one but may be larger. So the part of it that is still free may be all that they need.

To judge that chance, the true set is guessed many times: each guess is a random part of the learned set that agrees
with the player's answers. Goods then go, greedily, to whoever has the best chance of being satisfied for each good
that they would use up. No proven value changes, so the outcome stays consistent.
"""

import heapq
from typing import NamedTuple, cast

import numpy as np

from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.learner import Task
from pacmarket.model.market import Market
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.single_minded import SingleMinded

# Enough guesses to tell chances apart to about a tenth.
_N_GUESSES = 128
# The size of a guess is geometric with this parameter: half of them have one good, a quarter have two, and so on.
_SIZE_PARAMETER = 0.5
# Guesses are tested against at most this many of the samples that a player found worthless, which bounds the time.
_MAX_WORTHLESS_SAMPLES = 200


class _Claim(NamedTuple):
    """What is known of one unsatisfied player.

    Attributes:
        learned_set: Marks the goods of their learned set.
        guesses: Sets that may be their true one, with a bit for each good.
        max_goods: How many goods they may hold.
    """

    learned_set: Bools
    guesses: Words
    max_goods: int


def give_leftovers_to_unsatisfied_players(
    task: Task, problem: SearchProblem, plan: Plan, rng: np.random.Generator
) -> None:
    """Hand out the plan's free unsold copies, in place, where they are likeliest to complete a true desired set."""
    is_free = (plan.unsold > 0) & (plan.prices == 0)
    if not is_free.any():
        return
    claims = _claims(task, problem, plan, is_free, rng)

    # Merits are negated, since the heap gives its smallest entry first. A sorted list is a heap.
    queue = sorted((-_best_offer(task.market, claim, is_free)[0], i) for i, claim in claims.items())
    while queue:
        negated_merit, i = heapq.heappop(queue)
        merit, goods = _best_offer(task.market, claims[i], is_free)
        if 0 < merit < -negated_merit:
            # Others have taken goods since this player was queued, so somebody else may now come first.
            heapq.heappush(queue, (-merit, i))
        elif merit:
            plan.held[i] |= goods
            plan.unsold[goods] -= 1
            is_free &= plan.unsold > 0


def _claims(
    task: Task, problem: SearchProblem, plan: Plan, is_free: Bools, rng: np.random.Generator
) -> dict[int, _Claim]:
    """Return a claim for each unsatisfied player whose learned set has a free good, by their position in the plan."""
    # All players share one set of random numbers, so that their order does not matter.
    sort_keys = rng.random((_N_GUESSES, len(is_free)))
    sizes = rng.geometric(_SIZE_PARAMETER, (_N_GUESSES, 1))
    rank = task.rank
    claims = {}
    for part in cast(list[SingleMinded], task.evidence.parts):
        for column, i in enumerate(rank[part.panel.players].tolist()):
            if not plan.proven[i] and (part.desired[column] & is_free).any():
                guesses = _guess_true_sets(part, column, sort_keys, sizes)
                may_hold = task.market.room_needed(guesses) <= problem.max_goods[i]
                claims[i] = _Claim(part.desired[column], guesses[may_hold], problem.max_goods[i])
    return claims


def _guess_true_sets(part: SingleMinded, column: int, sort_keys: Floats, sizes: Ints) -> Words:
    """Return random parts of a player's learned set, and the whole of it, except those that their answers rule out.

    Args:
        part: The answers of a group of players.
        column: The player's position in that group.
        sort_keys: A random number for each guess and good. A guess takes the learned goods with the lowest.
        sizes: How many goods each guess takes, as a column.
    """
    learned_set = part.desired[column]
    sort_keys = np.where(learned_set, sort_keys, np.inf)
    last_positions = np.minimum(sizes, learned_set.sum()) - 1
    max_keys = np.take_along_axis(np.sort(sort_keys, axis=1), last_positions, axis=1)
    guesses = np.vstack([pack(sort_keys <= max_keys), pack(learned_set[None, :])])

    # The true set cannot lie inside a sample that the player found worthless.
    panel = part.panel
    worthless = panel.packed[panel.high[:, column] <= part.noise][:_MAX_WORTHLESS_SAMPLES]
    lies_inside = ~(guesses[:, None] & ~worthless).any(axis=2)  # (guesses, worthless samples)
    return np.asarray(guesses[~np.any(lies_inside, axis=1)])


def _best_offer(market: Market, claim: _Claim, is_free: Bools) -> tuple[float, Bools]:
    """Return the merit of an offer to a player, and its goods.

    The offer is all the free goods of their learned set or, if they may not hold all those, the first guess that is
    wholly free. Its merit is the share of the guesses that it satisfies, divided by its size.
    """
    has_taken_good = (claim.guesses & ~pack(is_free[None, :])).any(axis=1)
    satisfied_guesses = claim.guesses[~has_taken_good]
    goods = claim.learned_set & is_free
    if len(satisfied_guesses) and market.room_needed(pack(goods[None, :]))[0] > claim.max_goods:
        satisfied_guesses = satisfied_guesses[:1]
        goods = unpack(satisfied_guesses[0], len(is_free))
    chance = len(satisfied_guesses) / max(len(claim.guesses), 1)
    return chance / max(goods.sum(), 1), goods
