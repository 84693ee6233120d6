"""The organiser's pages on the web, under their secret link, apart from the set-up page.

The overview shows how far the round has come, and has a button for each next step: close the questionnaire,
allocate, preview the result, and publish it. The other routes carry out those steps, replace links, order e-mail and
hand out downloads.

Before a route runs, the guard has checked the link, and has put the form's fields in `request.state.form`. An error
that a route raises is shown as a page with its message.
"""

import secrets
from collections import Counter
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.players.publishing import private_parts
from pacmarket.util.errors import InputError
from pacmarket.web.routes.responses import redirect, render_page, service_of, slow_route
from pacmarket.web.services import mailer
from pacmarket.web.services.allocating import publish_outcome, start_allocating
from pacmarket.web.services.current_answers import (
    chosen_comparisons,
    saved_answers,
    spot_comparisons,
    who_answered,
)
from pacmarket.web.services.downloads import download_content, download_names
from pacmarket.web.services.service import Service
from pacmarket.web.storage.fingerprints import fingerprint

router = APIRouter(prefix="/o/{link}")
# After publication, a spot check asks players to compare their bundle with random others. People who already have
# their result will not answer more such questions than this.
_MAX_SPOT_QUESTIONS = 5


class _PlayerRow(NamedTuple):
    """A row of the overview's table of who has answered."""

    name: str
    has_answered: bool
    num_comparisons: int


class _DemandRow(NamedTuple):
    """A row of the overview's table of demand: a good, how many have it among their favourites, and its copies."""

    good: str
    num_favourites: int
    copies: int


@router.get("/")
@slow_route
def overview(request: Request) -> Response:
    """Show the overview, or go to the set-up page if there is no market yet."""
    service = service_of(request)
    store = service.store
    if store.market is None:
        return redirect("setup")
    outcome = service.outcome
    headlines = []
    if outcome is not None:
        headlines = [line for lines in briefing(outcome).values() for line in lines]
    return render_page(
        request,
        "organiser.html",
        **_answer_variables(service),
        **_mail_variables(service),
        stage=service.allocation.stage,
        error=None if service.allocation.stage else service.allocation.failure,
        headlines=headlines,
        downloads=download_names(service),
        seen=fingerprint(store.get("outcome")),
        click=secrets.token_urlsafe(),
        may_reopen=not store.get("seed_shown"),
        is_local=urlsplit(service.address).hostname in ("127.0.0.1", "localhost", "::1"),
        log=store.log_entries(),
        reword=service.localiser.reworded,
        allocate_arguments=store.get("flags"),
        max_spot_questions=_MAX_SPOT_QUESTIONS,
    )


def _answer_variables(service: Service) -> dict[str, Any]:
    """Return the overview's variables about the answers so far. The template organiser.html says what each is."""
    market = service.market
    _, ratings, comparisons = saved_answers(service.store, market)
    answered = who_answered(market, ratings, service.uploaded_answers)
    player_rows = [
        _PlayerRow(name, name in answered, len(chosen_comparisons(comparisons.get(name, ()))))
        for name in market.players
    ]
    favourites = service.count_favourites(ratings).tolist()
    demand_rows = [
        _DemandRow(*row) for row in zip(market.goods, favourites, market.copies.tolist(), strict=True)
    ]
    # The scarcest goods come first.
    demand_rows.sort(key=lambda row: -row.num_favourites / max(row.copies, 1))
    spot_questions = [
        question
        for player_comparisons in comparisons.values()
        for question in spot_comparisons(player_comparisons)
    ]
    return {
        "players": player_rows,
        "num_answered": len(answered),
        "demand": demand_rows,
        "num_spot_questions": len(spot_questions),
        "num_spot_answers": sum(1 for question in spot_questions if question.prefers),
    }


def _mail_variables(service: Service) -> dict[str, Any]:
    """Return the overview's variables about e-mail."""
    messages = service.store.queued_mail()
    return {
        "can_mail": mailer.is_configured() and bool(service.email_addresses()),
        "mail_counts": Counter(mail.state for mail in messages),
        "failed_mail": [mail for mail in messages if mail.state.startswith("failed")],
    }


@router.get("/progress")
def progress(request: Request) -> Response:
    """Tell the overview's script how far the allocation has come: `[stage, done, total]`, or null if none runs."""
    return JSONResponse(service_of(request).allocation.stage)


@router.get("/preview")
@slow_route
def preview(request: Request) -> Response:
    """Show who gets what, or, with the parameter `player`, the result page of that player."""
    service = service_of(request)
    outcome = service.require_outcome()
    typed_name = request.query_params.get("player")
    if typed_name is None:
        return render_page(request, "preview.html", bundles=outcome.bundles, exact=outcome.exact)
    # The outcome has its own copy of the market, so the player's position is looked up there.
    i = outcome.market.players.index(_match_player(service, typed_name))
    result_variables = next(private_parts(outcome, [i]))
    return render_page(request, "outcome.html", spot_question=None, **result_variables)


def _match_player(service: Service, typed_name: str) -> str:
    """Return the market's spelling of a name that the organiser typed, or raise `InputError` if it is unknown."""
    names = service.market.player_names
    i = names.match(typed_name)
    if i is None:
        raise InputError(f"Nothing was done, since {names.unknown_message(typed_name, with_remedy=False)}")
    return service.market.players[i]


@router.get("/download")
@slow_route
def download(request: Request) -> Response:
    """Send the file that the parameter `file` names."""
    name = request.query_params.get("file", "")
    # This refuses any name but the known ones, so the name is safe to put in a header.
    content = download_content(service_of(request), name)
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


@router.post("/close")
def close(request: Request) -> Response:
    """Stop taking answers."""
    service_of(request).store.set_open(is_open=False)
    return redirect("./")


@router.post("/reopen")
def reopen(request: Request) -> Response:
    """Take answers again, which discards the result."""
    service = service_of(request)
    service.store.set_open(is_open=True)
    service.allocation.failure = ""
    return redirect("./")


@router.post("/allocate")
def allocate(request: Request) -> Response:
    """Start to work out the result, in the background."""
    start_allocating(service_of(request))
    return redirect("./")


@router.post("/publish")
@slow_route
def publish(request: Request) -> Response:
    """Show every player their result, with as many questions of the spot check as the field `spot` says."""
    form = request.state.form
    num_questions = form.get("spot", "0")
    if num_questions not in [str(number) for number in range(_MAX_SPOT_QUESTIONS + 1)]:
        raise InputError(f"Nothing was published. Ask each player 0 to {_MAX_SPOT_QUESTIONS} questions.")
    publish_outcome(service_of(request), int(num_questions), form.get("seen"))
    return redirect("./")


@router.post("/reissue")
def replace_player_link(request: Request) -> Response:
    """Give a player a new link in place of their old one, and show it."""
    service = service_of(request)
    player = _match_player(service, request.state.form.get("player", ""))
    link = service.store.replace_player_link(player)
    service.write_links()
    return render_page(
        request,
        "message.html",
        heading=f"A new link for {player}",
        text="The old link no longer works. Send them this one:",
        link=service.player_url(link),
    )


@router.post("/reissue-own")
def replace_organiser_link(request: Request) -> Response:
    """Give the organiser a new link in place of their old one, and go to it."""
    link = service_of(request).store.replace_organiser_link(request.state.form.get("click", ""))
    return redirect(f"../{link}/?done=reissued")


@router.post("/mail")
def order_mail(request: Request) -> Response:
    """Queue invitations or results for everybody, or reminders for those who have not answered."""
    service = service_of(request)
    kind = request.state.form.get("kind", "")
    required_state = "published" if kind == "result" else "open"
    if kind not in mailer.MAIL_KINDS or not mailer.is_configured() or service.store.state != required_state:
        raise InputError("Nothing was sent. That takes an SMTP server, and a questionnaire at that stage.")
    left_out = service.players_who_answered() if kind == "reminder" else set()
    service.store.queue_mail(kind, [player for player in service.market.players if player not in left_out])
    return redirect("./")
