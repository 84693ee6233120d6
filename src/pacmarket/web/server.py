"""One process: the folder's lock, the database, the pages and the provisional prices."""

import signal
import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import anyio.to_thread
import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from pacmarket.engine.threads import one_blas_thread
from pacmarket.io.disk import require_writable, shown, writing
from pacmarket.io.formats.locks import locked
from pacmarket.util.errors import InputError, OutputError, PacMarketError
from pacmarket.web import mail, organiser, players, setting_up
from pacmarket.web.connections import LimitedProtocol
from pacmarket.web.guard import Guard
from pacmarket.web.pages import page, see
from pacmarket.web.service import Service
from pacmarket.web.store import FILE, Setup, StateError, Store

_STATIC = {"pages.css": "text/css", "pages.js": "text/javascript", "icon.svg": "image/svg+xml"}
# Few handlers at a time, in the order of arrival: more would only make each other wait for the interpreter.
_HANDLERS = 2


def application(service: Service) -> ASGIApp:
    """The routes, behind the guard."""
    # Newer versions of FastAPI can export traces, which would hold the links.
    silent: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)
    app = FastAPI(openapi_url=None, redirect_slashes=False, telemetry=silent)
    app.state.service = service
    app.state.heavy = anyio.CapacityLimiter(1)
    app.include_router(players.router)
    app.include_router(organiser.router)
    app.include_router(setting_up.router)
    static = {name: files("pacmarket.web").joinpath("static", name).read_bytes() for name in _STATIC}
    static["pages.css"] = (
        files("pacmarket.report").joinpath("templates", "report.css").read_bytes() + static["pages.css"]
    )

    @app.get("/static/{name}")
    async def asset(name: str) -> Response:
        if name in static:
            return Response(static[name], media_type=_STATIC[name])
        return Response(status_code=404)

    @app.get("/{kind}/{link}")
    async def without_slash(link: str) -> Response:
        return see(f"./{link}/")

    @app.exception_handler(PacMarketError)
    def refused(request: Request, error: PacMarketError) -> Response:
        if isinstance(error, StateError):
            status = 409
        elif isinstance(error, OutputError):
            status = 507
        else:
            status = 400
        return page(request, "message.html", status, heading="That did not work", text=str(error), link=None)

    @app.exception_handler(HTTPException)
    async def unknown(_: Request, error: HTTPException) -> Response:
        return Response(
            "There is no such page. Use the link that you were sent.",
            error.status_code,
            media_type="text/plain",
        )

    return Guard(app, service.store)


def serve(
    folder: Path,
    setup: Setup | None,
    title: str | None,
    host: str,
    port: int,
    address: str | None,
    say: Callable[[str], None],
) -> None:
    """Serve until interrupted. `address` is where people reach the server, if that is through a proxy."""
    require_writable(folder, folder=True)
    if setup is None and not (folder / FILE).exists() and any(folder.glob("[!.]*")):
        raise InputError(
            f"{shown(folder)}: it holds no questionnaire, and other files. Give an empty or new folder."
        )
    with writing(folder):
        folder.mkdir(0o700, parents=True, exist_ok=True)
    with (
        locked(folder, "is being served already. Stop that server first."),
        _listening(host, port) as listener,
        closing(Store(folder, setup)) as store,
    ):
        if setup is not None and (setup.market, setup.terms.scale) != (store.market, store.terms.scale):
            raise InputError(
                f"{shown(folder)}: it holds a questionnaire with other players, goods, rules or scale. Nothing was "
                "changed. Give the folder alone to carry on, or choose a new folder."
            )
        if title is not None:
            store.retitle(title)
        store.close_if_due()
        name = {"0.0.0.0": socket.gethostname(), "::": socket.gethostname()}.get(
            host, f"[{host}]" if ":" in host else host
        )
        service = Service(
            folder, store, store.address(address) or f"http://{name}:{listener.getsockname()[1]}"
        )
        first = f"The players' links are in {shown(folder / 'links.csv')}."
        if store.market is None:
            first = "Set the questionnaire up in your browser."
        say(f"{first} Press Ctrl-C to stop. Your own link, to keep to yourself:")
        say(service.link("o", store.get("organiser")))
        threading.Thread(target=service.refresh_prices, daemon=True).start()
        threading.Thread(target=mail.keep_house, args=(service,), daemon=True).start()
        if threading.current_thread() is threading.main_thread():
            # Stop on SIGTERM as on Ctrl-C, so that the store is closed.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt), one_blas_thread():
            anyio.run(_run, service, listener)
        service.stopped.set()


async def _run(service: Service, listener: socket.socket) -> None:
    anyio.to_thread.current_default_thread_limiter().total_tokens = _HANDLERS
    # Paths hold the links, so nothing logs them.
    config = uvicorn.Config(
        application(service),
        http=LimitedProtocol,
        access_log=False,
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    await uvicorn.Server(config).serve([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"port: nothing can listen on {host}, port {port} ({error}). Choose another with --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
