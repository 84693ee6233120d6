"""Measuring one outcome of a simulated market by the players' true values, which its learner never saw."""

import numpy as np

from pacmarket.audit.consistency import examine, prices_of
from pacmarket.audit.envy import envious_pairs
from pacmarket.experiments.truth import Truth
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import AuditError


def measure(
    outcome: Outcome, truth: Truth, samples: Samples, fresh: Samples, *, regret: bool = True
) -> dict[str, float | None]:
    """Measure an outcome by the true values.

    A sample is *violated* if some player can afford its bundle and prefers it to their own. The measures are:

    - `welfare`: the sum of the players' values for their bundles.
    - `consistent`: 1 if none of `samples` is violated, and otherwise 0.
    - `loss`: the share of `fresh` that is violated.
    - `envious_pairs`: in how many ordered pairs of players the first prefers the second's bundle and can afford it.
    - `burnt_goods`: how many goods have an infinite price, so that nobody can buy them.
    - `regret`: the mean share by which a player's bundle falls short of the best that they can afford.
    - `proven_welfare`: the sum of the values that the outcome claims to have proved.
    - `false_proofs`: how many of those claims exceed the true value.

    Args:
        outcome: What `learn`, `allocate` or `load_outcome` returned.
        truth: The market and its true values.
        samples: Those that the outcome was learned from.
        fresh: Other samples from the same distribution.
        regret: Whether to measure regret, which is slow. Otherwise it is None.

    Returns:
        The measures by name.

    Raises:
        AuditError: The outcome is not feasible.
        SolverError: A player's best affordable bundle was not found.
    """
    allocation = outcome.allocation
    prices = outcome.prices
    budgets = outcome.budgets
    # Row j says what player j's bundle is worth to each player.
    bundle_values: Floats = truth.values(allocation)
    held_values = np.diag(bundle_values)
    # The audit compares each sample with a player's proven value. Here the true value takes its place.
    with_true_values = Outcome(truth.market, allocation, prices, held_values, budgets)
    violations = examine(with_true_values, samples).violations
    if violations.faults:
        raise AuditError(f"The outcome cannot be measured, since it is not feasible. {violations[0]}")
    return {
        "welfare": float(held_values.sum()),
        "consistent": 0.0 if violations else 1.0,
        "loss": examine(with_true_values, fresh).tally.loss,
        "envious_pairs": envious_pairs(bundle_values, prices_of(allocation, prices), budgets),
        "burnt_goods": int(np.isinf(prices).sum()),
        "regret": float(truth.regrets(allocation, prices, budgets).mean()) if regret else None,
        "proven_welfare": outcome.proven_welfare,
        "false_proofs": count_false_proofs(outcome, held_values),
    }


def count_false_proofs(outcome: Outcome, held_values: Floats) -> int:
    """Return how many players' bundles are truly worth less than the outcome claims to have proved."""
    return int((outcome.proven_values > tolerance.preference_threshold(held_values)).sum())
