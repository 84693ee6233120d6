"""Guessing each player's values. The guess only steers the search, and no guarantee rests on it."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from pacmarket.engine.packed_bundles import bundle_sizes
from pacmarket.learning.estimates import selection
from pacmarket.learning.estimates.pairs import Pairs, estimate_pairs
from pacmarket.learning.estimates.regression import Model, Observations, fit
from pacmarket.learning.estimates.singles import combine, mostly_singles
from pacmarket.learning.estimates.substitutes import find_substitutes
from pacmarket.learning.estimates.unit_demand import estimate_unit_demand
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.progress import with_progress
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.panels import Panel
from pacmarket.valuations.unit_demand import UnitDemand

# Equal estimates would make whole crowds switch goods at one price, so each is moved by up to this share.
TIE_BREAK = 1e-5
# An estimate below this share of a player's best is rounding, and would only lengthen their list.
_NEGLIGIBLE = 1e-3


class Estimate(NamedTuple):
    """A guess at the values: a bundle is worth its `reach` best goods, no two of them from one set of substitutes."""

    worth: Floats  # (players, goods), in units of `scale`
    upper: Floats  # (players, goods): what a good may be worth, if the guess is too low
    reach: Ints  # (players,)
    substitutes: Ints  # (goods,): equal for substitutes
    scale: float
    pairs: Sequence[Pairs] = ()  # by player, if anybody has goods that are worth more together


def estimate_values(
    evidence: Evidence, budgets: Floats, floors: Floats, rng: np.random.Generator
) -> Estimate:
    """`floors` (players, goods) are the proven lower bounds on single goods."""
    parts = evidence.parts
    n, k = floors.shape
    rank = np.argsort(np.argsort(-budgets, kind="stable"))
    panels = sorted((part.panel for part in parts), key=lambda panel: rank[panel.players].min())
    scale = max(float(panel.largest.max()) for panel in panels) or 1.0
    pairs: list[Pairs] = []
    if parts[0].max_counted_options == (1,):
        worth, upper = estimate_unit_demand(cast(list[UnitDemand], parts), (n, k), scale)
        reach = np.ones(n, np.int64)
        substitutes = np.arange(k)
    else:
        everyone = [_answers(panel, rank, scale, rng) for panel in panels if len(panel)]
        worth, reach, substitutes = _by_regression(evidence, everyone)
        upper = 1.5 * worth
        if parts[0].is_additive:
            for part in parts:
                cells = np.ix_(part.panel.players, part.is_determined)
                worth[cells] = floors[cells] / scale
        elif mostly_singles(everyone):
            # Until something shows how values combine, only one good more than a budget's share is counted on.
            shares = budgets / budgets.sum() * np.minimum(evidence.market.copies, n).sum()
            reach = np.minimum(np.ceil(tolerance.round_to_bits(shares)) + 1, k).astype(np.int64)
            if any((answers.sizes > 1).any() for answers in everyone):
                worth = np.where(floors > 0, floors / scale, worth)
                limit, substitutes = combine(
                    everyone, worth, [own or k for own in parts[0].max_counted_options]
                )
                if limit is not None:
                    reach = np.full(n, limit)
            upper = (worth > 0) * (worth + worth.max(axis=1, keepdims=True))
        else:
            _refine_unit_demand(evidence, scale, reach, worth, upper)
            if parts[0].has_complements and len(set(substitutes.tolist())) == k:
                largest = max((int(answers.sizes.max()) for answers in everyone), default=0)
                adding = [
                    answers.only(np.flatnonzero(reach[answers.players] >= largest)) for answers in everyone
                ]
                pairs = estimate_pairs(adding, worth)

    seen = evidence.per_player(lambda part: np.tile(part.panel.is_sampled, (len(part.panel.players), 1)))
    interest = np.where(seen | ~seen.any(axis=1, keepdims=True), 1.0, _interest_in_unseen(panels))
    worth = tolerance.round_to_bits(np.maximum(worth * interest, floors / scale), 20)
    worth[(worth < _NEGLIGIBLE * worth.max(axis=1, keepdims=True)) & (floors == 0)] = 0.0
    worth *= 1 + TIE_BREAK * rng.random((n, k))[rank]
    return Estimate(worth, tolerance.round_to_bits(upper * interest, 20), reach, substitutes, scale, pairs)


def _answers(panel: Panel, rank: Ints, scale: float, rng: np.random.Generator) -> Observations:
    """In random order, and no more than a fit can use; small samples say most, so they are never left out."""
    enough = max(1000, 20 * int(panel.is_sampled.sum()))
    rows = rng.permutation(len(panel))
    rows = rows[np.sort(np.argsort(bundle_sizes(panel.packed[rows]) > 1, kind="stable")[:enough])]
    return Observations.of(panel, rows, scale).only(np.argsort(rank[panel.players]))


def _by_regression(evidence: Evidence, everyone: list[Observations]) -> tuple[Floats, Ints, Ints]:
    n = evidence.market.n_players
    k = evidence.market.n_goods
    kind = evidence.parts[0]
    largest = max((int(answers.sizes.max()) for answers in everyone), default=0)
    reaches = [reach or k for reach in kind.max_counted_options if reach is None or reach < largest]
    judges = selection.panel_of_judges(everyone)
    model = Model(k, selection.RIDGES[0], np.arange(k))
    if kind.is_additive and not kind.noise:
        model = model._replace(ridge=1e-4)
    else:
        model = selection.best_model(judges, [model._replace(reach=reach) for reach in reaches])
        if not kind.is_additive:
            model = find_substitutes(judges, model, reaches)
        # Single goods cannot be predicted from each other, and their values need no smoothing.
        ridges: tuple[float, ...]
        if largest > 1:
            ridges = selection.RIDGES
        else:
            ridges = (1e-4,)
        model = selection.best_model(judges, [model._replace(ridge=ridge) for ridge in ridges])

    reach = np.full(n, model.reach)
    groups = []
    for answers in everyone:
        reach[answers.players] = own = selection.own_reaches(answers, model, reaches)
        groups += [
            (answers.only(np.flatnonzero(own == r)), model._replace(reach=int(r))) for r in np.unique(own)
        ]

    # The first pass learns which goods are liked in general, and the second starts each player from that.
    taste = np.ones(k)
    level = np.full(n, np.nan)
    worth = np.zeros((n, k))
    for answers, own_model in groups:
        level[answers.players] = answers.level(own_model.reach)
    if groups:
        level[np.isnan(level)] = np.nanmean(level)
    else:
        level[np.isnan(level)] = 1.0
    for final in (False, True):
        worth = np.outer(level, taste)
        total = np.full(k, 2.0)
        raters = np.full(k, 2.0)
        for answers, own_model in with_progress("Estimating values", groups):
            fitted = worth[np.ix_(answers.players, answers.seen)] = fit(answers, own_model, taste)
            keen = fitted[fitted.any(axis=1)]
            total[answers.seen] += (keen / keen.mean(axis=1, keepdims=True)).sum(axis=0)
            raters[answers.seen] += len(keen)
        if not final:
            taste = total / raters
    return worth, reach, model.substitutes


def _refine_unit_demand(evidence: Evidence, scale: float, reach: Ints, worth: Floats, upper: Floats) -> None:
    """Players who behave exactly as unit-demand ones get that class's sharper estimate.

    A few answers fit that class by chance, so it takes either many, or a validated reach of 1.
    """
    parts = [UnitDemand(part.panel, part.noise) for part in evidence.parts]
    players = reach == 1
    for part in parts:
        panel = part.panel
        players[panel.players] |= (
            bundle_sizes(panel.packed) > 1
        ).sum() > 3 * panel.is_sampled.sum() and not part.noise
        if players[panel.players].any():
            players[panel.players] &= part.misfit() <= part.noise
    if players.any():
        expected, at_best = estimate_unit_demand(parts, worth.shape, scale)
        worth[players] = expected[players]
        upper[players] = at_best[players]
        reach[players] = 1


def _interest_in_unseen(panels: list[Panel]) -> float:
    """The share of the goods missing from a player's samples that are missing by chance.

    Where each player's own samples keep returning to the same few goods, they were drawn from a shortlist,
    and the rest are unwanted. Chao's estimator counts the goods that more samples would have turned up.
    """
    counts = np.array(
        [np.bincount(panel.members.goods, minlength=panel.n_goods) for panel in panels if len(panel)]
    )
    # A good that nobody was asked about says nothing of tastes, and nor do a few blanks in a shared survey.
    unseen = ((counts == 0) & counts.any(axis=0)).sum()
    if unseen <= counts.size / 5:
        return 1.0
    interest = (counts == 1).sum() ** 2 / (2 * ((counts == 2).sum() + 1)) / (counts == 0).sum()
    if interest < 0.25:
        return 0.0
    return min(float(interest), 1.0)
