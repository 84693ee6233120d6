"""An outcome judged by the truth."""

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
    """Welfare, consistency on `samples`, loss on `fresh`, envy, burnt goods, false proofs and regret.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        truth: the market and its true values.
        samples: those that the outcome was learned from.
        fresh: others from the same distribution.
        regret: whether to find each player's best affordable bundle, which is slow.
    """
    allocation = outcome.allocation
    prices = outcome.prices
    budgets = outcome.budgets
    of_bundles: Floats = truth.values(allocation)
    own = np.diag(of_bundles)
    judged = Outcome(truth.market, allocation, prices, own, budgets)
    findings = examine(judged, samples)
    if findings.violations.faults:
        raise AuditError(
            f"The outcome cannot be measured, since it is not feasible. {findings.violations[0]}"
        )
    return {
        "welfare": float(own.sum()),
        "consistent": float(not findings.violations),
        "loss": examine(judged, fresh).tally.loss,
        "envious_pairs": envious_pairs(of_bundles, prices_of(allocation, prices), budgets),
        "burnt_goods": int(np.isinf(prices).sum()),
        "regret": float(truth.regrets(allocation, prices, budgets).mean()) if regret else None,
        "proven_welfare": outcome.proven_welfare,
        "false_proofs": int((outcome.proven_values > tolerance.preference_threshold(own)).sum()),
    }
