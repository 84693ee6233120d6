"""The records that `pacmarket check --json` and `pacmarket explain --json` print.

Other programs read them, so their keys must stay as they are.
"""

import math
from typing import Any

import pacmarket as pm

# An audit can find millions of violations. Only this many are listed, and all are counted.
_MAX_LISTED_VIOLATIONS = 10_000
# These attributes of an audit are printed under their own names.
_AUDIT_KEYS = (
    "passed",
    "complete",
    "loss",
    "loss_bound",
    "no_bound",
    "delta",
    "affordable_share",
    "burnt",
    "noise",
    "warnings",
    "verified",
    "unverified",
    "reasons",
    "reading",
    "stated",
    "breaches",
)


def audit_record(audit: "pm.Audit") -> dict[str, Any]:
    """Return an audit as plain JSON values."""
    listed_violations = audit.violations[:_MAX_LISTED_VIOLATIONS]
    return {
        **{key: getattr(audit, key) for key in _AUDIT_KEYS},
        "samples": audit.tally.samples,
        "answers": audit.tally.answers,
        "unit": audit.tally.unit,
        "violation_count": len(audit.violations),
        "violations": [_without_infinity(vars(violation)) for violation in listed_violations],
    }


def explanation_record(explanation: "pm.Explanation") -> dict[str, Any]:
    """Return the explanation of one player's result as plain JSON values."""
    missed_bundles = [_without_infinity(bundle._asdict()) for bundle in explanation.missed]
    return vars(explanation) | {"missed": missed_bundles}


def _without_infinity(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with None for each infinite price, which JSON cannot hold. outcome.json does the same."""
    return {key: None if value == math.inf else value for key, value in record.items()}
