"""The organiser's pages."""

import secrets
from collections import Counter
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from pacmarket.model.answers import CHOSEN
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.publishing import private_parts
from pacmarket.util.errors import InputError
from pacmarket.web import mail
from pacmarket.web.pages import heavy, page, see, service_of
from pacmarket.web.service import DOWNLOADS, OUTCOME_DOWNLOADS, Service
from pacmarket.web.store import fingerprint

router = APIRouter(prefix="/o/{link}")
# People who have their result will not answer more.
_MOST_SPOT_QUESTIONS = 5


def _position(service: Service, name: str | None) -> int:
    names = service.market.player_names
    if (i := names.match(name or "")) is None:
        raise InputError(f"Nothing was done, since {names.unknown_message(name or '', with_remedy=False)}")
    return i


def _downloads(service: Service) -> list[str]:
    names = [*DOWNLOADS, *(own.name for own in service.store.files().values())]
    outcome = service.outcome
    if isinstance(outcome, AllocatedOutcome):
        names += OUTCOME_DOWNLOADS
        if any(outcome.market.meetings):
            names.append("rota.html")
        if outcome.amendment is not None:
            names += ["changes.csv", "parent.json"]
    return names


@router.get("/")
@heavy
def home(request: Request) -> Response:
    """The organiser's first page."""
    service = service_of(request)
    store = service.store
    if store.market is None:
        return see("setup")
    market = service.market
    outcome = service.outcome
    _, ratings, comparisons = service.everything(market)
    answered = service.answered(ratings)
    sent = store.mail()
    demand = zip(market.goods, service.demand(ratings).tolist(), market.copies.tolist(), strict=True)
    spot = [one for own in comparisons.values() for one in own if one.draw != CHOSEN]
    return page(
        request,
        "organiser.html",
        players=[
            (name, name in answered, sum(one.draw == CHOSEN for one in comparisons.get(name, ())))
            for name in market.players
        ],
        answered=len(answered),
        demand=sorted(demand, key=lambda row: -row[1] / max(row[2], 1)),
        stage=service.stage,
        error=None if service.stage else service.failure,
        headlines=isinstance(outcome, AllocatedOutcome)
        and [line for lines in briefing(outcome).values() for line in lines],
        downloads=_downloads(service),
        seen=fingerprint(store.get("outcome")),
        click=secrets.token_urlsafe(),
        may_reopen=not store.get("seed_shown"),
        is_local=urlsplit(service.address).hostname in ("127.0.0.1", "localhost", "::1"),
        can_mail=mail.is_configured() and bool(service.addresses()),
        mailed=Counter(state for _, _, state in sent if state in ("sent", "waiting")),
        failures=[row for row in sent if row[2].startswith("failed")],
        log=store.log(),
        word=service.voice.reworded,
        spot=(sum(bool(one.prefers) for one in spot), len(spot)),
        flags=store.get("flags"),
        most_spot=_MOST_SPOT_QUESTIONS,
    )


@router.get("/progress")
def progress(request: Request) -> Response:
    """How far an allocation has come."""
    return JSONResponse(service_of(request).stage)


@router.get("/preview")
@heavy
def preview(request: Request) -> Response:
    """The result before it is published, for everybody or for one player."""
    service = service_of(request)
    outcome = service.require_outcome()
    name = request.query_params.get("player")
    if name is None:
        return page(request, "preview.html", bundles=outcome.bundles, exact=outcome.exact)
    return page(
        request,
        "outcome.html",
        spot=None,
        **next(
            private_parts(
                outcome, [outcome.market.players.index(service.market.players[_position(service, name)])]
            )
        ),
    )


@router.get("/download")
@heavy
def download(request: Request) -> Response:
    """One of the files."""
    name = request.query_params.get("file")
    if name is None or name not in (*_downloads(service_of(request)), *OUTCOME_DOWNLOADS):
        raise InputError("There is no such download.")
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(
        service_of(request).download(name), headers=headers, media_type="application/octet-stream"
    )


@router.post("/close")
def close(request: Request) -> Response:
    """Stop taking answers."""
    service_of(request).store.set_open(False)
    return see("./")


@router.post("/reopen")
def reopen(request: Request) -> Response:
    """Take answers again, which drops the result."""
    service_of(request).store.set_open(True)
    service_of(request).failure = ""
    return see("./")


@router.post("/allocate")
def allocate(request: Request) -> Response:
    """Start to work out the result."""
    service_of(request).start_allocating()
    return see("./")


@router.post("/publish")
@heavy
def publish(request: Request) -> Response:
    """Show every player their result."""
    count = request.state.form.get("spot", "0")
    if count not in map(str, range(_MOST_SPOT_QUESTIONS + 1)):
        raise InputError(f"Nothing was published. Ask each player 0 to {_MOST_SPOT_QUESTIONS} questions.")
    service_of(request).publish(int(count), request.state.form.get("seen"))
    return see("./")


@router.post("/reissue")
def reissue(request: Request) -> Response:
    """Give a player a new link, which ends the old one."""
    service = service_of(request)
    name = service.market.players[_position(service, request.state.form.get("player"))]
    link = service.link("p", service.store.reissue(name))
    service.write_links()
    return page(
        request,
        "message.html",
        heading=f"A new link for {name}",
        text="The old link no longer works. Send them this one:",
        link=link,
    )


@router.post("/reissue-own")
def reissue_own(request: Request) -> Response:
    """Give the organiser a new link."""
    link = service_of(request).store.reissue(None, request.state.form.get("click", ""))
    return see(f"../{link}/?done=reissued")


@router.post("/mail")
def send_mail(request: Request) -> Response:
    """Order invitations, reminders or results to be sent."""
    service = service_of(request)
    kind = request.state.form.get("kind", "")
    needed = "published" if kind == "result" else "open"
    if kind not in mail.KINDS or not mail.is_configured() or service.store.get("state") != needed:
        raise InputError("Nothing was sent. That takes an SMTP server, and a questionnaire at that stage.")
    done = service.answered(service.store.everything()[1]) if kind == "reminder" else set()
    service.store.queue_mail(kind, [player for player in service.market.players if player not in done])
    return see("./")
