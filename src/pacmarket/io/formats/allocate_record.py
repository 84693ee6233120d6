"""The part of outcome.json that only `allocate` and `amend` write, written and read back.

- The *tick* is the smallest unit of money. A file is an outcome of `allocate` if it has one.
- A *gift* is a good that a player holds without paying. A *surcharge* is what a player pays beyond a good's price.
- An *allowance* is the part of a budget that pays for a player's duties, and is not from the lottery.
- A *breach* is a gap, or a place where a rule with a penalty is broken.
- A player's *reading* is the valuation that was fitted to their answers, and their *standing* is how they fare
  by it.
- The *convention* has the flags and layouts with which the answers were read.

In memory, players and goods are positions. In the file, they are names.
"""

from decimal import Decimal
from typing import Any

import numpy as np

from pacmarket.model.aims import Aim, Remarks, SearchOptions
from pacmarket.model.amendments import Amendment
from pacmarket.model.answers import BLANKS, Convention
from pacmarket.model.breach import Breach
from pacmarket.model.details import Details
from pacmarket.model.layout import Layout
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.reading import Reading
from pacmarket.model.standing import Standing
from pacmarket.model.wording import Wording
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.limits import LARGEST_NUMBER
from pacmarket.util.names import require_choice, without_folders
from pacmarket.util.numbers import require_non_negative


def allocate_record(outcome: AllocatedOutcome) -> dict[str, Any]:
    """Return the keys that only an outcome of `allocate` has, as plain JSON values."""
    market = outcome.market
    layouts = [layout.to_record() for layout in outcome.convention.layouts]
    # A public copy has no readings or standings, so these may be empty.
    readings = [_reading_record(reading, market) for reading in outcome.readings]
    standings = [_standing_record(standing, market) for standing in outcome.standings]
    return {
        "breaches": [breach._asdict() for breach in outcome.breaches],
        "tick": float(outcome.tick),
        "gifts": outcome.gifts,
        "surcharges": _surcharges_record(outcome.surcharges, market),
        "allowances": {}
        if outcome.allowances is None
        else dict(zip(market.players, outcome.allowances.tolist(), strict=True)),
        "aim": outcome.aim.to_record(),
        "solver": outcome.solver,
        **outcome.search_options._asdict(),
        "remarks": outcome.remarks._asdict(),
        "versions": outcome.versions,
        "details": outcome.details.to_record(),
        "wording": outcome.wording._asdict(),
        "amendment": outcome.amendment and outcome.amendment._asdict(),
        "convention": outcome.convention._asdict() | {"layouts": layouts},
        "understood": outcome.understood,
        "readings": dict(zip(market.players, readings, strict=False)),
        "standings": dict(zip(market.players, standings, strict=False)),
    }


def _reading_record(reading: Reading, market: Market) -> dict[str, Any]:
    """Return a reading with its goods by name, and without the fields that are empty or 0."""
    goods = market.goods
    record = reading._asdict() | {
        "values": {goods[good]: value for good, value in reading.values.items()},
        "pairs": [[goods[first], goods[second], extra] for (first, second), extra in reading.pairs.items()],
        "never": sorted(goods[good] for good in reading.never),
    }
    return {key: entry for key, entry in record.items() if entry}


def _standing_record(standing: Standing, market: Market) -> dict[str, Any]:
    """Return a standing with its goods and players by name. `exact` is added for other readers of the file."""
    return standing._asdict() | {
        "better": [market.goods[good] for good in standing.better],
        "envied": [market.players[i] for i in standing.envied],
        "exact": standing.exact,
    }


def _surcharges_record(surcharges: Floats | None, market: Market) -> dict[str, dict[str, float]]:
    """Return the surcharges that are not 0, by player and then by good."""
    if surcharges is None:
        return {}
    return {
        player: {market.goods[good]: float(amounts[good]) for good in np.flatnonzero(amounts)}
        for player, amounts in zip(market.players, surcharges, strict=True)
        if amounts.any()
    }


def read_tick(document: dict[str, Any]) -> Decimal | None:
    """Return the file's tick, which must be a power of ten, or None if it is not an outcome of `allocate`."""
    if document["format"] == 1 or "tick" not in document:
        return None
    tick = Decimal(repr(require_non_negative(document["tick"], "tick"))).normalize()
    if tick.as_tuple().digits != (1,):
        raise InputError("the tick is no power of ten.")
    return tick


def restore_allocated_outcome(basic: Outcome, document: dict[str, Any]) -> AllocatedOutcome:
    """Return the outcome of `allocate` in a file, given the `basic` parts that every outcome has."""
    market = basic.market
    gifted = _read_gifts(document.get("gifts", {}), market)
    require_choice("blank", document["convention"]["blank"], BLANKS)
    # A public copy has no readings or standings.
    players = market.players if basic.published is None else ()
    return AllocatedOutcome.from_allocation(
        market,
        basic.allocation,
        basic.prices,
        basic.budgets,
        method=basic.method,
        seed=basic.seed,
        published=basic.published,
        tick=read_tick(document),
        **_read_descriptive_fields(document),
        **_read_fields_of_format_3(document, market),
        allowances=_read_allowances(document, market),
        breaches=tuple(map(Breach.from_record, document["breaches"])) if document["format"] > 3 else (),
        gifted=gifted,
        convention=_read_convention(document["convention"]),
        understood=_as_placed_texts(document.get("understood", ())),
        readings=tuple(_read_reading(document["readings"][player], market) for player in players),
        standings=tuple(_read_standing(document["standings"][player], market) for player in players),
    )


def _as_texts(items: Any) -> tuple[str, ...]:
    return tuple(map(str, items))


def _as_placed_texts(items: Any) -> tuple[str, ...]:
    """Return stored sentences that start with a file's name, without the folders that older versions put first."""
    return tuple(map(without_folders, _as_texts(items)))


def _read_gifts(record: dict[str, Any], market: Market) -> Bools:
    """Return which goods are gifts to whom, with shape (players, goods)."""
    gifted = np.zeros((market.n_players, market.n_goods), bool)
    for player, goods in record.items():
        i = market.player_names.position(player, "gifts")
        gifted[i, market.positions(goods, "gifts")] = True
    return gifted


def _read_descriptive_fields(document: dict[str, Any]) -> dict[str, Any]:
    """Return the outcome's fields that only describe it.

    An older reader can safely skip them, so a file of any format from 2 on may have them.
    """
    return {
        "versions": {str(name): str(version) for name, version in document.get("versions", {}).items()},
        "solver": str(document.get("solver", "")),
        "search_options": SearchOptions.from_arguments(document.get("effort", 1), document.get("swaps")),
        "remarks": _read_remarks(document.get("remarks") or {}),
        "wording": _read_wording(document.get("wording", {})),
        "details": Details.from_record(document.get("details", {})),
    }


def _read_remarks(record: dict[str, Any]) -> Remarks:
    return Remarks(
        overruled=bool(record.get("overruled")),
        gained_by_never=_as_texts(record.get("gained_by_never", ())),
        unproved=_as_texts(record.get("unproved", ())),
        unread_rules=_as_placed_texts(record.get("unread_rules", ())),
    )


def _read_wording(record: dict[str, Any]) -> Wording:
    scale = record.get("scale")
    return Wording(scale=scale and str(scale)).updated(record.get("words"), record.get("language"))


def _read_fields_of_format_3(document: dict[str, Any], market: Market) -> dict[str, Any]:
    """Return the outcome's aim, amendment and surcharges. In an earlier format, they keep their defaults."""
    if document["format"] < 3:
        return {}
    fields: dict[str, Any] = {"aim": Aim.from_record(document["aim"])}
    if document.get("amendment"):
        fields["amendment"] = Amendment.from_record(document["amendment"])
    if document["surcharges"]:
        fields["surcharges"] = _read_surcharges(document["surcharges"], market)
    return fields


def _read_allowances(document: dict[str, Any], market: Market) -> Floats | None:
    """Return each player's allowance, or None if the file has none."""
    if document["format"] < 4 or not document["allowances"]:
        return None
    allowances = np.array([float(document["allowances"][player]) for player in market.players])
    if not (np.abs(allowances) <= LARGEST_NUMBER).all():
        raise InputError("an allowance is no amount of money.")
    return allowances


def _read_surcharges(record: dict[str, Any], market: Market) -> Floats:
    """Return the surcharges with shape (players, goods)."""
    surcharges = np.zeros((market.n_players, market.n_goods))
    for player, by_good in record.items():
        i = market.player_names.position(player, "surcharges")
        amounts = [float(amount) for amount in by_good.values()]
        surcharges[i, market.positions(by_good, "surcharges")] = amounts
    return surcharges


def _read_convention(record: dict[str, Any]) -> Convention:
    return Convention(
        blank=record["blank"],
        scale=record["scale"] and str(record["scale"]),
        ranks=record["ranks"],
        ignore=_as_texts(record["ignore"]),
        columns=_as_texts(record.get("columns", ())),
        layouts=tuple(Layout.from_record(layout, "layouts") for layout in record.get("layouts", ())),
    )


def _good_position(name: Any, market: Market) -> int:
    return market.good_names.position(str(name), "readings")


def _read_reading(record: dict[str, Any], market: Market) -> Reading:
    """Return one player's reading. A field that is missing is empty or 0."""
    return Reading(
        kind=str(record["kind"]),
        values={
            _good_position(name, market): float(value) for name, value in record.get("values", {}).items()
        },
        pairs={
            (_good_position(first, market), _good_position(second, market)): float(extra)
            for first, second, extra in record.get("pairs", ())
        },
        never=frozenset(_good_position(name, market) for name in record.get("never", ())),
        error=float(record.get("error", 0)),
        overruled=int(record.get("overruled", 0)),
        typos=_as_placed_texts(record.get("typos", ())),
    )


def _read_standing(record: dict[str, Any], market: Market) -> Standing:
    envied = tuple(market.player_names.position(str(name), "standings") for name in record["envied"])
    return Standing(
        value=float(record["value"]),
        ideal=float(record["ideal"]),
        regret=float(record["regret"]),
        better=tuple(_good_position(name, market) for name in record["better"]),
        envied=envied,
        decided=bool(record["decided"]),
    )
