"""Reading and writing whole files, with errors that a user can act on.

A write that fails or is interrupted leaves every existing file as it was. Each file is first written in full
under a temporary name beside its target, as a "draft", and the drafts are renamed only when all are complete.
"""

import errno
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

# A pipe is read a megabyte at a time, so that it is refused soon after it passes its limit.
_PIPE_BLOCK_BYTES = 1 << 20
# Short enough for every file system, even if each character takes four bytes.
_MAX_STEM_LENGTH = 50
# Enough hexadecimal digits that two names do not get the same hash by chance.
_HASH_LENGTH = 10
# Windows keeps these names for devices, whatever their ending.
_DEVICE_NAME = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")


def shown(path: PathLike) -> str:
    """Return a path as text for a message, with any control characters escaped."""
    return printable(os.fspath(path))


def read_bytes(path: PathLike, limit: Limit) -> bytes:
    """Return the whole content of a file or a pipe.

    Raises:
        InputError: If it cannot be read, or has more bytes than `limit` allows.
    """
    try:
        with open(path, "rb") as file:
            limit.enforce(os.fstat(file.fileno()).st_size, shown(path))
            if Path(path).is_file():
                return file.read()
            # A pipe has no size to look at beforehand.
            data = bytearray()
            while block := file.read(_PIPE_BLOCK_BYTES):
                data += block
                limit.enforce(len(data), shown(path))
            return bytes(data)
    except OSError as error:
        raise InputError(
            f"{shown(path)}: it cannot be read ({error.strerror}). Check the file's name."
        ) from None


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn any `OSError` in the block into an `OutputError` that names this path."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{shown(path)}: it cannot be written ({error.strerror or error}). No existing file was lost. "
            "Free some space, or choose a place where you may write."
        ) from None


def require_writable(path: PathLike, inputs: Iterable[PathLike | None] = (), *, folder: bool = False) -> None:
    """Check that an output can be written, so that a command fails before its long work and not after it.

    Args:
        path: The output. Neither it nor its parent folders have to exist yet.
        inputs: The command's input files, none of which may be overwritten. None entries are skipped.
        folder: Whether the output is a folder and not a file.

    Raises:
        InputError: If the path is one of the inputs, or is a folder where a file is wanted, or the reverse.
        OutputError: If the user may not write there.
    """
    with writing(path):
        target = Path(path)
        if target.exists():
            if any(source and Path(source).exists() and target.samefile(source) for source in inputs):
                raise InputError(
                    f"{shown(path)}: this is also an input, which would be lost. Choose another name."
                )
            if folder and not target.is_dir():
                raise InputError(f"{shown(path)}: this is not a folder. Choose another name.")
            if not folder and target.is_dir():
                raise InputError(f"{shown(path)}: this is a folder. Choose another name.")
        if folder:
            _require_writable_folder([target.resolve(), *target.resolve().parents])
        elif not _is_stream(target):
            _require_writable_folder(target.resolve().parents)


def _require_writable_folder(ancestors: Iterable[Path]) -> None:
    """Raise `PermissionError` unless the first of these paths that exists is a folder open to writing."""
    nearest = next(ancestor for ancestor in ancestors if ancestor.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(errno.EACCES, f"{shown(nearest)} is not a folder where you may write")


def _is_stream(path: Path) -> bool:
    """Return whether a path is a pipe or a device, such as /dev/stdout, which cannot be replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all of these files or none of them, and create any missing folders.

    A file that is replaced keeps its permissions. A pipe or a device is written directly.

    Raises:
        InputError: If one of the paths is a folder.
        OutputError: If a file cannot be written.
    """
    for path in contents:
        require_writable(path)
    drafts: dict[Path, Path] = {}  # by target
    try:
        for path, data in contents.items():
            with writing(path):
                if _is_stream(path):
                    path.write_bytes(data)
                    continue
                target = path.resolve()
                target.parent.mkdir(parents=True, exist_ok=True)
                drafts[target] = target.with_name(f".pacmarket-{secrets.token_hex(6)}.tmp")
                _write_draft(drafts[target], data, target)
        _replace_all(drafts)
    finally:
        _delete_quietly(drafts.values())


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
    """Write a new file through to the disk, with the permissions of the target that it is to replace."""
    with open(draft, "xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)


def _replace_all(drafts: Mapping[Path, Path]) -> None:
    """Rename each draft to its target. If one fails, undo the others, so that old and new files never mix."""
    # A single rename succeeds or fails as a whole, and so needs no backup.
    backups = {
        target: draft.with_suffix(".old")
        for target, draft in drafts.items()
        if len(drafts) > 1 and target.exists()
    }
    replaced = []
    try:
        for target, backup in backups.items():
            with writing(target):
                _link_or_copy(target, backup)
        for target, draft in drafts.items():
            with writing(target):
                draft.replace(target)
            replaced.append(target)
    except BaseException as error:
        failures = _undo_replacements(replaced, backups)
        if failures:
            raise OutputError(
                f"Writing failed halfway, and could not be undone: {'; '.join(failures)}. Run it again."
            ) from error
        raise
    finally:
        _delete_quietly(backups.values())


def _link_or_copy(original: Path, backup: Path) -> None:
    """Back a file up with a hard link, which takes no space, or with a copy where links are not supported."""
    try:
        os.link(original, backup)
    except OSError:
        shutil.copy2(original, backup)


def _undo_replacements(replaced: Iterable[Path], backups: dict[Path, Path]) -> list[str]:
    """Restore each replaced file from its backup, or delete it if it is new.

    A backup that cannot be restored is removed from `backups`, so that the caller does not delete it.

    Returns:
        A phrase for each file that could not be put back as it was.
    """
    failures = []
    for target in replaced:
        try:
            if target in backups:
                backups[target].replace(target)
            else:
                target.unlink()
        except OSError:
            failure = f"{shown(target)} is new"
            if target in backups:
                failure += f", and its old content is in {shown(backups.pop(target))}"
            failures.append(failure)
    return failures


def _delete_quietly(paths: Iterable[Path]) -> None:
    """Delete those of the files that still exist and can be deleted."""
    for path in paths:
        with suppress(OSError):
            path.unlink()


def file_names(names: Sequence[str], suffix: str) -> list[str]:
    """Return a file name for each name, which every operating system allows and none confuses with another.

    Other characters than letters, digits and hyphens become underscores. If the result is empty, reserved, or
    the same as another but for its case, a hash of the full name is added.

    Args:
        names: Distinct names, such as those of the players.
        suffix: The ending, with its dot.
    """
    stems = [re.sub(r"[^\w-]+", "_", name).strip("_-")[:_MAX_STEM_LENGTH] for name in names]
    counts = Counter(stem.casefold() for stem in stems)
    safe_names = []
    for name, stem in zip(names, stems, strict=True):
        if stem and counts[stem.casefold()] == 1 and not _DEVICE_NAME.fullmatch(stem):
            safe_names.append(stem + suffix)
        else:
            digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()
            safe_names.append(f"{stem}_{digest[:_HASH_LENGTH]}{suffix}")
    return safe_names


def require_blank(contents: Mapping[Path, bytes]) -> None:
    """Refuse to write blank forms over files that somebody may have filled in.

    Raises:
        InputError: If one of the files exists, is not empty, and differs from what would be written.
    """
    for path, content in contents.items():
        if path.is_file() and path.stat().st_size and path.read_bytes() != content:
            raise InputError(
                f"{shown(path)}: it exists, and may hold answers. Choose another name, or add --force."
            )
