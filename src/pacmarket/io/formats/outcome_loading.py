"""Turning the bytes of outcome.json back into an outcome. docs/reference/files.md describes its keys.

The file may be damaged, edited, or written by another program, so it is read in three steps:

1. The allocation, prices, budgets and proven values are checked and read. A file needs nothing else but `format`.
2. From format 2 on, so are the mark of a public copy, and the keys that only `allocate` writes.
3. What `learn` claims about the outcome, such as its guarantee, is read only if the checksum matches. If it does
   not, the outcome is marked as edited.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.io.formats import strict_json
from pacmarket.io.formats.allocate_record import read_tick, restore_allocated_outcome
from pacmarket.io.formats.learn_record import restore_claims
from pacmarket.io.formats.market_record import market_from
from pacmarket.io.formats.outcome_checksum import compute_checksum
from pacmarket.model.arguments import require_list
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, Published
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError, LimitError
from pacmarket.util.names import NameIndex, quoted, require_choice
from pacmarket.util.numbers import as_float, require_non_negative, require_whole_number
from pacmarket.valuations.class_registry import CLASSES

NEWEST_FORMAT = 4
_REMEDY = "Restore it, or make it again with `learn` or `allocate`."
_REQUIRED_KEYS = ("allocation", "prices", "budgets", "proven_values")
# A file with none of these is another program's. It does not claim to be pacmarket's, so it is not "edited".
_CLAIMING_KEYS = ("checksum", "guarantee", "fingerprint")
# A result may be far larger than any input may be, but sums of results must stay finite.
_MAX_AMOUNT = 1e300


def outcome_from(data: bytes, place: str) -> Outcome:
    """Return the outcome in a file's content. `place` is how messages name the file.

    Raises:
        InputError: If the content is damaged, or has a newer format than this release knows.
    """
    document = strict_json.loads(data, place, _REMEDY)
    strict_json.require_format(document, NEWEST_FORMAT, place, _REMEDY)
    try:
        return _read_document(document)
    except LimitError:
        raise
    except InputError as error:
        cause = str(error)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        cause = f"a part is missing or of the wrong kind: {quoted(error)}."
    raise InputError(f"{place}: this outcome is damaged or was edited; {cause} {_REMEDY}") from None


def _read_document(document: dict[str, Any]) -> Outcome:
    """Return the outcome in a parsed file. A part that is missing or malformed may raise any ordinary error."""
    outcome = _read_basic_outcome(_with_omitted_keys(document))
    if document["format"] > 1:
        public = document.get("public")
        outcome = replace(outcome, published=public and _read_published(public))
        if "tick" in document:
            outcome = restore_allocated_outcome(outcome, document)
    if document.get("checksum") == compute_checksum(document):
        return restore_claims(outcome, document)
    return replace(outcome, edited=any(key in document for key in _CLAIMING_KEYS))


def _with_omitted_keys(document: dict[str, Any]) -> dict[str, Any]:
    """Return the document with empty entries for the required keys that later formats may omit.

    An outcome of `allocate` and a public copy have no proven values. A public copy may also withhold who gets what.
    """
    if document["format"] <= 1:
        return document
    players = require_list(document["market"]["players"], "players")
    omitted: dict[str, Any] = {"proven_values": dict.fromkeys(players, 0)}
    if (document.get("public") or {}).get("withheld"):
        omitted["allocation"] = {player: [] for player in players}
    return omitted | document


def _read_basic_outcome(document: dict[str, Any]) -> Outcome:
    """Return an outcome with the market, who gets what, the money, and the settings that made it."""
    for key in _REQUIRED_KEYS:
        if not isinstance(document.get(key), dict):
            raise InputError(f"'{key}' is missing, or is not an object with an entry per name.")
    if "market" in document:
        market = market_from(document["market"])
    else:
        market = Market(document["budgets"], list(document["prices"]))
    allocation = _read_allocation(document, market)
    valuation = document.get("valuation", "monotone")
    require_choice("valuation", valuation, CLASSES)
    return Outcome(
        market,
        allocation,
        prices=_read_prices(document, market),
        proven_values=_read_amounts(document, "proven_values", market),
        budgets=_read_amounts(document, "budgets", market),
        valuation=valuation,
        method=str(document.get("method", "unknown")),
        seed=require_whole_number(document.get("seed", 0), "seed"),
        noise=require_non_negative(document.get("noise", 0.0), "noise"),
        tick=read_tick(document),
    )


def _entries_in_order(document: dict[str, Any], key: str, names: NameIndex) -> list[tuple[str, Any]]:
    """Return the entry under `key` for each name, after a phrase that names it in messages.

    Raises:
        InputError: If a name is missing there, or an unknown one is present.
    """
    entries = document[key]
    for name in entries:
        names.position(name, key)  # raises if the name is unknown
    for name in names.names:
        if name not in entries:
            raise InputError(f"{key}: the {names.kind} {quoted(name)} is missing.")
    return [(f"{key} of {quoted(name)}", entries[name]) for name in names.names]


def _read_allocation(document: dict[str, Any], market: Market) -> Bools:
    """Return who holds what, with shape (players, goods)."""
    allocation = np.zeros((market.n_players, market.n_goods), bool)
    for player, (place, goods) in enumerate(_entries_in_order(document, "allocation", market.player_names)):
        names = [str(good) for good in require_list(goods, place)]
        allocation[player, market.positions(names, place)] = True
    return allocation


def _read_prices(document: dict[str, Any], market: Market) -> Floats:
    """Return each good's price. Null means infinite, and a negative one needs format 3 or later."""
    prices = []
    for place, price in _entries_in_order(document, "prices", market.good_names):
        if price is None:
            prices.append(np.inf)
        elif document["format"] > 2 and as_float(price) < 0:
            prices.append(-require_non_negative(-price, place))
        else:
            prices.append(require_non_negative(price, place, _MAX_AMOUNT))
    return np.array(prices)


def _read_amounts(document: dict[str, Any], key: str, market: Market) -> Floats:
    """Return each player's number under `key`, which must be 0 or more."""
    entries = _entries_in_order(document, key, market.player_names)
    return np.array([require_non_negative(amount, place, _MAX_AMOUNT) for place, amount in entries])


def _read_published(record: dict[str, Any]) -> Published:
    """Return what a public copy says about itself. The files of version 0.2 lack some of these keys."""
    answered = _optional_count(record, "answered")
    gifts = _optional_count(record, "gifts")
    cancelled = None
    if record.get("cancelled") is not None:
        cancelled = tuple(map(str, record["cancelled"]))
    inexact = require_whole_number(record["inexact"], "inexact")
    return Published(
        withheld=bool(record["withheld"]),
        inexact=inexact,
        private_rules=bool(record.get("private_rules")),
        answered=answered,
        gifts=gifts,
        cancelled=cancelled,
    )


def _optional_count(record: dict[str, Any], key: str) -> int | None:
    if record.get(key) is None:
        return None
    return require_whole_number(record[key], key)
