"""The part of outcome.json that only `allocate` writes: the tick, gifts, readings and standings."""

from decimal import Decimal
from typing import Any

import numpy as np

from pacmarket.model.answers import BLANKS, Convention, Reading
from pacmarket.model.guarantee import Standing
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.support.errors import InputError
from pacmarket.support.names import require_choice
from pacmarket.support.numbers import non_negative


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
        "convention": outcome.convention._asdict(),
        "understood": outcome.understood,
        "readings": dict(zip(players, map(reading, outcome.readings), strict=False)),
        "standings": dict(zip(players, map(standing, outcome.standings), strict=False)),
    }


def restore(outcome: Outcome, document: dict[str, Any]) -> Outcome:
    """Add what `record` wrote to the parts that every outcome has."""
    market = outcome.market
    tick = Decimal(repr(non_negative(document["tick"], "tick"))).normalize()
    if tick.as_tuple().digits != (1,):
        raise InputError("the tick is no power of ten.")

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
    return AllocatedOutcome.of(
        market,
        outcome.allocation,
        outcome.prices,
        outcome.budgets,
        method=outcome.method,
        seed=outcome.seed,
        published=outcome.published,
        tick=tick,
        gifted=gifted,
        convention=Convention(
            given["blank"],
            given["scale"] and str(given["scale"]),
            given["ranks"],
            tuple(map(str, given["ignore"])),
        ),
        understood=tuple(map(str, document.get("understood", ()))),
        readings=tuple(reading(document["readings"][player]) for player in players),
        standings=tuple(standing(document["standings"][player]) for player in players),
    )
