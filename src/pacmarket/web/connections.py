"""Limits on connections, which Uvicorn lacks: on their number, and on how long one may go without a whole request."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

# Well below the 1,024 open files that a process is usually allowed.
MOST_CONNECTIONS = 800
# A slow phone sends its headers in far less.
IDLE_SECONDS = 10.0


class LimitedProtocol(H11Protocol):
    _idle: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        """Refuse a connection that is one too many."""
        super().connection_made(transport)
        if len(self.connections) > MOST_CONNECTIONS:
            transport.abort()
        self._watch()

    def on_response_complete(self) -> None:
        """The next request has as long as the first."""
        super().on_response_complete()
        self._watch()

    def _watch(self) -> None:
        if self._idle is not None:
            self._idle.cancel()
        self._idle = self.loop.call_later(IDLE_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
