"""Saving an outcome as outcome.json, and loading it again. docs/reference/files.md describes the format."""

from contextlib import suppress
from pathlib import Path

from pacmarket.io.disk import PathLike, read_bytes, shown, write_files
from pacmarket.io.formats.outcome_kinds import kind_of
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.model.outcome import Outcome
from pacmarket.util import limits
from pacmarket.util.errors import InputError

# The search for a parent opens at most this many files, so that a crowded folder does not make it slow.
_MAX_FILES_SEARCHED = 50


def save_outcome(outcome: Outcome, path: PathLike) -> None:
    """Write an outcome as JSON. The file is replaced in one step, or not at all.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        path: The file to write. Missing folders are created.

    Raises:
        InputError: If the outcome was loaded from a file that had been edited, or `path` is a folder.
        OutputError: If the file cannot be written.
    """
    write_files({Path(path): outcome_json(outcome)})


def load_outcome(path: PathLike) -> Outcome:
    """Read an outcome from its JSON file.

    Args:
        path: A file that `save_outcome` or a command wrote, in this release or an earlier one.

    Returns:
        The outcome. If the file was changed after it was written, the outcome is marked as `edited`. It then
        has no guarantee, and fails `check`.

    Raises:
        InputError: If the file cannot be read, is damaged, or has a newer format than this release knows.
    """
    return outcome_from(read_bytes(path, limits.OUTCOME_BYTES), shown(path))


def parent_beside(outcome: Outcome, path: Path) -> Outcome | None:
    """Return the outcome that this one amends, if it is among the JSON files in the same folder.

    Args:
        outcome: Any outcome. If `amend` did not make it, it has no parent, and the result is None.
        path: The file from which it was loaded.
    """
    if outcome.amendment is None:
        return None
    for sibling in sorted(path.parent.glob("*.json"))[:_MAX_FILES_SEARCHED]:
        with suppress(InputError):
            candidate = load_outcome(sibling)
            if not candidate.edited and kind_of(candidate).digest == outcome.amendment.parent:
                return candidate
    return None
