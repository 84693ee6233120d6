"""Whole files in and out. A write that fails or is interrupted leaves every existing file as it was."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from pacmarket.support.errors import InputError, OutputError
from pacmarket.support.limits import Limit
from pacmarket.support.names import printable

PathLike: TypeAlias = str | os.PathLike[str]


def shown(path: PathLike) -> str:
    return printable(os.fspath(path))


def read_bytes(path: PathLike, limit: Limit) -> bytes:
    try:
        with open(path, "rb") as file:
            limit.enforce(os.fstat(file.fileno()).st_size, shown(path))
            if Path(path).is_file():
                return file.read()
            # A pipe has no size to look at beforehand.
            data = bytearray()
            while block := file.read(1 << 20):
                data += block
                limit.enforce(len(data), shown(path))
            return bytes(data)
    except OSError as error:
        raise InputError(
            f"{shown(path)}: it cannot be read ({error.strerror}). Check the file's name."
        ) from None


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{shown(path)}: it cannot be written ({error.strerror or error}). No existing file was lost. "
            "Free some space, or choose a place where you may write."
        ) from None


def require_writable(path: PathLike, inputs: Iterable[PathLike | None] = (), folder: bool = False) -> None:
    """Refuse before long work is done, rather than after it."""
    with writing(path):
        target = Path(path)
        if target.exists() and any(
            given and Path(given).exists() and target.samefile(given) for given in inputs
        ):
            raise InputError(
                f"{shown(path)}: this is also an input, which would be lost. Choose another name."
            )
        if target.exists() and target.is_dir() != folder:
            raise InputError(f"{shown(path)}: this is {'not ' * folder}a folder. Choose another name.")
        if folder or not _is_stream(target):
            nearest = next(
                place
                for place in [target.resolve(), *target.resolve().parents][not folder :]
                if place.exists()
            )
            if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
                raise PermissionError(13, f"{shown(nearest)} is not a folder where you may write")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Every file is written in full beside its target before any target is replaced."""
    drafts: dict[Path, Path] = {}
    for path in contents:
        require_writable(path)
    try:
        for path, data in contents.items():
            with writing(path):
                if _is_stream(path):
                    path.write_bytes(data)
                    continue
                target = path.resolve()
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = drafts[target] = target.with_name(f".pacmarket-{secrets.token_hex(6)}.tmp")
                with open(draft, "xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
        for target, draft in drafts.items():
            with writing(target):
                draft.replace(target)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
