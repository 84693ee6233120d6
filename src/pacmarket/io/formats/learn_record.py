"""The part of outcome.json in which `learn` backs up its outcome, written and read back.

- The *guarantee* has the bounds on the loss, and how the outcome fared on the samples. Its *tallies* count
  the samples and the violations, among those that were learned from and those that were held out.
- The *fingerprint* has hashes by which `check` recognises the samples that were learned from. Its *sketch*
  is a few of those hashes, which show whether two sets of samples overlap.
- A player's *proof* has the rule and the answers that give their *proven value*, a lower bound on what their
  bundle is worth to them. Each of those answers is a *term*: a bundle, its value, and its weight in the proof.
- A player's *preferred* samples are those that they valued above that. The cheapest few are listed.

In memory, players and goods are positions. In the file, they are names.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.engine.packed_bundles import pack_lists, unpack
from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import Guarantee, Proof, Tally, Term
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, Preferred

# The keys that are derived from the values that players gave.
VALUE_KEYS = (
    "proven_values",
    "proven_welfare",
    "estimated_welfare",
    "estimated_regret",
    "fingerprint",
    "proofs",
    "preferred",
)
# All the keys that only an outcome of `learn` has.
LEARN_KEYS = (*VALUE_KEYS, "valuation", "noise", "assumptions", "guarantee")
# Stands for a player's largest answer where the file does not give it, as in those of version 0.1.
_UNKNOWN_LARGEST = -1


def proofs_record(proofs: Sequence[Proof], market: Market) -> dict[str, Any] | None:
    """Return each player's proof by name, or None if there are none. A term is `[goods, value, weight]`."""
    if not proofs:
        return None
    record = {}
    for player, proof in zip(market.players, proofs, strict=True):
        terms = [[_good_names(goods, market), value, weight] for goods, value, weight in proof.terms]
        record[player] = {"rule": proof.rule, "terms": terms}
    return record


def preferred_record(preferred: Preferred | None, market: Market) -> dict[str, Any] | None:
    """Return by name how many samples each player prefers, the cheapest as `[goods, value]`, and their top answer."""
    if preferred is None:
        return None
    record: dict[str, Any] = {}
    for player, count, largest in zip(
        market.players, preferred.counts.tolist(), preferred.largest.tolist(), strict=True
    ):
        record[player] = {"count": count, "cheapest": []}
        if largest != _UNKNOWN_LARGEST:
            record[player]["largest"] = largest
    bundles = unpack(preferred.packed, market.n_goods)
    for i, bundle, value in zip(preferred.players, bundles, preferred.values.tolist(), strict=True):
        goods = _good_names(np.flatnonzero(bundle).tolist(), market)
        record[market.players[i]]["cheapest"].append([goods, value])
    return record


def _good_names(goods: Iterable[int], market: Market) -> list[str]:
    return [market.goods[good] for good in goods]


def restore_claims(outcome: Outcome, document: dict[str, Any]) -> Outcome:
    """Return the outcome with the warnings, assumptions and evidence in a file whose checksum matches.

    Any of them may be missing, as most are from an outcome of `allocate`, or from a public copy, which is the
    version of the file that is handed to the players.
    """
    guarantee = _read_guarantee(document.get("guarantee"))
    fingerprint = _read_fingerprint(document.get("fingerprint"))
    proofs = _read_proofs(document.get("proofs"), outcome)
    preferred = _read_preferred(document.get("preferred"), outcome.market)
    return replace(
        outcome,
        assumptions=tuple(document.get("assumptions", ())),
        warnings=tuple(document.get("warnings", ())),
        guarantee=guarantee,
        fingerprint=fingerprint,
        estimated_welfare=document.get("estimated_welfare"),
        estimated_regret=document.get("estimated_regret"),
        proofs=proofs,
        preferred=preferred,
    )


def _read_guarantee(record: dict[str, Any] | None) -> Guarantee | None:
    if record is None:
        return None
    tallies: dict[str, Any] = {
        key: None if record[key] is None else Tally(**record[key]) for key in ("learned", "held_out")
    }
    return Guarantee(**(record | tallies))


def _read_fingerprint(record: dict[str, Any] | None) -> Fingerprint | None:
    if record is None:
        return None
    fields: dict[str, Any] = record | {"sketch": tuple(map(int, record["sketch"]))}
    return Fingerprint(**fields)


def _read_proofs(record: dict[str, Any] | None, outcome: Outcome) -> tuple[Proof, ...]:
    """Return each player's proof. The value that it proves is stored apart, so it comes from the outcome."""
    if record is None:
        return ()
    market = outcome.market
    proofs = []
    for player, value in zip(market.players, outcome.proven_values.tolist(), strict=True):
        rule = record[player]["rule"]
        terms = tuple(
            Term(tuple(market.positions(goods, "proofs")), answer, weight)
            for goods, answer, weight in record[player]["terms"]
        )
        proofs.append(Proof(value, rule, terms))
    return tuple(proofs)


def _read_preferred(record: dict[str, Any] | None, market: Market) -> Preferred | None:
    """Return the preferred samples of all the players, as arrays with an entry per player or per listed sample."""
    if record is None:
        return None
    entries = [record[player] for player in market.players]
    listed: list[Any] = [(i, *sample) for i, entry in enumerate(entries) for sample in entry["cheapest"]]
    return Preferred(
        counts=np.array([entry["count"] for entry in entries], np.int64),
        players=np.array([i for i, _, _ in listed], np.int64),
        packed=pack_lists([market.positions(goods, "preferred") for _, goods, _ in listed], market.n_goods),
        values=np.array([value for _, _, value in listed], np.float64),
        largest=np.array([entry.get("largest", _UNKNOWN_LARGEST) for entry in entries], np.float64),
    )
