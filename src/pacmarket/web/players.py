"""A player's pages. The guard has put their name in `request.state.player`."""

from fastapi import APIRouter, Request, Response

from pacmarket.model.answers import CHOSEN, NEVER, PREFERS, Comparison
from pacmarket.report.publishing import private_parts
from pacmarket.util.errors import InputError
from pacmarket.web import forms
from pacmarket.web.pages import heavy, page, see, service_of
from pacmarket.web.service import MOST_COMPARISONS, Service
from pacmarket.web.store import Ratings, StateError, StorageError, fingerprint

router = APIRouter(prefix="/p/{link}")


def _who(request: Request) -> tuple[Service, str, int]:
    service = service_of(request)
    player = request.state.player
    return service, player, service.market.player_names.position(player, "player")


def _form(request: Request, ratings: Ratings | None, status: int = 200, error: str | None = None) -> Response:
    service, player, i = _who(request)
    market = service.market
    most = int(market.max_goods[i])
    return page(
        request,
        "rate.html",
        status,
        error=error,
        rows=forms.rows_of(service, i, ratings or {}),
        ranks=forms.ranks_offered(service, i),
        week=forms.week_of(service, ratings or {}),
        steps=list(service.steps),
        most=most if most < market.n_goods else None,
        answered=ratings is not None,
        assigned=market.rule("assigned")[i],
        seen=f"{fingerprint(market.goods)}:{fingerprint(service.store.ratings(player))}",
    )


@router.get("/")
def home(request: Request) -> Response:
    """A player's form, or their result once it is published."""
    service, player, _ = _who(request)
    if service.store.get("state") != "published":
        return _form(request, service.store.ratings(player))
    outcome = service.require_outcome()
    spot = [one for one in service.store.comparisons(player) if one.draw != CHOSEN]
    if service.store.parent() is not None:
        spot = []  # they were drawn for the first result
    question = next(((at, one) for at, one in enumerate(spot) if not one.prefers), None)
    return page(
        request,
        "outcome.html",
        spot=question,
        meets=_meets(service),
        **next(private_parts(outcome, [outcome.market.players.index(player)])),
    )


@router.post("/ratings")
def save_ratings(request: Request) -> Response:
    """Keep a player's ratings."""
    service, player, i = _who(request)
    form = dict(request.state.form)
    goods, _, seen = form.pop("seen", "").partition(":")
    # The fields go by position, so they mean something else once the goods have changed.
    if goods and goods != fingerprint(service.market.goods):
        raise StateError(
            "The list has changed since you opened this page, so nothing was saved. Load it again."
        )
    ratings = forms.ratings_in(service, i, form)
    rows = forms.rows_of(service, i, ratings)
    least = min(service.store.terms.min_choices, sum(row.given != NEVER for row in rows))
    if sum(row.given not in ("0", NEVER) for row in rows) < least:
        return _form(request, ratings, 400, service.voice.say("Choose at least {number}.", number=least))
    try:
        service.store.save_ratings(player, ratings, seen or None)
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
@heavy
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
        raise InputError(forms.UNKNOWN)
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
        raise InputError(forms.UNKNOWN)
    service.store.save_spot(player, asked[form["question"]]._replace(prefers=form["prefers"]))
    return see("./?done=spot")


def _meets(service: Service) -> dict[str, str]:
    return dict(zip(service.market.goods, service.market.meetings, strict=True))
