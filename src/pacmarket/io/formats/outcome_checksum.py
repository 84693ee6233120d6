"""The checksum in outcome.json, which shows whether the file was changed after it was written.

It covers the content of certain keys, and not the file's text. So another program may lay the file out again or
add keys. It catches accidents and casual edits, and is no signature: anybody can compute it.

The keys that a format covers, and their order, can never change, or its old files would count as edited.
"""

import hashlib
import json
from typing import Any

_KEYS_OF_FORMAT_1 = (
    "allocation",
    "prices",
    "budgets",
    "proven_values",
    "valuation",
    "method",
    "seed",
    "noise",
    "assumptions",
    "warnings",
    "guarantee",
    "estimated_welfare",
    "estimated_regret",
    "market",
    "lottery",
    "fingerprint",
    "proofs",
    "preferred",
)
_KEYS_ADDED_IN_FORMAT_2 = ("format", "tick", "gifts", "readings", "standings", "convention", "public")
_KEYS_ADDED_IN_FORMAT_3 = ("aim", "surcharges", "remarks", "versions", "amendment")
_KEYS_ADDED_IN_FORMAT_4 = ("allowances", "solver", "effort", "swaps", "breaches")


def compute_checksum(document: dict[str, Any]) -> str:
    """Return the SHA-256 of the keys that the document's format covers. A missing key counts as null."""
    keys: tuple[str, ...] = _KEYS_OF_FORMAT_1
    if document["format"] > 1:
        keys += _KEYS_ADDED_IN_FORMAT_2
    if document["format"] > 2:
        keys += _KEYS_ADDED_IN_FORMAT_3
    if document["format"] > 3:
        keys += _KEYS_ADDED_IN_FORMAT_4
    # The round trip makes every number a float, since another program may write 5.0 as 5.
    content = json.loads(json.dumps([document.get(key) for key in keys]), parse_int=float)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
