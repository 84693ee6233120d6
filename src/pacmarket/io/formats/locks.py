"""Keeping a folder to one process at a time, so that two servers or two sweeps never write the same files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from pacmarket.io.disk import shown, writing
from pacmarket.util.errors import InputError


@contextmanager
def locked(folder: Path, if_taken: str) -> Iterator[None]:
    """Hold a lock on a folder during the block. The operating system releases it however the process ends.

    Args:
        folder: The folder, which is created if need be.
        if_taken: What the error says after "FOLDER: it", such as "is being served already."

    Raises:
        InputError: At once, if another process holds the lock.
        OutputError: If the folder cannot be written.
    """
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
