"""Turning an outcome into the bytes of outcome.json. docs/reference/files.md describes its keys.

There are four formats, each of which adds to the one before:

1. an outcome of `learn`;
2. outcomes of `allocate`, markets with further rules, and public copies;
3. other aims than the default, negative prices, surcharges, amendments, and the rules file with its columns;
4. allowances, rules about time, penalties and gaps.

An outcome is written in the lowest format that holds it. That way it opens in as many releases as possible, and
a release that would misread it refuses it instead.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from pacmarket.io.formats import strict_json
from pacmarket.io.formats.learn_record import VALUE_KEYS, preferred_record, proofs_record
from pacmarket.io.formats.market_record import market_record
from pacmarket.io.formats.outcome_checksum import compute_checksum
from pacmarket.io.formats.outcome_kinds import kind_of
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, Published, require_unedited

# The columns of players and goods that a reader of format 2 knows.
_RULES_OF_FORMAT_2 = frozenset(
    {"min_goods", "min_credits", "max_credits", "barred", "assigned", "cohort"}
    | {"min_copies", "optional", "credits", "days", "time", "pool", "open_to"}
)
# A public copy lacks these keys, which may reveal somebody's answers.
_PRIVATE_KEYS = (*VALUE_KEYS, "warnings", "readings", "standings", "understood", "remarks")
# It lacks these too if it withholds who gets what.
_ALLOCATION_KEYS = ("allocation", "gifts", "clearing_error")


def outcome_json(outcome: Outcome) -> bytes:
    """Return the content of an outcome's file.

    Raises:
        InputError: If the outcome was loaded from an edited file, which a new checksum would hide.
    """
    require_unedited(outcome)
    # This supplies what differs between the outcomes of `learn` and of `allocate`.
    kind = kind_of(outcome)
    document: dict[str, Any] = {"format": max(_lowest_format_for_market(outcome.market), kind.lowest_format)}
    document |= kind.adapt_document(_keys_of_format_1(outcome))
    if outcome.published is not None:
        document = _public_document(document, outcome.published)
    return strict_json.dumps_readably(document | {"checksum": compute_checksum(document)})


def _lowest_format_for_market(market: Market) -> int:
    """Return the lowest format that can hold a market's rules."""
    if market.has_rota_rules:
        return 4
    # `stated` has the rows of the rules file, and `rules` the further columns of the players and goods.
    if market.stated or market.rules.keys() - _RULES_OF_FORMAT_2:
        return 3
    if market.rules or market.pools:
        return 2
    return 1


def _keys_of_format_1(outcome: Outcome) -> dict[str, Any]:
    """Return the content that format 1 has, in the order in which it is written."""
    market = outcome.market
    # JSON has no infinity, so the price of a burnt good, which nobody may buy, is null.
    prices = [None if np.isinf(price) else price for price in outcome.prices.tolist()]
    return {
        "allocation": outcome.bundles,
        "prices": dict(zip(market.goods, prices, strict=True)),
        "budgets": dict(zip(market.players, outcome.budgets.tolist(), strict=True)),
        "proven_values": dict(zip(market.players, outcome.proven_values.tolist(), strict=True)),
        "valuation": outcome.valuation,
        "method": outcome.method,
        "seed": outcome.seed,
        "noise": outcome.noise,
        "assumptions": outcome.assumptions,
        "warnings": outcome.warnings,
        "guarantee": None if outcome.guarantee is None else asdict(outcome.guarantee),
        "proven_welfare": outcome.proven_welfare,
        "estimated_welfare": outcome.estimated_welfare,
        "estimated_regret": outcome.estimated_regret,
        "clearing_error": outcome.clearing_error,
        "market": market_record(market),
        # "raised" counts the players whose budget the lottery raised.
        "lottery": {
            "seed": outcome.seed,
            "rule": outcome.lottery_rule,
            "raised": int((outcome.drawn_budgets > market.budgets).sum()),
        },
        "fingerprint": None if outcome.fingerprint is None else asdict(outcome.fingerprint),
        "proofs": proofs_record(outcome.proofs, market),
        "preferred": preferred_record(outcome.preferred, market),
    }


def _public_document(document: dict[str, Any], published: Published) -> dict[str, Any]:
    """Return the document without its private keys, and with the key that marks it as a public copy."""
    dropped: tuple[str, ...] = _PRIVATE_KEYS
    if published.withheld:
        dropped += _ALLOCATION_KEYS
    public_part = {key: entry for key, entry in document.items() if key not in dropped}
    return public_part | {"public": published._asdict()}
