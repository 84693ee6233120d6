"""Two limits on the web server's connections that Uvicorn lacks: on their number, and on how long one may be idle.

Without them, clients that connect and then send nothing could use up the open files of the process, and lock
everybody else out.
"""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

# Well below the 1,024 open files that a process is usually allowed.
MAX_CONNECTIONS = 800
# The time that a connection has to send the headers of a request. A slow phone needs far less.
IDLE_SECONDS = 10.0


class LimitedProtocol(H11Protocol):
    """Uvicorn's handler of one HTTP connection, with the two limits. Uvicorn makes one for each connection."""

    _idle_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        """Drop a new connection if there are too many, and start to wait for its first request."""
        super().connection_made(transport)
        if len(self.connections) > MAX_CONNECTIONS:
            transport.abort()
        self._restart_idle_timer()

    def on_response_complete(self) -> None:
        """Start to wait for the connection's next request."""
        super().on_response_complete()
        self._restart_idle_timer()

    def _restart_idle_timer(self) -> None:
        """Give the client `IDLE_SECONDS` from now to send a request."""
        if self._idle_timer is not None:
            self._idle_timer.cancel()
        self._idle_timer = self.loop.call_later(IDLE_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        """Close the connection, unless a request is being handled."""
        # `cycle` is Uvicorn's record of the latest request and its response.
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
