"""Turning a handler's result into a response."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import cache
from typing import Any

import anyio.to_thread
import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from pacmarket.report.page import templates
from pacmarket.web.service import Service


@cache
def _templates() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader("pacmarket.web"), jinja2.PackageLoader("pacmarket.report")]
    return templates().overlay(loader=jinja2.ChoiceLoader(loaders), auto_reload=False, cache_size=50)


def service_of(request: Request) -> Service:
    """The questionnaire that this request is for."""
    service: Service = request.app.state.service
    return service


def page(request: Request, name: str, status: int = 200, **parts: Any) -> HTMLResponse:
    """Render a page, with what every page shows."""
    store = service_of(request).store
    player = request.state.player
    state = store.get("state")
    common = {
        "title": store.terms.title,
        "terms": store.terms,
        "deadline": store.terms.deadline
        and f"{datetime.fromisoformat(store.terms.deadline):%Y-%m-%d %H:%M (UTC%z)}",
        "say": str.format if player is None else service_of(request).voice.say,
        "language": "en" if player is None else store.terms.language,
        "player": player,
        "state": state,
        "compares": player is not None and service_of(request).compares(player),
        "commitment": store.commitment,
        "revealed": f"{store.get('seed')}:{store.get('salt')}" if state == "published" else None,
        "done": request.query_params.get("done"),
        "error": None,
    }
    return HTMLResponse(_templates().get_template(name).render(common | parts), status)


def heavy(handler: Callable[[Request], Response]) -> Callable[[Request], Awaitable[Response]]:
    """Run a handler on the one thread for slow work, so that it never holds a thread that saves answers."""

    async def run(request: Request) -> Response:
        return await anyio.to_thread.run_sync(handler, request, limiter=request.app.state.heavy)

    return run


def see(where: str) -> RedirectResponse:
    """Every address is relative, so that the pages work under any path of a proxy."""
    return RedirectResponse(where, 303)
