"""What all the web server's routes share: finding the questionnaire, rendering a page, and redirecting."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import cache
from typing import Any

import anyio.to_thread
import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from pacmarket.report.rendering import templates
from pacmarket.util.errors import OutputError, PacMarketError
from pacmarket.web.services.service import Service
from pacmarket.web.storage.lifecycle import StateError

# More than there are templates, so that each is compiled only once.
_CACHED_TEMPLATES = 50


def service_of(request: Request) -> Service:
    """Return the running questionnaire that this request is for."""
    service: Service = request.app.state.service
    return service


def render_page(request: Request, template: str, status: int = 200, **variables: Any) -> HTMLResponse:
    """Render a template as the response.

    Args:
        request: The request that is being answered.
        template: The template's file name.
        status: The HTTP status.
        **variables: The template's own variables. They are added to those that every page gets, or replace them.
    """
    html = _template_environment().get_template(template).render(_common_variables(request) | variables)
    return HTMLResponse(html, status)


@cache
def _template_environment() -> jinja2.Environment:
    """Return the reports' Jinja environment with the server's templates added, so that a page can include both."""
    loaders = [jinja2.PackageLoader("pacmarket.web"), jinja2.PackageLoader("pacmarket.report")]
    return templates().overlay(
        loader=jinja2.ChoiceLoader(loaders), auto_reload=False, cache_size=_CACHED_TEMPLATES
    )


def _common_variables(request: Request) -> dict[str, Any]:
    """Return the variables that every page gets. The template frame.html says what each is."""
    service = service_of(request)
    store = service.store
    terms = store.terms
    state = store.state
    player = request.state.player
    deadline = ""
    if terms.deadline:
        deadline = f"{datetime.fromisoformat(terms.deadline):%Y-%m-%d %H:%M (UTC%z)}"
    return {
        "title": terms.title,
        "terms": terms,
        "deadline": deadline,
        # Only the players' pages are translated.
        "say": str.format if player is None else service.localiser.say,
        "language": "en" if player is None else terms.language,
        "player": player,
        "state": state,
        "may_compare": player is not None and service.may_compare(player),
        "seed_commitment": store.seed_commitment,
        "salted_seed": store.salted_seed if state == "published" else None,
        "done": request.query_params.get("done"),
        "error": None,
    }


def error_status(error: PacMarketError) -> int:
    """Return the HTTP status for an error: Conflict, Insufficient Storage, or else Bad Request."""
    if isinstance(error, StateError):
        return 409
    if isinstance(error, OutputError):
        return 507
    return 400


def redirect(relative_address: str) -> RedirectResponse:
    """Send the browser on to another page. Addresses are relative, so that they work under any path of a proxy."""
    return RedirectResponse(relative_address, 303)


def slow_route(handler: Callable[[Request], Response]) -> Callable[[Request], Awaitable[Response]]:
    """Make a route run on the one thread for slow work, so that it never holds up the threads that save answers."""

    async def run(request: Request) -> Response:
        return await anyio.to_thread.run_sync(handler, request, limiter=request.app.state.slow_route_limiter)

    return run
