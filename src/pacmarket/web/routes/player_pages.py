"""A player's pages on the web, under their secret link.

While the questionnaire is open, a player rates the goods, and may then compare pairs of bundles to make their wishes
clearer. After publication the same link shows their result. It may also ask a *spot check*: comparisons of their
bundle with random ones that they can afford, which test the result and do not change it.

Before a route runs, the guard has checked the link. It has put the player's name in `request.state.player`, and the
form's fields in `request.state.form`. An error that a route raises is shown as a page with its message.
"""

from fastapi import APIRouter, Request, Response

from pacmarket.model.market import Market
from pacmarket.model.responses import CHOSEN, NEVER, PREFERS, Comparison
from pacmarket.report.players.publishing import private_parts
from pacmarket.util.errors import InputError
from pacmarket.web.routes import rating_form
from pacmarket.web.routes.rating_form import INVALID_ANSWER, NOT_WANTED_CODE
from pacmarket.web.routes.responses import error_status, redirect, render_page, service_of, slow_route
from pacmarket.web.services.advisor import MAX_COMPARISONS
from pacmarket.web.services.current_answers import spot_comparisons
from pacmarket.web.services.service import Service
from pacmarket.web.storage.database import StorageError
from pacmarket.web.storage.fingerprints import fingerprint
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.saved_answers import PlayerRatings

router = APIRouter(prefix="/p/{link}")


def _identify(request: Request) -> tuple[Service, str, int]:
    """Return the questionnaire, the name of the player who is asking, and their position in the market."""
    service = service_of(request)
    player = request.state.player
    return service, player, service.market.player_names.position(player, "player")


@router.get("/")
def home(request: Request) -> Response:
    """Show the player's form, or their result once it is published."""
    service, player, _ = _identify(request)
    if service.store.state == "published":
        return _result_page(request)
    return _form_page(request, service.store.ratings(player))


def _form_page(
    request: Request, ratings: PlayerRatings | None, status: int = 200, error: str | None = None
) -> Response:
    """Return the form, filled in with these ratings, or blank for None. An error is shown above it."""
    service, player, i = _identify(request)
    market = service.market
    max_goods = int(market.max_goods[i])
    return render_page(
        request,
        "rate.html",
        status,
        error=error,
        rows=rating_form.form_rows(service, i, ratings or {}),
        num_ranks=rating_form.count_ranks(service, i),
        week=rating_form.week_overview(service, ratings or {}),
        steps=list(service.rating_values),
        max_goods=max_goods if max_goods < market.n_goods else None,
        has_answered=ratings is not None,
        assigned=market.rule("assigned")[i],
        # The form sends these digests back, so that `save_ratings` can tell if either has changed meanwhile.
        seen=f"{fingerprint(market.goods)}:{fingerprint(service.store.ratings(player))}",
    )


def _result_page(request: Request) -> Response:
    """Return the player's result, with the next question of the spot check if one is left."""
    service, player, _ = _identify(request)
    outcome = service.require_outcome()
    result_variables = next(private_parts(outcome, [outcome.market.players.index(player)]))
    spot_number, spot_question = _next_spot_question(service, player)
    return render_page(
        request,
        "outcome.html",
        spot_number=spot_number,
        spot_question=spot_question,
        meeting_times=_meeting_times(service.market),
        **result_variables,
    )


def _next_spot_question(service: Service, player: str) -> tuple[int, Comparison] | tuple[None, None]:
    """Return the player's first unanswered question of the spot check, after its number. Both are None if none is."""
    # The questions were drawn for the first result, so they are not asked once it has been amended.
    if service.store.parent_outcome_text() is None:
        for number, question in enumerate(spot_comparisons(service.store.comparisons(player))):
            if not question.prefers:
                return number, question
    return None, None


@router.post("/ratings")
def save_ratings(request: Request) -> Response:
    """Save the player's ratings. If they are too few or cannot be stored, show the form again as it was filled in."""
    service, player, i = _identify(request)
    form = dict(request.state.form)
    seen_goods, _, seen_ratings = form.pop("seen", "").partition(":")
    # The fields are named by position, so they mean something else once the goods have changed.
    if seen_goods and seen_goods != fingerprint(service.market.goods):
        raise StateError(
            "The list has changed since you opened this page, so nothing was saved. Load it again."
        )
    ratings = rating_form.ratings_from_form(service, i, form)

    possible_rows = [row for row in rating_form.form_rows(service, i, ratings) if row.code != NEVER]
    wanted_rows = [row for row in possible_rows if row.code != NOT_WANTED_CODE]
    min_wanted = min(service.store.terms.min_choices, len(possible_rows))
    if len(wanted_rows) < min_wanted:
        return _form_page(
            request, ratings, 400, service.localiser.say("Choose at least {number}.", number=min_wanted)
        )

    try:
        service.store.save_ratings(player, ratings, seen_ratings or None)
    except (StateError, StorageError) as error:
        return _form_page(request, ratings, error_status(error), f"Your ratings were not saved. {error}")
    return redirect("./?done=ratings")


@router.get("/compare")
@slow_route
def compare(request: Request) -> Response:
    """Show the player's best bundles so far, and the next two to compare."""
    service, player, _ = _identify(request)
    if service.store.state != "open" or not service.may_compare(player):
        return redirect("./")
    market = service.market
    advice = service.advisor.advise(player)
    encoded_bundles = None
    if advice.question is not None:
        encoded_bundles = [
            _encode_bundle(market, advice.question.first),
            _encode_bundle(market, advice.question.second or ()),
        ]
    return render_page(
        request,
        "compare.html",
        advice=advice,
        encoded_bundles=encoded_bundles,
        meeting_times=_meeting_times(market),
    )


@router.post("/compare")
def save_comparison(request: Request) -> Response:
    """Save which of two bundles the player prefers. The form itself says which bundles they were."""
    service, player, i = _identify(request)
    form = request.state.form
    first = _decode_bundle(service, i, form.get("first", ""))
    second = _decode_bundle(service, i, form.get("second", ""))
    if form.get("prefers") not in PREFERS or not service.may_compare(player):
        raise InputError(INVALID_ANSWER)
    if len(service.store.comparisons(player)) >= MAX_COMPARISONS:
        raise InputError(
            f"You have answered {MAX_COMPARISONS} comparisons, which is the most. This one was not saved."
        )
    service.store.save_comparison(player, Comparison(first, second, form["prefers"], draw=CHOSEN))
    return redirect("compare?done=comparison")


def _encode_bundle(market: Market, goods: tuple[str, ...]) -> str:
    """Return a bundle as a hidden field holds it: the positions of its goods, with spaces between."""
    return " ".join(str(market.good_names.find(good)) for good in goods)


def _decode_bundle(service: Service, i: int, encoded_bundle: str) -> tuple[str, ...]:
    """Return the names of the goods in a hidden field.

    Raises:
        InputError: The bundle is empty, or has a good that the player at position i is neither offered nor assigned.
    """
    market = service.market
    assigned = market.rule("assigned")[i]
    name_by_position = {
        str(good): name
        for good, name in enumerate(market.goods)
        if service.offered[i, good] or name in assigned
    }
    positions = dict.fromkeys(encoded_bundle.split())  # without repeats, in their order
    if not positions or not positions.keys() <= name_by_position.keys():
        raise InputError(INVALID_ANSWER)
    return tuple(name_by_position[position] for position in positions)


@router.post("/forget")
def forget_comparisons(request: Request) -> Response:
    """Delete the player's comparisons."""
    service, player, _ = _identify(request)
    service.store.forget_comparisons(player)
    return redirect("compare?done=forgotten")


@router.post("/spot")
def save_spot_answer(request: Request) -> Response:
    """Save the player's answer to a question of the spot check. The form names the question by its number."""
    service, player, _ = _identify(request)
    form = request.state.form
    questions = spot_comparisons(service.store.comparisons(player))
    question_by_number = {str(number): question for number, question in enumerate(questions)}
    if form.get("question") not in question_by_number or form.get("prefers") not in PREFERS:
        raise InputError(INVALID_ANSWER)
    question = question_by_number[form["question"]]
    service.store.save_spot_answer(player, question._replace(prefers=form["prefers"]))
    return redirect("./?done=spot")


def _meeting_times(market: Market) -> dict[str, str]:
    """Return when each good meets, by its name. It is "" for a good without a day or a time."""
    return dict(zip(market.goods, market.meetings, strict=True))
