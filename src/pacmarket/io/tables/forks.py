"""A guard against reading tables in a forked process.

Tables are read with Polars, whose threads do not survive a fork. If a process has used Polars and then forks,
the child waits for ever when it uses Polars too. An error with a remedy is better than that.
"""

import os

from pacmarket.util.errors import PacMarketError

# The id of the first process that read a table. A forked child inherits it.
_first_reader: int | None = None


def require_own_process() -> None:
    """Raise `PacMarketError` if this process was forked from one that had already read a table."""
    global _first_reader
    if _first_reader is None:
        _first_reader = os.getpid()
    if _first_reader != os.getpid():
        raise PacMarketError(
            "This process was forked from one that had already read a table, so reading here would hang. "
            "Start workers with multiprocessing.get_context('spawn'), or read the files before the fork."
        )
