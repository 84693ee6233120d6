"""One process at a time in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from pacmarket.io.disk import shown, writing
from pacmarket.util.errors import InputError


@contextmanager
def locked(folder: Path, if_taken: str) -> Iterator[None]:
    """The system releases the lock however the process ends."""
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{shown(folder)}: it {if_taken}") from None
    try:
        yield
    finally:
        lock.release()
