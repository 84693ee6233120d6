"""Estimating each player's values from their answers, to steer the search of the `certified` method.

Every estimate has the same form: a bundle is worth the sum of its `max_counted` best goods, where only the best good
of each group of substitutes counts. One good counted gives unit-demand values, all goods counted gives additive
ones, and the numbers between give submodular ones. Monotone players may also get extra values for pairs of goods.

This module chooses how to fit that form to the declared class and the samples at hand. No guarantee rests on the
result. Values are rounded to a few bits along the way, so that a change of units does not change the outcome.

A panel is a group of players who valued the same bundles. A good's floor is a proven lower bound on its value.
"""

from typing import NamedTuple, cast

import numpy as np

from pacmarket.engine.packed_bundles import bundle_sizes
from pacmarket.learning.estimates.censored_normal import estimate_unit_demand
from pacmarket.learning.estimates.pair_values import ExtraValues, estimate_pairs
from pacmarket.learning.estimates.regression import Observations
from pacmarket.learning.estimates.regression_estimate import estimate_by_regression
from pacmarket.learning.estimates.single_goods import are_mostly_single_goods, infer_how_goods_combine
from pacmarket.learning.estimates.unsampled_goods import interest_in_unsampled_goods
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.panels import Panel
from pacmarket.valuations.unit_demand import UnitDemand

# Equal estimates would make whole crowds switch goods at one price, so each is raised by a random share up to this.
JITTER = 1e-5
# Estimates keep this many bits, which is far more than they are accurate to.
ESTIMATE_BITS = 20
# An estimate below this share of a player's best is rounding, and would only lengthen their list of goods.
_NEGLIGIBLE_SHARE = 1e-3
# A regression gives no error bars, so its optimistic value is simply this multiple of its estimate.
_OPTIMISM = 1.5
# More samples only slow a fit down, so it uses at most the larger of these two numbers.
_FIT_SAMPLES = 1000
_FIT_SAMPLES_PER_GOOD = 20
# With more samples of several goods than this for each good, answers do not look unit-demand by chance.
_CONVINCING_SAMPLES_PER_GOOD = 3


class Estimate(NamedTuple):
    """A guess at every player's valuation. Players are in the market's order.

    Attributes:
        worth: Each good's estimated value in units of `scale`, with shape (players, goods).
        optimistic: What each good may be worth if that guess is too low, in the same form. It decides who gets
            the goods that are left over.
        reach: How many of a bundle's goods count towards its value, for each player.
        substitute_group: A label for each good. Goods with the same label are substitutes for everybody.
        scale: The largest answer that anybody gave, or 1 if that is 0.
        pairs: Each player's extra values for pairs of goods. The list is empty if pairs were not looked for.
    """

    worth: Floats
    optimistic: Floats
    reach: Ints
    substitute_group: Ints
    scale: float
    pairs: list[ExtraValues]


def estimate_values(
    evidence: Evidence, budgets: Floats, floors: Floats, rng: np.random.Generator
) -> Estimate:
    """Return an estimate of every player's valuation.

    Args:
        evidence: The samples and the declared class.
        budgets: Each player's budget. Players are handled richest first, whatever their order in the market.
        floors: The proven lower bound on each good, with shape (players, goods). Estimates are raised to it.
        rng: Shuffles the samples and breaks ties.
    """
    n_players, n_goods = floors.shape
    rank = np.argsort(np.argsort(-budgets, kind="stable"))
    panels = sorted((part.panel for part in evidence.parts), key=lambda panel: rank[panel.players].min())
    scale = max(float(panel.largest.max()) for panel in panels) or 1.0

    is_unit_demand = evidence.parts[0].max_counted_options == (1,)
    if is_unit_demand:
        parts = cast(list[UnitDemand], evidence.parts)
        values, optimistic = estimate_unit_demand(parts, (n_players, n_goods), scale)
        estimate = Estimate(values, optimistic, np.ones(n_players, np.int64), np.arange(n_goods), scale, [])
    else:
        observations = [_draw_observations(panel, rank, scale, rng) for panel in panels if len(panel)]
        estimate = _estimate_sums(evidence, observations, budgets, floors, scale)

    interest = _interest(evidence, panels)
    values = tolerance.round_to_bits(np.maximum(estimate.worth * interest, floors / scale), ESTIMATE_BITS)
    is_negligible = values < _NEGLIGIBLE_SHARE * values.max(axis=1, keepdims=True)
    values[is_negligible & (floors == 0)] = 0.0
    values *= 1 + JITTER * rng.random((n_players, n_goods))[rank]
    optimistic = tolerance.round_to_bits(estimate.optimistic * interest, ESTIMATE_BITS)
    return estimate._replace(worth=values, optimistic=optimistic)


def _draw_observations(panel: Panel, rank: Ints, scale: float, rng: np.random.Generator) -> Observations:
    """Return as many of a panel's samples as a fit can use, in random order, with the richest player first.

    Samples of a single good say most, so they are the last to be left out.
    """
    max_samples = max(_FIT_SAMPLES, _FIT_SAMPLES_PER_GOOD * int(panel.is_sampled.sum()))
    shuffled = rng.permutation(len(panel))
    single_goods_first = np.argsort(bundle_sizes(panel.packed[shuffled]) > 1, kind="stable")
    rows = shuffled[np.sort(single_goods_first[:max_samples])]
    return Observations.from_panel(panel, rows, scale).select_players(np.argsort(rank[panel.players]))


def _estimate_sums(
    evidence: Evidence, observations: list[Observations], budgets: Floats, floors: Floats, scale: float
) -> Estimate:
    """Return the estimate for a class in which several goods may count: a regression, improved where possible."""
    valuation_class = evidence.parts[0]
    values, max_counted, substitute_group = estimate_by_regression(evidence, observations)
    estimate = Estimate(values, _OPTIMISM * values, max_counted, substitute_group, scale, [])

    if valuation_class.is_additive:
        # Where the samples determine a good's value, its floor is that value.
        for part in evidence.parts:
            cells = np.ix_(part.panel.players, part.is_determined)
            estimate.worth[cells] = floors[cells] / scale
        return estimate
    if are_mostly_single_goods(observations):
        return _adapt_to_single_goods(estimate, evidence, observations, budgets, floors)

    _refit_unit_demand_players(estimate, evidence)
    has_substitutes = len(set(substitute_group.tolist())) < len(substitute_group)
    if valuation_class.has_complements and not has_substitutes:
        return _add_pairs(estimate, observations)
    return estimate


def _adapt_to_single_goods(
    estimate: Estimate, evidence: Evidence, observations: list[Observations], budgets: Floats, floors: Floats
) -> Estimate:
    """Return the estimate for samples that show what each good is worth, but hardly how goods combine."""
    n_players, n_goods = floors.shape
    values = estimate.worth
    substitute_group = estimate.substitute_group
    # Unless some bundle shows a limit, count on one good more than the player's share of the money would buy.
    fair_shares = budgets / budgets.sum() * np.minimum(evidence.market.copies, n_players).sum()
    max_counted = np.minimum(np.ceil(tolerance.round_to_bits(fair_shares)) + 1, n_goods).astype(np.int64)
    if any((answers.sizes > 1).any() for answers in observations):
        values = np.where(floors > 0, floors / estimate.scale, values)
        options = [option or n_goods for option in evidence.parts[0].max_counted_options]
        limit, substitute_group = infer_how_goods_combine(observations, values, options)
        if limit is not None:
            max_counted = np.full(n_players, limit)
    # More goods may count than was assumed. So every liked good is made to look better than any that it might replace.
    optimistic = (values > 0) * (values + values.max(axis=1, keepdims=True))
    return estimate._replace(
        worth=values, optimistic=optimistic, reach=max_counted, substitute_group=substitute_group
    )


def _refit_unit_demand_players(estimate: Estimate, evidence: Evidence) -> None:
    """Give the sharper unit-demand estimate, in place, to the players whose answers fit that class.

    A few answers can fit it by chance. So a player also needs many exact answers, or a regression in which
    counting one good predicted best.
    """
    parts = [UnitDemand(part.panel, part.noise) for part in evidence.parts]
    is_unit_demand = estimate.reach == 1
    for part in parts:
        panel = part.panel
        n_larger_samples = (bundle_sizes(panel.packed) > 1).sum()
        if n_larger_samples > _CONVINCING_SAMPLES_PER_GOOD * panel.is_sampled.sum() and not part.noise:
            is_unit_demand[panel.players] = True
        if is_unit_demand[panel.players].any():
            is_unit_demand[panel.players] &= part.misfit() <= part.noise
    if is_unit_demand.any():
        values, optimistic = estimate_unit_demand(parts, estimate.worth.shape, estimate.scale)
        estimate.worth[is_unit_demand] = values[is_unit_demand]
        estimate.optimistic[is_unit_demand] = optimistic[is_unit_demand]
        estimate.reach[is_unit_demand] = 1


def _add_pairs(estimate: Estimate, observations: list[Observations]) -> Estimate:
    """Return the estimate with values for pairs of goods, among the players for whom every good of a sample counts."""
    max_size = max((int(answers.sizes.max()) for answers in observations), default=0)
    of_additive_players = [
        answers.select_players(np.flatnonzero(estimate.reach[answers.players] >= max_size))
        for answers in observations
    ]
    return estimate._replace(pairs=estimate_pairs(of_additive_players, estimate.worth))


def _interest(evidence: Evidence, panels: list[Panel]) -> Floats:
    """Return a factor for each player and good, which discounts the goods that are in none of the player's samples."""
    is_sampled = evidence.per_player(
        lambda part: np.tile(part.panel.is_sampled, (len(part.panel.players), 1))
    )
    answered_nothing = ~is_sampled.any(axis=1, keepdims=True)
    return np.where(is_sampled | answered_nothing, 1.0, interest_in_unsampled_goods(panels))
