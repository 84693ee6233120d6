"""outcome.json. docs/files.md describes the format."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.engine.packed_bundles import pack_lists, unpack
from pacmarket.io.disk import PathLike, read_bytes, shown, write_files
from pacmarket.io.formats import readings, strict_json
from pacmarket.model.aims import Aim
from pacmarket.model.amendments import Amendment
from pacmarket.model.details import Details
from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import Guarantee, Proof, Tally, Term
from pacmarket.model.market import Market, require_list
from pacmarket.model.outcome import (
    AllocatedOutcome,
    Outcome,
    Preferred,
    Published,
    require_organisers_copy,
    require_unedited,
)
from pacmarket.util import limits
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError, LimitError
from pacmarket.util.names import NameIndex, quoted, require_choice
from pacmarket.util.numbers import as_float, require_non_negative, require_whole_number
from pacmarket.valuations import CLASSES

FORMAT = 3
_REMEDY = "Restore it, or make it again with `learn` or `allocate`."
# A parent is looked for among so many files.
_LOOKED_AT = 50
_CORE = ("allocation", "prices", "budgets", "proven_values")
# The keys of format 1 that the checksum covers. Others may be added to a file freely.
_SEALED = (
    *_CORE,
    *("valuation", "method", "seed", "noise", "assumptions", "warnings", "guarantee", "estimated_welfare"),
    *("estimated_regret", "market", "lottery", "fingerprint", "proofs", "preferred"),
)
# And those that format 2 adds.
_SEALED_SINCE_2 = ("format", "tick", "gifts", "readings", "standings", "convention", "public")
_SEALED_SINCE_3 = ("aim", "surcharges", "remarks", "versions", "amendment")
_RULES_OF_FORMAT_2 = frozenset(
    {"min_goods", "min_credits", "max_credits", "barred", "assigned", "cohort", "min_copies", "optional"}
    | {"credits", "days", "time", "pool", "open_to"}
)
_VALUES = (
    "proven_values",
    "proven_welfare",
    "estimated_welfare",
    "estimated_regret",
    "fingerprint",
    "proofs",
    "preferred",
)
_OF_LEARNING = (*_VALUES, "valuation", "noise", "assumptions", "guarantee")
_PRIVATE = (*_VALUES, "warnings", "readings", "standings", "understood", "remarks")


def public_copy(outcome: Outcome, withhold: bool) -> Outcome:
    """Without anything that comes from one player's answers. Even the order of the goods may, so it is by name."""
    require_organisers_copy(outcome)
    players, goods = outcome.market.name_order
    cells = np.ix_(players, goods)
    market = outcome.market.without_private_rules()
    public = Outcome(
        market.reordered(players, goods),
        outcome.allocation[cells] & (not withhold),
        outcome.prices[goods],
        np.zeros(len(players)),
        outcome.budgets[players],
        outcome.valuation,
        outcome.method,
        outcome.seed,
        outcome.noise,
        outcome.assumptions,
        guarantee=outcome.guarantee,
        tick=outcome.tick,
        gifted=None if outcome.gifted is None else outcome.gifted[cells] & (not withhold),
        convention=outcome.convention,
        published=Published(
            withheld=withhold,
            inexact=sum(not own.exact for own in outcome.standings),
            private_rules=market.stated != outcome.market.stated,
            answered=sum(reading.kind != "none" for reading in outcome.readings),
            gifts=sum(map(len, outcome.gifts.values())),
            cancelled=tuple(sorted(outcome.cancelled)),
        ),
    )
    if isinstance(outcome, AllocatedOutcome) and isinstance(public, AllocatedOutcome):
        surcharges = None if outcome.surcharges is None else outcome.surcharges[cells]
        details = Details(goods=outcome.details.goods)
        public = replace(
            public, wording=outcome.wording, amendment=_public_amendment(outcome.amendment, withhold)
        )
        return replace(
            public, aim=outcome.aim, surcharges=surcharges, versions=outcome.versions, details=details
        )
    return public


def _public_amendment(amendment: Amendment | None, withhold: bool) -> Amendment | None:
    if amendment is None or not withhold:
        return amendment
    return amendment._replace(
        changes=(), first=(), placed=tuple((player, "") for player, _ in amendment.placed)
    )


def save_outcome(outcome: Outcome, path: PathLike) -> None:
    """Write the outcome as JSON. The file is replaced in one step, or not at all.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        path: the file to write.
    """
    write_files({Path(path): outcome_json(outcome)})


def outcome_json(outcome: Outcome) -> bytes:
    """The outcome in the lowest format that can hold it."""
    require_unedited(outcome)
    market = outcome.market

    def by_player(entries: Any) -> dict[str, Any]:
        return dict(zip(market.players, entries, strict=True))

    def term(goods: Any, *numbers: float) -> list[Any]:
        return [[market.goods[good] for good in goods], *numbers]

    proofs = [
        {"rule": proof.rule, "terms": [term(*each) for each in proof.terms]} for proof in outcome.proofs
    ]
    preferred = None
    if outcome.preferred is not None:
        counts, players, packed, values, largest = outcome.preferred
        preferred = by_player(
            {"count": count, "cheapest": []} | ({"largest": top} if top >= 0 else {})
            for count, top in zip(counts.tolist(), largest.tolist(), strict=True)
        )
        for player, goods, value in zip(
            players, unpack(packed, market.n_goods), values.tolist(), strict=True
        ):
            preferred[market.players[player]]["cheapest"].append(term(np.flatnonzero(goods).tolist(), value))
    prices = [None if np.isinf(price) else price for price in outcome.prices.tolist()]
    document: dict[str, Any] = {
        "format": _lowest_format(outcome),
        "allocation": outcome.bundles,
        "prices": dict(zip(market.goods, prices, strict=True)),
        "budgets": by_player(outcome.budgets.tolist()),
        "proven_values": by_player(outcome.proven_values.tolist()),
        **{
            name: getattr(outcome, name)
            for name in ("valuation", "method", "seed", "noise", "assumptions", "warnings")
        },
        "guarantee": outcome.guarantee and asdict(outcome.guarantee),
        **{
            name: getattr(outcome, name)
            for name in ("proven_welfare", "estimated_welfare", "estimated_regret", "clearing_error")
        },
        "market": market_record(market),
        "lottery": {
            "seed": outcome.seed,
            "rule": outcome.lottery_rule,
            "raised": int((outcome.budgets > market.budgets).sum()),
        },
        "fingerprint": outcome.fingerprint and asdict(outcome.fingerprint),
        "proofs": by_player(proofs) if proofs else None,
        "preferred": preferred,
    }
    if isinstance(outcome, AllocatedOutcome):
        document = {
            key: entry for key, entry in document.items() if key not in _OF_LEARNING
        } | readings.record(outcome)
    if outcome.published is not None:
        dropped = list(_PRIVATE)
        if outcome.published.withheld:
            dropped += ["allocation", "gifts", "clearing_error"]
        document = {key: entry for key, entry in document.items() if key not in dropped} | {
            "public": outcome.published._asdict()
        }
    return strict_json.by_lines(document | {"checksum": _checksum(document)})


def _lowest_format(outcome: Outcome) -> int:
    """A file in a lower format opens in more versions. One that they would misread must not."""
    market = outcome.market
    if market.stated or market.rules.keys() - _RULES_OF_FORMAT_2:
        return 3
    if not isinstance(outcome, AllocatedOutcome):
        if outcome.published is None and not (market.rules or market.pools):
            return 1
        return 2
    if outcome.amendment is not None:
        return 3
    if outcome.aim != Aim() or outcome.surcharges is not None or (outcome.prices < 0).any():
        return 3
    return 2


def market_record(market: Market) -> dict[str, Any]:
    """The market as plain JSON values."""
    return {
        "players": market.players,
        "goods": market.goods,
        **{name: getattr(market, name).tolist() for name in ("budgets", "copies", "max_goods")},
        "groups": market.groups,
        **({"rules": market.rules, "pools": market.pools} if market.rules or market.pools else {}),
        **({"stated_rules": [rule._asdict() for rule in market.stated]} if market.stated else {}),
    }


def market_from(given: dict[str, Any]) -> Market:
    """The market that `market_record` described."""
    players = require_list(given["players"], "players")
    budgets = dict(zip(players, given["budgets"], strict=True))
    return Market(
        budgets,
        require_list(given["goods"], "goods"),
        **{key: given[key] for key in ("copies", "groups", "max_goods")},
        pools=given.get("pools"),
        rules=given.get("stated_rules"),
        **given.get("rules", {}),
    )


def _checksum(document: dict[str, Any]) -> str:
    """Of the content and not the text, so that another program may lay the file out again."""
    keys: tuple[str, ...] = _SEALED
    if document["format"] > 1:
        keys += _SEALED_SINCE_2
    if document["format"] > 2:
        keys += _SEALED_SINCE_3
    content = json.loads(json.dumps([document.get(key) for key in keys]), parse_int=float)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def load_outcome(path: PathLike) -> Outcome:
    """Read an outcome back. One that was edited loses its guarantee, and fails `check`.

    Args:
        path: a file that `save_outcome` or a command wrote.
    """
    return outcome_from(read_bytes(path, limits.OUTCOME_BYTES), shown(path))


def parent_beside(outcome: Outcome, path: Path) -> Outcome | None:
    """An amendment's parent, if it is among the JSON files in the same folder."""
    if not isinstance(outcome, AllocatedOutcome) or outcome.amendment is None:
        return None
    for other in sorted(path.parent.glob("*.json"))[:_LOOKED_AT]:
        with suppress(InputError):
            found = load_outcome(other)
            if (
                isinstance(found, AllocatedOutcome)
                and not found.edited
                and found.digest == outcome.amendment.parent
            ):
                return found
    return None


def outcome_from(data: bytes, place: str) -> Outcome:
    """An outcome from the bytes of its file. `place` names that in messages."""
    document = strict_json.loads(data, place, _REMEDY)
    strict_json.require_format(document, FORMAT, place, _REMEDY)
    try:
        outcome = _core(document)
        if document["format"] > 1:
            public = document.get("public")
            outcome = replace(
                outcome,
                published=public and _published(public),
            )
            if "tick" in document:
                outcome = readings.restore(outcome, document)
        if document.get("checksum") == _checksum(document):
            return _with_record(outcome, document)
        # A file with the five basic keys alone is another program's, and makes no claim to be ours.
        return replace(
            outcome, edited=any(key in document for key in ("checksum", "guarantee", "fingerprint"))
        )
    except LimitError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        if isinstance(error, InputError):
            cause = str(error)
        else:
            cause = f"a part is missing or of the wrong kind: {quoted(error)}."
        raise InputError(f"{place}: this outcome is damaged or was edited; {cause} {_REMEDY}") from None


def _published(given: dict[str, Any]) -> Published:
    counts = {
        key: None if given.get(key) is None else require_whole_number(given[key], key)
        for key in ("answered", "gifts")
    }
    cancelled = None
    if given.get("cancelled") is not None:
        cancelled = tuple(map(str, given["cancelled"]))
    inexact = require_whole_number(given["inexact"], "inexact")
    return Published(
        bool(given["withheld"]), inexact, bool(given.get("private_rules")), **counts, cancelled=cancelled
    )


def _core(document: dict[str, Any]) -> Outcome:
    if document["format"] > 1:
        names = require_list(document["market"]["players"], "players")
        absent: dict[str, Any] = {"proven_values": dict.fromkeys(names, 0)}
        if (document.get("public") or {}).get("withheld"):
            absent["allocation"] = {name: [] for name in names}
        document = absent | document
    for key in _CORE:
        if not isinstance(document.get(key), dict):
            raise InputError(f"'{key}' is missing, or is not an object with an entry per name.")
    if "market" in document:
        market = market_from(document["market"])
    else:
        market = Market(document["budgets"], list(document["prices"]))

    def entries(key: str, names: NameIndex) -> list[tuple[str, Any]]:
        for name in document[key]:
            names.position(name, key)
        for name in names.names:
            if name not in document[key]:
                raise InputError(f"{key}: the {names.kind} {quoted(name)} is missing.")
        return [(f"{key} of {quoted(name)}", document[key][name]) for name in names.names]

    def number(key: str, given: Any, place: str) -> float:
        if key == "prices" and given is None:
            return np.inf
        if key == "prices" and document["format"] > 2 and as_float(given) < 0:
            return -require_non_negative(-given, place)
        return require_non_negative(given, place, 1e300)

    def numbers(key: str, names: NameIndex) -> Floats:
        return np.array([number(key, given, place) for place, given in entries(key, names)])

    allocation = np.zeros((market.n_players, market.n_goods), bool)
    for held, (place, goods) in zip(allocation, entries("allocation", market.player_names), strict=True):
        held[market.positions([str(good) for good in require_list(goods, place)], place)] = True
    valuation = document.get("valuation", "monotone")
    require_choice("valuation", valuation, CLASSES)
    return Outcome(
        market,
        allocation,
        numbers("prices", market.good_names),
        numbers("proven_values", market.player_names),
        numbers("budgets", market.player_names),
        valuation,
        str(document.get("method", "unknown")),
        require_whole_number(document.get("seed", 0), "seed"),
        require_non_negative(document.get("noise", 0.0), "noise"),
        tick=readings.tick_of(document),
    )


def _with_record(outcome: Outcome, document: dict[str, Any]) -> Outcome:
    market = outcome.market
    guarantee, fingerprint, proofs, preferred = (
        document.get(key) for key in ("guarantee", "fingerprint", "proofs", "preferred")
    )
    if guarantee is not None:
        tallies = {key: guarantee[key] and Tally(**guarantee[key]) for key in ("learned", "held_out")}
        guarantee = Guarantee(**guarantee | tallies)
    if fingerprint is not None:
        fingerprint = Fingerprint(**fingerprint | {"sketch": tuple(map(int, fingerprint["sketch"]))})
    if proofs is not None:
        proofs = [
            Proof(
                value,
                proofs[player]["rule"],
                tuple(
                    Term(tuple(market.positions(goods, "proofs")), *rest)
                    for goods, *rest in proofs[player]["terms"]
                ),
            )
            for player, value in zip(market.players, outcome.proven_values.tolist(), strict=True)
        ]
    if preferred is not None:
        rows: list[Any] = [
            (i, *entry) for i, player in enumerate(market.players) for entry in preferred[player]["cheapest"]
        ]
        preferred = Preferred(
            np.array([preferred[player]["count"] for player in market.players], np.int64),
            np.array([i for i, _, _ in rows], np.int64),
            pack_lists([market.positions(goods, "preferred") for _, goods, _ in rows], market.n_goods),
            np.array([value for _, _, value in rows], np.float64),
            np.array([preferred[player].get("largest", -1) for player in market.players], np.float64),
        )
    return replace(
        outcome,
        assumptions=tuple(document.get("assumptions", ())),
        warnings=tuple(document.get("warnings", ())),
        guarantee=guarantee,
        fingerprint=fingerprint,
        estimated_welfare=document.get("estimated_welfare"),
        estimated_regret=document.get("estimated_regret"),
        proofs=tuple(proofs or ()),
        preferred=preferred,
    )
