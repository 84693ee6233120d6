"""Tests the promise of `learn`: no player can afford a sample that they prefer to their own bundle.

An outcome that keeps this promise is *consistent* with the samples. A player prefers a sample if they valued it above
their *proven value*, the lower bound that the outcome states for their own bundle, by more than the declared noise.
Samples that the rules do not let them hold do not count. The proven values are taken as they are stated here, and
`checking/` derives them again.

Every answer is tested, in plain NumPy and without kernels, so that the code is easy to verify.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.feasibility import feasibility_violations, has_clash
from pacmarket.audit.violations import Violations
from pacmarket.engine.packed_bundles import unpack
from pacmarket.engine.threads import split_range
from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints

# Samples are tested in blocks of about this many cells, which fit the processor's cache.
_CELLS_PER_BLOCK = 100_000
# With fewer samples in a block, the time would go into the loop and not into NumPy.
_MIN_SAMPLES_PER_BLOCK = 256


class Findings(NamedTuple):
    """What testing an outcome on some samples showed.

    Attributes:
        violations: The faults of the outcome itself, and then each affordable sample that a player prefers.
        tally: The counts and the loss.
        violated_draws: How many independent draws have a violation. Several answers may stem from one draw.
    """

    violations: Violations
    tally: Tally
    violated_draws: int


class _Scan(NamedTuple):
    """The raw result of going through all the answers.

    Attributes:
        rows: The sample of each violation.
        players: The player of each violation.
        costs: The price of every sample.
        affordable_samples: How many samples somebody who valued them can afford and may hold.
        affordable_answers: How many answers are about a bundle that their player can afford and may hold.
    """

    rows: Ints
    players: Ints
    costs: Floats
    affordable_samples: int
    affordable_answers: int


def prices_of(bundles: Bools, prices: Floats) -> Floats:
    """Return the price of each row of a (bundles, goods) mask. A burnt good's infinite price makes it infinite."""
    # Burnt goods are kept out of the product, since 0 times infinity is NaN.
    burnt = np.isinf(prices)
    costs = bundles @ np.where(burnt, 0.0, prices)
    if burnt.any():
        costs[bundles[:, burnt].any(axis=1)] = np.inf
    return np.asarray(costs)


def examine(outcome: Outcome, samples: Samples) -> Findings:
    """Test that an outcome is feasible, and find every sample that a player can afford and prefers."""
    scan = _scan_answers(outcome, samples)
    n_violations = len(scan.rows)
    violated_draws = len(np.unique(samples.draws[scan.rows]))
    if samples.complete:
        # Everybody valued every bundle, so the loss is a share of the bundles.
        unit = "bundle"
        total = max(len(samples), 1)
        loss = violated_draws / total
        affordable_share = scan.affordable_samples / total
    else:
        unit = "pair"
        total = max(samples.n_answers, 1)
        loss = n_violations / total
        affordable_share = scan.affordable_answers / total
    n_draws = int(samples.draws.max(initial=-1)) + 1
    tally = Tally(n_draws, samples.n_answers, unit, n_violations, loss, affordable_share)
    violations = Violations(
        outcome, samples, tuple(feasibility_violations(outcome)), scan.rows, scan.players, scan.costs
    )
    return Findings(violations, tally, violated_draws)


def _scan_answers(outcome: Outcome, samples: Samples) -> _Scan:
    """Go through all the answers, a block of samples at a time.

    `samples.table` has a row for each sample. It has a column for each player, unless each sample was valued by one
    player only. Then it has a single column, and `samples.who` names each row's player.
    """
    market = outcome.market
    largest_budget = outcome.budgets.max()
    thresholds = tolerance.preference_threshold(outcome.proven_values + outcome.noise)
    costs = np.empty(len(samples))
    violated_rows = [np.zeros(0, np.int64)]
    violated_players = [np.zeros(0, np.int64)]
    affordable_samples = 0
    affordable_answers = 0
    cells_per_sample = max(market.n_goods, samples.table.shape[1])
    block_size = max(_MIN_SAMPLES_PER_BLOCK, _CELLS_PER_BLOCK // cells_per_sample)
    for start, stop in split_range(len(samples), block_size):
        bundles = unpack(samples.packed[start:stop], market.n_goods)
        costs[start:stop] = prices_of(bundles, outcome.prices)
        # A sample that even the richest player cannot afford needs no further look.
        rows = start + np.flatnonzero(tolerance.affordable(costs[start:stop], largest_budget))
        if not len(rows):
            continue
        values = samples.table[rows]
        # Indexing an array by player with this lines it up with the cells of `values`.
        cell_players: Any = slice(None) if samples.who is None else samples.who[rows, None]

        in_reach = tolerance.affordable(costs[rows, None], outcome.budgets[cell_players])
        if market.extensions:
            bundles = bundles[rows - start]
            in_reach &= bundles.sum(axis=1)[:, None] <= market.max_goods[cell_players]
            in_reach &= ~has_clash(market, bundles)[:, None]
        if not samples.full:
            in_reach &= ~np.isnan(values)
        affordable_samples += int(in_reach.any(axis=1).sum())
        affordable_answers += int(np.count_nonzero(in_reach))

        is_violated = in_reach & (values > thresholds[cell_players])
        if is_violated.any():
            cell_rows, cell_columns = np.nonzero(is_violated)
            violated_rows.append(rows[cell_rows])
            violated_players.append(cell_columns if samples.who is None else samples.who[rows[cell_rows]])
    return _Scan(
        rows=np.concatenate(violated_rows),
        players=np.concatenate(violated_players),
        costs=costs,
        affordable_samples=affordable_samples,
        affordable_answers=affordable_answers,
    )


def fresh_bound(findings: Findings, delta: float) -> float:
    """Return the Clopper-Pearson bound on the loss. It is valid only if the samples were fresh random draws.

    Answers about one drawn bundle are not independent, so they count as one draw. Where the loss is a share of the
    answers, the bound is also computed over those, and the larger of the two is returned.
    """
    tally = findings.tally
    bound = held_out_bound(findings.violated_draws, tally.samples, delta)
    if tally.unit == "pair":
        bound = max(bound, held_out_bound(tally.violations, tally.answers, delta))
    return bound
