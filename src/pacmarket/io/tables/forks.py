"""Polars' threads do not survive a fork, so a forked child that used it after its parent would wait for ever."""

import os

from pacmarket.util.errors import PacMarketError

_user: list[int] = []


def require_own_process() -> None:
    """Refuse to read in a child of a process that has read already."""
    if not _user:
        _user.append(os.getpid())
    if _user[0] != os.getpid():
        raise PacMarketError(
            "This process was forked from one that had already read a table, so reading here would hang. "
            "Start workers with multiprocessing.get_context('spawn'), or read the files before the fork."
        )
