"""The web application: the routes, the static files and the error pages, behind the guard that checks links."""

from importlib.resources import files
from typing import Any

import anyio
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from pacmarket.util.errors import PacMarketError
from pacmarket.web.guard import Guard
from pacmarket.web.routes import organiser_pages, player_pages, setup_page
from pacmarket.web.routes.responses import error_status, redirect, render_page
from pacmarket.web.services.service import Service

# The static files, with their media types.
_STATIC_TYPES = {"pages.css": "text/css", "pages.js": "text/javascript", "icon.svg": "image/svg+xml"}


def create_application(service: Service) -> ASGIApp:
    """Return the ASGI application that serves one questionnaire."""
    # Newer versions of FastAPI can export traces, which would hold the secret links.
    no_telemetry: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)
    app = FastAPI(openapi_url=None, redirect_slashes=False, telemetry=no_telemetry)
    app.state.service = service
    # Routes that are marked `@slow_route` take turns on this one thread.
    app.state.slow_route_limiter = anyio.CapacityLimiter(1)
    app.include_router(player_pages.router)
    app.include_router(organiser_pages.router)
    app.include_router(setup_page.router)
    static_files = _load_static_files()

    @app.get("/static/{name}")
    async def static_file(name: str) -> Response:
        """Return the style sheet, the script or the icon."""
        if name in static_files:
            return Response(static_files[name], media_type=_STATIC_TYPES[name])
        return Response(status_code=404)

    @app.get("/{section}/{link}")
    async def add_final_slash(link: str) -> Response:
        """Redirect a link that has lost its final slash, on which the pages' relative addresses depend."""
        return redirect(f"./{link}/")

    @app.exception_handler(PacMarketError)
    def error_page(request: Request, error: PacMarketError) -> Response:
        """Show the message of an error that a route raised on purpose."""
        return render_page(
            request,
            "message.html",
            error_status(error),
            heading="That did not work",
            text=str(error),
            link=None,
        )

    @app.exception_handler(HTTPException)
    async def no_such_page(_: Request, error: HTTPException) -> Response:
        """Answer a request that has a valid link, but fits no route."""
        return Response(
            "There is no such page. Use the link that you were sent.",
            error.status_code,
            media_type="text/plain",
        )

    return Guard(app, service.store)


def _load_static_files() -> dict[str, bytes]:
    """Return the content of each static file, by name."""
    contents = {name: files("pacmarket.web").joinpath("static", name).read_bytes() for name in _STATIC_TYPES}
    # The served pages look like the written reports, so their style sheet builds on that one.
    report_style = files("pacmarket.report").joinpath("templates", "report.css").read_bytes()
    contents["pages.css"] = report_style + contents["pages.css"]
    return contents
