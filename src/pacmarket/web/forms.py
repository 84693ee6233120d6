"""A player's form: its rows, what a filled-in one says, and their week."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pacmarket.model.answers import NEVER
from pacmarket.model.timetable import parse_days
from pacmarket.report.schedule import Appointment
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import format_number
from pacmarket.web.service import Service
from pacmarket.web.store import Ratings

UNKNOWN = "This is not an answer that the page offers, so nothing was saved. Load the page again."
# Nobody can put more than this many in order.
_MOST_RANKS = 20


class Row(NamedTuple):
    """A good, or a course with all its sessions."""

    key: str
    name: str
    sessions: list[Appointment]
    credits: str
    words: str  # by which the search finds it
    given: str


def _units(service: Service, i: int) -> dict[str, tuple[str, list[int]]]:
    market = service.market
    wholes = {good: name for name, goods in market.sessions.items() for good in goods}
    units: dict[str, tuple[str, list[int]]] = {}
    for good in np.flatnonzero(service.offered[i]).tolist():
        key = f"w{market.sessions[wholes[good]][0]}" if good in wholes else f"g{good}"
        units.setdefault(key, (wholes.get(good, market.goods[good]), []))[1].append(good)
    return units


def ranks_offered(service: Service, i: int) -> int:
    """How many places a ranking has."""
    return min(len(_units(service, i)), _MOST_RANKS)


def rows_of(service: Service, i: int, ratings: Ratings) -> list[Row]:
    """The form, filled in with these ratings."""
    market = service.market
    codes: dict[float | str, str] = {value: str(at) for at, value in enumerate(service.steps.values())}
    if service.store.terms.ranking:
        levels = sorted({value for value in ratings.values() if value not in (0, NEVER)}, reverse=True)
        codes = {value: str(at) for at, value in enumerate(levels, 1)}
    codes[NEVER] = NEVER
    rows = []
    for key, (name, goods) in _units(service, i).items():
        sessions = list(map(service.schedule.appointment, service.schedule.in_order(goods)))
        days = [
            service.voice.day(day, in_full=True)
            for good in goods
            for day in parse_days(market.rule("days")[good])
        ]
        credits = market.rule("credits")[goods[0]]
        given = next((ratings[market.goods[good]] for good in goods if market.goods[good] in ratings), 0)
        rows.append(
            Row(
                key,
                name,
                sessions,
                format_number(credits) if credits else "",
                " ".join([*days, *(market.meetings[good] for good in goods)]),
                codes.get(given, "0"),
            )
        )
    return rows


def ratings_in(service: Service, i: int, form: Mapping[str, str]) -> Ratings:
    """What a form says. A ranking becomes points: 1 for the last choice, and one more for each place above it."""
    market = service.market
    terms = service.store.terms
    offered = {f"g{good}": [good] for good in np.flatnonzero(service.offered[i]).tolist()}
    offered |= {key: goods for key, (_, goods) in _units(service, i).items()}
    values: dict[str, float | str] = {str(at): value for at, value in enumerate(service.steps.values())}
    if terms.ranking:
        used = [str(rank) for rank in range(_MOST_RANKS, 0, -1) if str(rank) in form.values()]
        values = {rank: float(points) for points, rank in enumerate(["0", *used])}
    if terms.never:
        values[NEVER] = NEVER
    if not form or not form.keys() <= offered.keys() or not set(form.values()) <= values.keys():
        raise InputError(UNKNOWN)
    ratings = {
        market.goods[good]: values[code]
        for key, code in form.items()
        if values[code]
        for good in offered[key]
    }
    # One 0 is kept where nothing is wanted, since that is an answer too.
    return ratings or {market.goods[offered[next(iter(form))][0]]: 0.0}


def week_of(service: Service, ratings: Ratings) -> dict[str, list[tuple[str, str, list[str]]]]:
    """By day: the hours and the name of each wanted good, and the wanted ones that it excludes."""
    market = service.market
    wanted = [good for good, name in enumerate(market.goods) if ratings.get(name, 0) not in (0, NEVER)]
    rivals: dict[int, set[int]] = defaultdict(set)
    for group in market.exclusive:
        among = set(wanted).intersection(np.arange(market.n_goods)[group].tolist())
        for good in among:
            rivals[good] |= among - {good}
    days = defaultdict(list)
    for good in sorted(wanted, key=service.schedule.hours):
        for day in parse_days(market.rule("days")[good]):
            clashes = [market.goods[other] for other in sorted(rivals[good])]
            days[day].append((service.schedule.hours(good), market.goods[good], clashes))
    return {service.voice.day(day, in_full=True): days[day] for day in sorted(days)}
