"""Whole files in and out. A write that fails or is interrupted leaves every existing file as it was."""

import hashlib
import os
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from pacmarket.util.errors import InputError, OutputError
from pacmarket.util.limits import Limit
from pacmarket.util.names import printable

PathLike: TypeAlias = str | os.PathLike[str]


def shown(path: PathLike) -> str:
    """A path as it is safe to print."""
    return printable(os.fspath(path))


def read_bytes(path: PathLike, limit: Limit) -> bytes:
    """The whole file or pipe, unless it is past the limit."""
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
    """Turn the system's errors into an `OutputError` that names this path."""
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
        _replace_all(drafts)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _replace_all(drafts: Mapping[Path, Path]) -> None:
    """If one rename fails, those before it are undone, so that old and new files are never mixed."""
    olds = {
        target: draft.with_suffix(".old")
        for target, draft in drafts.items()
        if len(drafts) > 1 and target.exists()
    }
    replaced = []
    try:
        for target, old in olds.items():
            with writing(target):
                try:
                    os.link(target, old)
                except OSError:
                    shutil.copy2(target, old)
        for target, draft in drafts.items():
            with writing(target):
                draft.replace(target)
            replaced.append(target)
    except BaseException as error:
        stuck = []
        for target in replaced:
            try:
                if target in olds:
                    (olds[target].replace(target))
                else:
                    (target.unlink())
            except OSError:
                stuck.append(
                    f"{shown(target)} is new"
                    + (f", and its old content is in {shown(olds.pop(target))}" if target in olds else "")
                )
        if stuck:
            raise OutputError(
                f"Writing failed halfway, and could not be undone: {'; '.join(stuck)}. Run it again."
            ) from error
        raise
    finally:
        for old in olds.values():
            with suppress(OSError):
                old.unlink()


def file_names(names: Sequence[str], suffix: str) -> list[str]:
    """A file name for each name, that every system allows and none confuses with another."""
    stems = [re.sub(r"[^\w-]+", "_", name).strip("_-")[:50] for name in names]
    counts = Counter(stem.casefold() for stem in stems)
    return [
        stem + suffix
        if stem
        and counts[stem.casefold()] == 1
        and not re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem)
        else f"{stem}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}{suffix}"
        for name, stem in zip(names, stems, strict=True)
    ]


def require_blank(contents: Mapping[Path, bytes]) -> None:
    """A file to fill in must not replace one that was."""
    for path, content in contents.items():
        if path.is_file() and path.stat().st_size and path.read_bytes() != content:
            raise InputError(
                f"{shown(path)}: it exists, and may hold answers. Choose another name, or add --force."
            )
