"""A player's pages. The guard has put their name in `request.state.player`."""

from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response

from pacmarket.model.answers import CHOSEN, NEVER, PREFERS, Comparison
from pacmarket.report.publishing import private_parts
from pacmarket.support.errors import InputError
from pacmarket.web.pages import page, see, service_of
from pacmarket.web.service import MOST_COMPARISONS, Service
from pacmarket.web.store import Ratings, StateError, StorageError

router = APIRouter(prefix="/p/{link}")
_UNKNOWN = "This is not an answer that the page offers, so nothing was saved. Load the page again."


def _who(request: Request) -> tuple[Service, str, int]:
    service = service_of(request)
    player = request.state.player
    return service, player, service.market.player_names.position(player, "player")


def _form(request: Request, ratings: Ratings | None, status: int = 200, error: str | None = None) -> Response:
    service, _, i = _who(request)
    market = service.market
    credits = service.market.rule("credits")
    codes = {value: str(at) for at, value in enumerate(service.steps.values())} | {NEVER: NEVER}
    goods = [
        (
            good,
            market.goods[good],
            market.meetings[good],
            credits[good],
            codes.get((ratings or {}).get(market.goods[good], 0), "0"),
        )
        for good in np.flatnonzero(service.offered[i]).tolist()
    ]
    most = int(market.max_goods[i])
    parts = {
        "goods": goods,
        "steps": list(service.steps),
        "answered": ratings is not None,
        "assigned": market.rule("assigned")[i],
    }
    return page(
        request, "rate.html", status, error=error, most=most if most < market.n_goods else None, **parts
    )


@router.get("/")
def home(request: Request) -> Response:
    """A player's form, or their result once it is published."""
    service, player, i = _who(request)
    if service.store.get("state") != "published":
        return _form(request, service.store.ratings(player))
    spot = [one for one in service.store.comparisons(player) if one.draw != CHOSEN]
    question = next(((at, one) for at, one in enumerate(spot) if not one.prefers), None)
    return page(
        request,
        "outcome.html",
        spot=question,
        meets=_meets(service),
        **next(private_parts(service.require_outcome(), [i])),
    )


@router.post("/ratings")
def save_ratings(request: Request) -> Response:
    """Keep a player's ratings."""
    service, player, i = _who(request)
    form = request.state.form
    offered = {f"g{good}": service.market.goods[good] for good in np.flatnonzero(service.offered[i])}
    values: dict[str, Any] = {str(at): value for at, value in enumerate(service.steps.values())} | {
        NEVER: NEVER
    }
    if not form or not form.keys() <= offered.keys() or not set(form.values()) <= values.keys():
        raise InputError(_UNKNOWN)
    # One 0 is kept where nothing is wanted, since that is an answer too.
    ratings = {offered[key]: values[code] for key, code in form.items() if values[code]} or {
        offered[next(iter(form))]: 0.0
    }
    try:
        service.store.save_ratings(player, ratings)
    except (StateError, StorageError) as error:
        # The form comes back as it was filled in, so that nothing has to be typed again.
        return _form(
            request,
            ratings,
            409 if isinstance(error, StateError) else 507,
            f"Your ratings were not saved. {error}",
        )
    return see("./?done=ratings")


@router.get("/compare")
def compare(request: Request) -> Response:
    """The next comparison for a player."""
    service, player, _ = _who(request)
    if service.store.get("state") != "open" or not service.compares(player):
        return see("./")
    outlook = service.outlook(player)
    position = service.market.good_names.find
    question = outlook.question
    codes = question and [
        " ".join(str(position(good)) for good in side or ()) for side in (question.first, question.second)
    ]
    return page(request, "compare.html", outlook=outlook, codes=codes, meets=_meets(service))


@router.post("/compare")
def save_comparison(request: Request) -> Response:
    """Keep a player's answer to a comparison."""
    service, player, i = _who(request)
    form = request.state.form
    market = service.market
    assigned = service.market.rule("assigned")[i]
    known = {
        str(good): name
        for good, name in enumerate(market.goods)
        if service.offered[i, good] or name in assigned
    }
    sides = [form.get(side, "").split() for side in ("first", "second")]
    if (
        form.get("prefers") not in PREFERS
        or not all(side and set(side) <= known.keys() for side in sides)
        or not service.compares(player)
    ):
        raise InputError(_UNKNOWN)
    if len(service.store.comparisons(player)) >= MOST_COMPARISONS:
        raise InputError(
            f"You have answered {MOST_COMPARISONS} comparisons, which is the most. This one was not saved."
        )
    first, second = (tuple(known[code] for code in dict.fromkeys(side)) for side in sides)
    service.store.save_comparison(player, Comparison(first, second, form["prefers"], "", CHOSEN))
    return see("compare?done=comparison")


@router.post("/forget")
def forget(request: Request) -> Response:
    """Delete a player's comparisons."""
    service, player, _ = _who(request)
    service.store.forget_comparisons(player)
    return see("compare?done=forgotten")


@router.post("/spot")
def save_spot(request: Request) -> Response:
    """Keep a player's answer to a spot check."""
    service, player, _ = _who(request)
    form = request.state.form
    asked = {
        str(at): one
        for at, one in enumerate(one for one in service.store.comparisons(player) if one.draw != CHOSEN)
    }
    if form.get("question") not in asked or form.get("prefers") not in PREFERS:
        raise InputError(_UNKNOWN)
    service.store.save_spot(player, asked[form["question"]]._replace(prefers=form["prefers"]))
    return see("./?done=spot")


def _meets(service: Service) -> dict[str, str]:
    return dict(zip(service.market.goods, service.market.meetings, strict=True))
