"""The part of outcome.json that only `allocate` writes: the tick, gifts, readings and standings."""

from decimal import Decimal
from typing import Any

import numpy as np

from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.amendments import Amendment
from pacmarket.model.answers import BLANKS, Convention, Reading
from pacmarket.model.details import Details
from pacmarket.model.guarantee import Standing
from pacmarket.model.layout import Layout
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.wording import Wording
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_non_negative


def record(outcome: AllocatedOutcome) -> dict[str, Any]:
    """These keys of the file, as plain JSON values."""
    players = outcome.market.players
    goods = outcome.market.goods

    def reading(own: Reading) -> dict[str, Any]:
        entries = own._asdict() | {
            "values": {goods[good]: value for good, value in own.values.items()},
            "pairs": [[goods[first], goods[second], extra] for (first, second), extra in own.pairs.items()],
            "never": sorted(goods[good] for good in own.never),
        }
        return {key: entry for key, entry in entries.items() if entry}

    def standing(own: Standing) -> dict[str, Any]:
        return own._asdict() | {
            "better": [goods[good] for good in own.better],
            "envied": [players[i] for i in own.envied],
            "exact": own.exact,
        }

    return {
        "tick": float(outcome.tick),
        "gifts": outcome.gifts,
        "surcharges": _surcharges(outcome),
        "aim": outcome.aim._asdict(),
        "remarks": outcome.remarks._asdict(),
        "versions": outcome.versions,
        "details": outcome.details.to_record(),
        "wording": outcome.wording._asdict(),
        "amendment": outcome.amendment and outcome.amendment._asdict(),
        "convention": outcome.convention._asdict()
        | {"layouts": [one.to_record() for one in outcome.convention.layouts]},
        "understood": outcome.understood,
        "readings": dict(zip(players, map(reading, outcome.readings), strict=False)),
        "standings": dict(zip(players, map(standing, outcome.standings), strict=False)),
    }


def _surcharges(outcome: AllocatedOutcome) -> dict[str, dict[str, float]]:
    market = outcome.market
    if outcome.surcharges is None:
        return {}
    return {
        player: {market.goods[good]: float(own[good]) for good in np.flatnonzero(own)}
        for player, own in zip(market.players, outcome.surcharges, strict=True)
        if own.any()
    }


def tick_of(document: dict[str, Any]) -> Decimal | None:
    """The file's tick, if it is an outcome of `allocate`."""
    if document["format"] == 1 or "tick" not in document:
        return None
    tick = Decimal(repr(require_non_negative(document["tick"], "tick"))).normalize()
    if tick.as_tuple().digits != (1,):
        raise InputError("the tick is no power of ten.")
    return tick


def _since_format_3(market: Market, document: dict[str, Any]) -> dict[str, Any]:
    """Remarks and versions change nothing that an older reader relies on, so format 2 may have them too."""
    remarks = document.get("remarks") or {}
    fields: dict[str, Any] = {
        "versions": {str(name): str(version) for name, version in document.get("versions", {}).items()},
        "remarks": Remarks(
            bool(remarks.get("overruled")),
            tuple(map(str, remarks.get("gained_by_never", ()))),
            tuple(map(str, remarks.get("unproved", ()))),
            tuple(map(str, remarks.get("unread_rules", ()))),
        ),
        "wording": _wording(document.get("wording", {})),
        "details": Details.from_record(document.get("details", {})),
    }
    if document["format"] < 3:
        return fields
    fields["aim"] = Aim.from_arguments(**document["aim"])
    if document.get("amendment"):
        fields["amendment"] = Amendment.from_record(document["amendment"])
    if document["surcharges"]:
        surcharges = fields["surcharges"] = np.zeros((market.n_players, market.n_goods))
        for player, own in document["surcharges"].items():
            i = market.player_names.position(player, "surcharges")
            surcharges[i, market.positions(own, "surcharges")] = [float(amount) for amount in own.values()]
    return fields


def _wording(given: dict[str, Any]) -> Wording:
    scale = given.get("scale")
    return Wording(scale=scale and str(scale)).updated(given.get("words"), given.get("language"))


def restore(outcome: Outcome, document: dict[str, Any]) -> Outcome:
    """Add what `record` wrote to the parts that every outcome has."""
    market = outcome.market

    def good(name: str) -> int:
        return market.good_names.position(str(name), "readings")

    def reading(own: dict[str, Any]) -> Reading:
        return Reading(
            str(own["kind"]),
            {good(name): float(value) for name, value in own.get("values", {}).items()},
            {(good(first), good(second)): float(extra) for first, second, extra in own.get("pairs", ())},
            frozenset(map(good, own.get("never", ()))),
            float(own.get("error", 0)),
            int(own.get("overruled", 0)),
            tuple(map(str, own.get("typos", ()))),
        )

    def standing(own: dict[str, Any]) -> Standing:
        envied = tuple(market.player_names.position(str(name), "standings") for name in own["envied"])
        return Standing(
            float(own["value"]),
            float(own["ideal"]),
            float(own["regret"]),
            tuple(map(good, own["better"])),
            envied,
            bool(own["decided"]),
        )

    gifted = np.zeros(outcome.allocation.shape, bool)
    for player, gifts in document.get("gifts", {}).items():
        gifted[market.player_names.position(player, "gifts"), market.positions(gifts, "gifts")] = True
    given = document["convention"]
    require_choice("blank", given["blank"], BLANKS)
    if outcome.published is None:
        players = market.players
    else:
        players = ()
    return AllocatedOutcome.from_allocation(
        market,
        outcome.allocation,
        outcome.prices,
        outcome.budgets,
        method=outcome.method,
        seed=outcome.seed,
        published=outcome.published,
        tick=tick_of(document),
        **_since_format_3(market, document),
        gifted=gifted,
        convention=Convention(
            given["blank"],
            given["scale"] and str(given["scale"]),
            given["ranks"],
            tuple(map(str, given["ignore"])),
            tuple(map(str, given.get("columns", ()))),
            tuple(Layout.from_record(record, "layouts") for record in given.get("layouts", ())),
        ),
        understood=tuple(map(str, document.get("understood", ()))),
        readings=tuple(reading(document["readings"][player]) for player in players),
        standings=tuple(standing(document["standings"][player]) for player in players),
    )
