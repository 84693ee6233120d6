"""A player's form on the web: from their ratings to its rows, and from its filled-in fields back to ratings.

The form has a row for each good that the player is offered. The *sessions* of one course, which are the same course
at different times, share a row and get the same rating. A row's field is named by a position in the market: "g7" for
the good at position 7, or "w7" for the whole course whose first session is there.

The value of a field is a *code*. Where players rate, it is the position of a step on the scale. Where they rank, it
is the rank, from 1. In both, "0" means not wanted, and "never" that the player cannot take the good at all.

`service` is the running questionnaire. Its `store.terms` are the organiser's settings, and its `rating_values` give
the rating that is stored for each step of the scale, from worst to best. A player's `ratings` map the name of a good
to a number or to "never". A ranking is stored as ratings too, in which the best good has the most points.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pacmarket.model.market import Market
from pacmarket.model.responses import NEVER
from pacmarket.model.timetable import parse_days
from pacmarket.report.schedule import Appointment
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import format_number
from pacmarket.web.services.service import Service
from pacmarket.web.storage.saved_answers import PlayerRatings

INVALID_ANSWER = "This is not an answer that the page offers, so nothing was saved. Load the page again."
NOT_WANTED_CODE = "0"
# The form offers at most this many ranks, because people cannot sensibly put more goods in order.
_MAX_RANKS = 20


class FormRow(NamedTuple):
    """One row of the form, as the template shows it.

    Attributes:
        field_name: The name of its field.
        name: The name of the good or the course.
        sessions: When and where each of its goods meets, in order of time.
        credits: Its credits as text, or "" if it has none.
        search_words: Its days and times, by which the page's search also finds it.
        code: The answer that is selected.
    """

    field_name: str
    name: str
    sessions: list[Appointment]
    credits: str
    search_words: str
    code: str


class WeekEntry(NamedTuple):
    """A wanted good in the overview of a player's week.

    Attributes:
        hours: When it meets.
        name: Its name.
        clashes: The other wanted goods that cannot be held together with it.
    """

    hours: str
    name: str
    clashes: list[str]


class _Item(NamedTuple):
    """What one row asks about: a good, or a course with the positions of those of its sessions that are offered."""

    name: str
    goods: list[int]


def _items_by_field(service: Service, i: int) -> dict[str, _Item]:
    """Return what the player at position i is asked about, by the name of its field."""
    market = service.market
    course_of = {good: course for course, sessions in market.sessions.items() for good in sessions}
    items: dict[str, _Item] = {}
    for good in np.flatnonzero(service.offered[i]).tolist():
        if good in course_of:
            name = course_of[good]
            field_name = f"w{market.sessions[name][0]}"
        else:
            name = market.goods[good]
            field_name = f"g{good}"
        items.setdefault(field_name, _Item(name, [])).goods.append(good)
    return items


def count_ranks(service: Service, i: int) -> int:
    """Return how many ranks the player at position i can choose from."""
    return min(len(_items_by_field(service, i)), _MAX_RANKS)


def form_rows(service: Service, i: int, ratings: PlayerRatings) -> list[FormRow]:
    """Return the rows of the form of the player at position i, filled in with these ratings."""
    market = service.market
    code_of = _codes_by_rating(service, ratings)
    rows = []
    for field_name, item in _items_by_field(service, i).items():
        credits = market.rule("credits")[item.goods[0]]
        # A course shows the rating of the first of its sessions that has one.
        item_ratings = (ratings[market.goods[good]] for good in item.goods if market.goods[good] in ratings)
        rows.append(
            FormRow(
                field_name=field_name,
                name=item.name,
                sessions=[
                    service.schedule.appointment(good) for good in service.schedule.in_order(item.goods)
                ],
                credits=format_number(credits) if credits else "",
                search_words=_search_words(service, item.goods),
                code=code_of.get(next(item_ratings, 0), NOT_WANTED_CODE),
            )
        )
    return rows


def _codes_by_rating(service: Service, ratings: PlayerRatings) -> dict[float | str, str]:
    """Return the code that stands for each rating. In a ranking, the player's highest rating is rank 1."""
    code_of: dict[float | str, str]
    if service.store.terms.ranking:
        best_first = sorted({rating for rating in ratings.values() if rating not in (0, NEVER)}, reverse=True)
        code_of = {rating: str(rank) for rank, rating in enumerate(best_first, 1)}
    else:
        code_of = {rating: str(step) for step, rating in enumerate(service.rating_values.values())}
    code_of[NEVER] = NEVER
    return code_of


def _search_words(service: Service, goods: list[int]) -> str:
    """Return the full names of the days on which these goods meet, and their times as the organiser wrote them."""
    market = service.market
    day_names = [
        service.localiser.day(day, in_full=True)
        for good in goods
        for day in parse_days(market.rule("days")[good])
    ]
    return " ".join([*day_names, *(market.meetings[good] for good in goods)])


def ratings_from_form(service: Service, i: int, form: Mapping[str, str]) -> PlayerRatings:
    """Return the ratings that the player at position i gave in a form. Goods that are not wanted are left out.

    Raises:
        InputError: The form is empty, or has a field or a code that the page does not offer.
    """
    market = service.market
    # A single session may also be rated under its own position, although the page shows no such field.
    goods_of = {f"g{good}": [good] for good in np.flatnonzero(service.offered[i]).tolist()}
    goods_of |= {field_name: item.goods for field_name, item in _items_by_field(service, i).items()}
    rating_of = _ratings_by_code(service, form)
    if not form or not form.keys() <= goods_of.keys() or not set(form.values()) <= rating_of.keys():
        raise InputError(INVALID_ANSWER)

    ratings: PlayerRatings = {}
    for field_name, code in form.items():
        if rating_of[code] != 0:
            for good in goods_of[field_name]:
                ratings[market.goods[good]] = rating_of[code]
    if not ratings:
        # One rating of 0 is kept, so that a player who wants nothing still counts as having answered.
        first_field = next(iter(form))
        ratings[market.goods[goods_of[first_field][0]]] = 0.0
    return ratings


def _ratings_by_code(service: Service, form: Mapping[str, str]) -> dict[str, float | str]:
    """Return the rating that each valid code of this form stands for.

    A ranking becomes points: 1 for the last rank that the form uses, and one more for each used rank above it.
    """
    terms = service.store.terms
    rating_of: dict[str, float | str]
    if terms.ranking:
        worst_first = [str(rank) for rank in range(_MAX_RANKS, 0, -1) if str(rank) in form.values()]
        rating_of = {code: float(points) for points, code in enumerate([NOT_WANTED_CODE, *worst_first])}
    else:
        rating_of = {str(step): rating for step, rating in enumerate(service.rating_values.values())}
    # The organiser decides whether the form offers "never".
    if terms.never:
        rating_of[NEVER] = NEVER
    return rating_of


def week_overview(service: Service, ratings: PlayerRatings) -> dict[str, list[WeekEntry]]:
    """Return the goods that a player wants, in order of time, by the name of each day on which they meet."""
    market = service.market
    wanted = [good for good, name in enumerate(market.goods) if ratings.get(name, 0) not in (0, NEVER)]
    clashes_of = _clashes_among(market, wanted)
    entries_by_day = defaultdict(list)
    for good in sorted(wanted, key=service.schedule.hours):
        for day in parse_days(market.rule("days")[good]):
            clashes = [market.goods[other] for other in sorted(clashes_of[good])]
            entries_by_day[day].append(WeekEntry(service.schedule.hours(good), market.goods[good], clashes))
    return {service.localiser.day(day, in_full=True): entries_by_day[day] for day in sorted(entries_by_day)}


def _clashes_among(market: Market, goods: list[int]) -> dict[int, set[int]]:
    """Return, for each of these goods, the others among them that cannot be held together with it."""
    clashes_of: dict[int, set[int]] = {good: set() for good in goods}
    # Each row of `exclusive` marks a set of goods of which a player may hold only one.
    for exclusive_set in market.exclusive:
        members = set(goods).intersection(np.flatnonzero(exclusive_set).tolist())
        for good in members:
            clashes_of[good] |= members - {good}
    return clashes_of
