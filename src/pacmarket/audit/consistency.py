"""Whether anybody can afford a sample that they prefer. Plain NumPy, so that it is easy to verify."""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.feasibility import clashes, faults
from pacmarket.audit.violations import Violations
from pacmarket.engine.packed_bundles import unpack
from pacmarket.engine.threads import split_range
from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# Samples are examined in blocks that fit the processor's cache.
_CELLS_AT_ONCE = 100_000


class Findings(NamedTuple):
    violations: Violations
    tally: Tally
    violated_draws: int


def prices_of(bundles: Bools, prices: Floats) -> Floats:
    """Each bundle's price, which is infinite if it has a burnt good."""
    burnt = np.isinf(prices)
    costs = bundles @ np.where(burnt, 0.0, prices)
    if burnt.any():
        costs[bundles[:, burnt].any(axis=1)] = np.inf
    return np.asarray(costs)


def examine(outcome: Outcome, samples: Samples) -> Findings:
    """The outcome's own faults, and every sample that a player can afford and values above their proven value."""
    market = outcome.market
    richest = outcome.budgets.max()
    thresholds = tolerance.preference_threshold(outcome.proven_values + outcome.noise)
    costs = np.empty(len(samples))
    rows = [np.zeros(0, np.int64)]
    players = [np.zeros(0, np.int64)]
    affordable_samples = affordable_answers = 0
    for start, stop in split_range(
        len(samples), max(256, _CELLS_AT_ONCE // max(market.n_goods, samples.table.shape[1]))
    ):
        bundles = unpack(samples.packed[start:stop], market.n_goods)
        costs[start:stop] = prices_of(bundles, outcome.prices)
        near = start + np.flatnonzero(tolerance.affordable(costs[start:stop], richest))
        if not len(near):
            continue
        who: Any
        if samples.who is None:
            who = slice(None)
        else:
            who = samples.who[near, None]
        values = samples.table[near]
        within = tolerance.affordable(costs[near, None], outcome.budgets[who])
        if market.extensions:
            bundles = bundles[near - start]
            within &= bundles.sum(axis=1)[:, None] <= market.max_goods[who]
            within &= ~clashes(market, bundles)[:, None]
        if not samples.full:
            within &= ~np.isnan(values)
        affordable_samples += int(within.any(axis=1).sum())
        affordable_answers += int(np.count_nonzero(within))
        within &= values > thresholds[who]
        if within.any():
            row, column = np.nonzero(within)
            rows.append(near[row])
            players.append(column if samples.who is None else samples.who[near[row]])

    found = np.concatenate(rows)
    violated = len(np.unique(samples.draws[found]))
    draws = int(samples.draws.max(initial=-1)) + 1
    if samples.complete:
        unit = "bundle"
        total = len(samples)
        lost = violated
        affordable = affordable_samples
    else:
        unit = "pair"
        total = samples.n_answers
        lost = len(found)
        affordable = affordable_answers
    total = max(total, 1)
    tally = Tally(draws, samples.n_answers, unit, len(found), lost / total, affordable / total)
    violations = Violations(outcome, samples, tuple(faults(outcome)), found, np.concatenate(players), costs)
    return Findings(violations, tally, violated)


def fresh_bound(findings: Findings, delta: float) -> float:
    """The Clopper-Pearson bound. Answers about one drawn bundle are not independent, so they count once."""
    tally = findings.tally
    bound = held_out_bound(findings.violated_draws, tally.samples, delta)
    if tally.unit == "pair":
        bound = max(bound, held_out_bound(tally.violations, tally.answers, delta))
    return bound
