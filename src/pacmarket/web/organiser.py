"""The organiser's pages."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from pacmarket.model.answers import CHOSEN
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.briefing import briefing
from pacmarket.report.publishing import private_parts
from pacmarket.support.errors import InputError
from pacmarket.web.pages import page, see, service_of
from pacmarket.web.service import DOWNLOADS, OUTCOME_DOWNLOADS, Service

router = APIRouter(prefix="/o/{link}")
# People who have their result will not answer more.
_MOST_SPOT_QUESTIONS = 5


def _position(service: Service, name: str | None) -> int:
    names = service.market.player_names
    if (i := names.match(name or "")) is None:
        raise InputError(f"Nothing was done, since {names.unknown(name or '').partition(' Correct')[0]}")
    return i


@router.get("/")
def home(request: Request) -> Response:
    """The organiser's first page."""
    service = service_of(request)
    market = service.market
    outcome = service.outcome
    _, ratings, comparisons = service.store.everything()
    demand = zip(market.goods, service.demand(ratings).tolist(), market.copies.tolist(), strict=True)
    spot = [one for own in comparisons.values() for one in own if one.draw != CHOSEN]
    return page(
        request,
        "organiser.html",
        players=[
            (name, name in ratings, sum(one.draw == CHOSEN for one in comparisons.get(name, ())))
            for name in market.players
        ],
        answered=len(ratings),
        demand=sorted(demand, key=lambda row: -row[1] / max(row[2], 1)),
        stage=service.stage,
        error=None if service.stage else service.failure,
        headlines=isinstance(outcome, AllocatedOutcome)
        and [line for lines in briefing(outcome).values() for line in lines],
        downloads=DOWNLOADS if outcome is None else DOWNLOADS + OUTCOME_DOWNLOADS,
        spot=(sum(bool(one.prefers) for one in spot), len(spot)),
        flags=service.store.setup.flags,
        most_spot=_MOST_SPOT_QUESTIONS,
    )


@router.get("/progress")
def progress(request: Request) -> Response:
    """How far an allocation has come."""
    return JSONResponse(service_of(request).stage)


@router.get("/preview")
def preview(request: Request) -> Response:
    """The result before it is published, for everybody or for one player."""
    service = service_of(request)
    outcome = service.require_outcome()
    name = request.query_params.get("player")
    if name is None:
        return page(request, "preview.html", bundles=outcome.bundles, exact=outcome.exact)
    return page(
        request, "outcome.html", spot=None, **next(private_parts(outcome, [_position(service, name)]))
    )


@router.get("/download")
def download(request: Request) -> Response:
    """One of the files."""
    name = request.query_params.get("file")
    if name is None or name not in DOWNLOADS + OUTCOME_DOWNLOADS:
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
def publish(request: Request) -> Response:
    """Show every player their result."""
    count = request.state.form.get("spot", "0")
    if count not in map(str, range(_MOST_SPOT_QUESTIONS + 1)):
        raise InputError(f"Nothing was published. Ask each player 0 to {_MOST_SPOT_QUESTIONS} questions.")
    service_of(request).publish(int(count))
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
    return see(f"../{service_of(request).store.reissue(None)}/?done=reissued")
