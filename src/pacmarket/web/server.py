"""Starting and stopping the process that serves one questionnaire.

A questionnaire lives in a folder, which holds its database and links.csv. The server locks that folder, opens a
socket and the database, starts two background threads, and runs Uvicorn until it is interrupted.
"""

import signal
import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import anyio.to_thread
import uvicorn

from pacmarket.engine.threads import one_blas_thread
from pacmarket.io.disk import require_writable, shown, writing
from pacmarket.io.formats.locks import locked
from pacmarket.util.errors import InputError
from pacmarket.web.application import create_application
from pacmarket.web.connections import LimitedProtocol
from pacmarket.web.services.mailer import watch_deadline_and_mail
from pacmarket.web.services.provisional_prices import refresh_prices_until_stopped
from pacmarket.web.services.service import Service
from pacmarket.web.storage.schema import FILE_NAME
from pacmarket.web.storage.store import Setup, Store

# Few requests are handled at a time, in the order of arrival. More threads would only wait for the interpreter.
_HANDLER_THREADS = 2
# Connections that may wait to be accepted, as when a whole class opens its links at once.
_BACKLOG = 1024
# When the server stops, requests that are under way get this long to finish.
_SHUTDOWN_SECONDS = 3
# The folder holds everybody's secret link, so only its owner may enter it.
_OWNER_ONLY = 0o700


def serve(
    folder: Path,
    setup: Setup | None,
    title: str | None,
    host: str,
    port: int,
    public_address: str | None,
    announce: Callable[[str], None],
) -> None:
    """Serve a questionnaire until the process is interrupted.

    Args:
        folder: Where the questionnaire is kept. It is created if need be.
        setup: The market, settings and files of a new questionnaire. With None, the folder's questionnaire carries
            on, or a new one is set up in the browser.
        title: A new heading for the pages, or None to keep theirs.
        host: The address to listen on.
        port: The port to listen on. 0 takes any that is free.
        public_address: How links start, if people come through a proxy. It is remembered for later runs.
        announce: Shows a line to whoever started the server.

    Raises:
        InputError: The folder holds something else or is being served already, or the port cannot be used.
        OutputError: The folder cannot be written.
    """
    _prepare_folder(folder, has_setup=setup is not None)
    with (
        locked(folder, "is being served already. Stop that server first."),
        _open_socket(host, port) as listener,
        closing(Store(folder, setup)) as store,
    ):
        if setup is not None:
            _require_same_questionnaire(folder, setup, store)
        if title is not None:
            store.set_title(title)
        store.close_if_due()
        if public_address is not None:
            store.set_public_address(public_address)
        service = Service(folder, store, store.get("address") or _direct_address(host, listener))

        next_step = f"The players' links are in {shown(folder / 'links.csv')}."
        if store.market is None:
            next_step = "Set the questionnaire up in your browser."
        announce(f"{next_step} Press Ctrl-C to stop. Your own link, to keep to yourself:")
        announce(service.organiser_url())
        _run_until_interrupted(service, listener)


def _prepare_folder(folder: Path, *, has_setup: bool) -> None:
    """Create the folder. Refuse one that is given alone and holds only other files, which is likely a mistake."""
    require_writable(folder, folder=True)
    # The pattern skips hidden files, such as the folder's lock.
    if not has_setup and not (folder / FILE_NAME).exists() and any(folder.glob("[!.]*")):
        raise InputError(
            f"{shown(folder)}: it holds no questionnaire, and other files. Give an empty or new folder."
        )
    with writing(folder):
        folder.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)


def _require_same_questionnaire(folder: Path, setup: Setup, store: Store) -> None:
    """Raise `InputError` if the command describes another market or scale than the folder holds."""
    if setup.market != store.market or setup.terms.scale != store.terms.scale:
        raise InputError(
            f"{shown(folder)}: it holds a questionnaire with other players, goods, rules or scale. Nothing was "
            "changed. Give the folder alone to carry on, or choose a new folder."
        )


def _open_socket(host: str, port: int) -> socket.socket:
    """Return a socket that listens on this address, or raise `InputError`."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"port: nothing can listen on {host}, port {port} ({error}). Choose another with --port."
        ) from None
    # Small responses are sent at once, instead of being held back to fill a packet.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _direct_address(host: str, listener: socket.socket) -> str:
    """Return the URL at which the server is reached without a proxy."""
    if host in ("0.0.0.0", "::"):
        # These mean "every interface", which is no address that a browser could open.
        host_name = socket.gethostname()
    elif ":" in host:
        host_name = f"[{host}]"
    else:
        host_name = host
    return f"http://{host_name}:{listener.getsockname()[1]}"


def _run_until_interrupted(service: Service, listener: socket.socket) -> None:
    """Start the background threads, answer requests until Ctrl-C or SIGTERM, and then tell the threads to end."""
    threading.Thread(target=refresh_prices_until_stopped, args=(service,), daemon=True).start()
    threading.Thread(target=watch_deadline_and_mail, args=(service,), daemon=True).start()
    if threading.current_thread() is threading.main_thread():
        # Stop on SIGTERM as on Ctrl-C, so that the database is closed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), one_blas_thread():
        anyio.run(_run_uvicorn, service, listener)
    service.stopped.set()


async def _run_uvicorn(service: Service, listener: socket.socket) -> None:
    """Answer requests on a socket that is already listening."""
    anyio.to_thread.current_default_thread_limiter().total_tokens = _HANDLER_THREADS
    config = uvicorn.Config(
        create_application(service),
        http=LimitedProtocol,
        access_log=False,  # Paths hold the secret links, so nothing may log them.
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    await uvicorn.Server(config).serve([listener])
