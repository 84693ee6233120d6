"""What every request passes before a page sees it, and the headers that every response gets."""

import asyncio
import email
import time
from typing import Any
from urllib.parse import parse_qsl

from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pacmarket.web.store import Store

# Room for a rating of each of the most goods that a market may have.
MOST_BYTES = 100_000
# An organiser's upload. It holds a form's export of many thousand rows.
MOST_UPLOADED = 5_000_000
# A slow phone needs far less, and a stalled request must not be held for ever.
_SECONDS_TO_SEND = 30
# Each link, and each address without a valid link, may make so many requests at once.
BURST = 120
# And then so many a second, which is more than anybody clicks.
PER_SECOND = 4.0
# Bounds the memory that made-up addresses can take.
_MOST_CALLERS = 200_000
_NO_LINK = (
    "This link opens nothing. Use the whole link that you were sent, or ask the organiser for a new one."
)
_HEADERS = [
    (name.encode(), value.encode())
    for name, value in {
        "content-security-policy": "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
        "referrer-policy": "no-referrer",
        "cache-control": "no-store",
        "x-content-type-options": "nosniff",
        "x-robots-tag": "noindex",
    }.items()
]


class Guard:
    """Lets a request under /p/ or /o/ through only with a link of that kind, so that no route can forget to ask."""

    def __init__(self, app: ASGIApp, store: Store) -> None:
        self._app = app
        self._store = store
        self._buckets: dict[tuple[str, str], tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        refusal = await self._admit(scope, receive)
        await (self._app if refusal is None else refusal)(scope, receive, guarded)

    async def _admit(self, scope: Scope, receive: Receive) -> ASGIApp | None:
        kind, link = [*scope["path"].split("/"), "", ""][1:3]
        if kind == "static" and scope["method"] == "GET":
            return None
        player = None
        if kind == "p":
            player = self._store.owner(link)
        valid = player is not None or (kind == "o" and self._store.is_organiser(link))
        # A double click on "Replace my own link" sends its second request with the link that the first replaced.
        is_repeated = kind == "o" and not valid and scope["path"].endswith("/reissue-own")
        if not self._within_rate((kind, link) if valid else ("address", (scope.get("client") or [""])[0])):
            return _refusal(
                429,
                "Too many requests, so this one was not carried out. Wait a moment, and try again.",
                **{"retry-after": "5"},
            )
        if not valid and not is_repeated:
            return _refusal(404, _NO_LINK)
        most = MOST_BYTES
        if kind == "o" and valid and scope["path"].endswith("/draft"):
            most = MOST_UPLOADED
        too_large = _refusal(413, f"A request may have at most {most:,} bytes. Nothing was saved.")
        if int(dict(scope["headers"]).get(b"content-length", 0)) > most:
            return too_large
        body = b""
        more = scope["method"] == "POST"
        try:
            async with asyncio.timeout(_SECONDS_TO_SEND):
                while more and len(body) <= most:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise TimeoutError
                    body = body + message.get("body", b"")
                    more = message.get("more_body", False)
        except TimeoutError:
            return _refusal(408, "The request did not arrive in full. Nothing was saved.")
        if len(body) > most:
            return too_large
        form, files = _parsed(
            dict(scope["headers"]).get(b"content-type", b""), body, is_upload=most > MOST_BYTES
        )
        if is_repeated:
            new = self._store.reissued(link, form.get("click", ""))
            return RedirectResponse(f"../{new}/?done=reissued", 303) if new else _refusal(404, _NO_LINK)
        scope["state"] = {"player": player, "form": form, "files": files}
        return None

    def _within_rate(self, caller: tuple[str, str]) -> bool:
        now = time.monotonic()
        if len(self._buckets) > _MOST_CALLERS:
            self._buckets.clear()
        left, since = self._buckets.get(caller, (BURST, now))
        left = min(left + (now - since) * PER_SECOND, BURST)
        self._buckets[caller] = (left - (left >= 1), now)
        return left >= 1


def _parsed(
    kind: bytes, body: bytes, *, is_upload: bool
) -> tuple[dict[str, str], dict[str, tuple[str, bytes]]]:
    """A form's fields, and its files with their names."""
    if not is_upload or not kind.startswith(b"multipart/form-data"):
        return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=is_upload)), {}
    form = {}
    files = {}
    message = email.message_from_bytes(b"Content-Type: " + kind + b"\r\n\r\n" + body)
    for part in message.walk():
        name = str(part.get_param("name", "", "content-disposition"))
        content = part.get_payload(decode=True)
        if isinstance(content, bytes) and part.get_filename():
            files[name] = (str(part.get_filename()), content)
        elif isinstance(content, bytes):
            form[name] = content.decode(errors="replace")
    return form, files


def _refusal(status: int, text: str, **headers: Any) -> ASGIApp:
    return PlainTextResponse(text, status, {"connection": "close", **headers})
