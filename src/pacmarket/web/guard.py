"""The checks that every web request passes before a route sees it, and the headers that every response gets.

A secret link is the only login: a player's pages are under `/p/LINK/`, and the organiser's under `/o/LINK/`. The link
is checked here, in front of all the routes, so that none of them can forget to. The guard also limits how often a
caller may ask and how large a request may be, and it reads and parses the body. A route then finds in
`request.state`:

- `player`: the name of the player whose link it is, or None for the organiser.
- `form`: the text of the form's fields, by name.
- `files`: the uploaded files, each a name and its content, by the name of their field.
"""

import asyncio
import time

from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pacmarket.web.request_bodies import FormData, MalformedBodyError, parse_form
from pacmarket.web.storage.store import Store

# The largest ordinary request. It has room for a rating of every good of the largest market.
MOST_BYTES = 100_000
# The largest upload of an organiser. It holds an online form's export of many thousand rows.
MAX_UPLOAD_BYTES = 5_000_000
# The time in which a body must arrive. A slow phone needs far less, and a stalled request must not be held for ever.
_BODY_SECONDS = 30
# Each caller may make this many requests at once.
BURST = 120
# After that they may make this many a second, which is more than anybody clicks.
_REQUESTS_PER_SECOND = 4.0
# Bounds the memory that callers with made-up addresses can take.
_MAX_CALLERS = 200_000
_UNKNOWN_LINK = (
    "This link opens nothing. Use the whole link that you were sent, or ask the organiser for a new one."
)
# These keep the links and the pages from other sites, from caches and from search engines.
_SECURITY_HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
    "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    "x-robots-tag": "noindex",
}
_ENCODED_HEADERS = [(name.encode(), value.encode()) for name, value in _SECURITY_HEADERS.items()]


class _RefusedError(Exception):
    """A request must not reach the routes. `response` says why in plain text, and closes the connection."""

    def __init__(self, status: int, text: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(text)
        self.response = PlainTextResponse(text, status, {"connection": "close", **(headers or {})})


class _RateLimiter:
    """A token bucket for each caller. It holds up to `BURST` tokens and refills steadily, and a request takes one."""

    def __init__(self) -> None:
        # For each caller: the tokens that were left after their last request, and when that was.
        self._buckets: dict[tuple[str, str], tuple[float, float]] = {}

    def take_token(self, caller: tuple[str, str]) -> bool:
        """Take one of the caller's tokens, and return whether there was one."""
        now = time.monotonic()
        if len(self._buckets) > _MAX_CALLERS:
            self._buckets.clear()
        tokens, last_request = self._buckets.get(caller, (BURST, now))
        tokens = min(tokens + (now - last_request) * _REQUESTS_PER_SECOND, BURST)
        has_token = tokens >= 1
        if has_token:
            tokens -= 1
        self._buckets[caller] = (tokens, now)
        return has_token


class Guard:
    """ASGI middleware that lets a request through only with a valid link, and within the limits."""

    def __init__(self, app: ASGIApp, store: Store) -> None:
        """Guard the routes of `app` with the links that the questionnaire's `store` holds."""
        self._app = app
        self._store = store
        self._rate_limiter = _RateLimiter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on to the routes or refuse it, and add the security headers to the response."""
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_ENCODED_HEADERS]
            await send(message)

        try:
            responder = await self._admit(scope, receive)
        except _RefusedError as refusal:
            responder = refusal.response
        await responder(scope, receive, send_with_headers)

    async def _admit(self, scope: Scope, receive: Receive) -> ASGIApp:
        """Check a request and read its form. Return what is to answer it, or raise `_RefusedError`."""
        path = scope["path"]
        section, link = _split_path(path)
        if section == "static" and scope["method"] == "GET":
            return self._app
        player = self._store.player_with_link(link) if section == "p" else None
        is_organiser = section == "o" and self._store.is_organiser_link(link)

        if player is None and not is_organiser:
            # Without a valid link, callers are told apart by their network address.
            client_address = scope["client"][0] if scope.get("client") else ""
            self._limit_rate(("address", client_address))
            if section == "o" and path.endswith("/reissue-own"):
                return await self._answer_double_click(link, scope, receive)
            raise _RefusedError(404, _UNKNOWN_LINK)

        self._limit_rate((section, link))
        form = await _read_form(scope, receive, is_setup_form=is_organiser and path.endswith("/draft"))
        scope["state"] = {"player": player, "form": form.fields, "files": form.files}
        return self._app

    def _limit_rate(self, caller: tuple[str, str]) -> None:
        """Count a request, and raise `_RefusedError` if this caller has made too many."""
        if not self._rate_limiter.take_token(caller):
            raise _RefusedError(
                429,
                "Too many requests, so this one was not carried out. Wait a moment, and try again.",
                {"retry-after": "5"},
            )

    async def _answer_double_click(self, old_link: str, scope: Scope, receive: Receive) -> Response:
        """Send the organiser on to their new link, after a double click on "Replace my own link".

        The second request comes with the link that the first has just replaced. It is recognised by the random token
        `click` in its form. Any other request with an invalid link raises `_RefusedError`.
        """
        form = await _read_form(scope, receive, is_setup_form=False)
        new_link = self._store.link_after_double_click(old_link, form.fields.get("click", ""))
        if new_link is None:
            raise _RefusedError(404, _UNKNOWN_LINK)
        return RedirectResponse(f"../{new_link}/?done=reissued", 303)


def _split_path(path: str) -> tuple[str, str]:
    """Return the first two parts of a path, such as "p" and the link of `/p/LINK/compare`. A missing part is ""."""
    _, section, link, *_ = [*path.split("/"), "", ""]
    return section, link


async def _read_form(scope: Scope, receive: Receive, *, is_setup_form: bool) -> FormData:
    """Read and parse a request's body. Only the organiser's set-up form may be large, and hold files.

    Raises:
        _RefusedError: The body is too large, too slow or malformed.
    """
    headers = dict(scope["headers"])
    max_bytes = MAX_UPLOAD_BYTES if is_setup_form else MOST_BYTES
    _limit_size(int(headers.get(b"content-length", 0)), max_bytes)
    if scope["method"] != "POST":
        return FormData({}, {})
    body = await _read_body(receive, max_bytes)
    try:
        return parse_form(headers.get(b"content-type", b""), body, is_setup_form=is_setup_form)
    except MalformedBodyError:
        raise _RefusedError(400, "The upload could not be read. Nothing was saved.") from None


async def _read_body(receive: Receive, max_bytes: int) -> bytes:
    """Return a request's whole body, or raise `_RefusedError` if it is too large or does not arrive in time."""
    body = b""
    has_more = True
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            while has_more:
                message = await receive()
                if message["type"] == "http.disconnect":
                    raise TimeoutError
                body += message.get("body", b"")
                # A body that is sent in chunks announces no length beforehand.
                _limit_size(len(body), max_bytes)
                has_more = message.get("more_body", False)
    except TimeoutError:
        raise _RefusedError(408, "The request did not arrive in full. Nothing was saved.") from None
    return body


def _limit_size(num_bytes: int, max_bytes: int) -> None:
    """Raise `_RefusedError` if a body is too large."""
    if num_bytes > max_bytes:
        raise _RefusedError(413, f"A request may have at most {max_bytes:,} bytes. Nothing was saved.")
