"""Saving an outcome as outcome.json, and loading it again. docs/reference/files.md describes the format."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pacmarket.io.disk import PathLike, read_bytes, shown, write_files
from pacmarket.io.formats.outcome_kinds import kind_of
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.model.outcome import AllocatedOutcome, Outcome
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


def with_ancestors_beside(outcome: Outcome, given: Sequence[Outcome], paths: Sequence[Path]) -> list[Outcome]:
    """Return the `given` outcomes, and those further ones behind an amendment that lie in the folders of `paths`.

    Args:
        outcome: Any outcome. If `amend` did not make it, no file is opened.
        given: The earlier outcomes that the user named.
        paths: The files from which all of those were loaded.
    """
    found = list(given)
    by_digest = {kind_of(other).digest: other for other in given}
    if not isinstance(outcome, AllocatedOutcome) or outcome.amendment is None:
        return found
    # A file that is not the parent is a mistake, unless it may be the previous round.
    if given and outcome.amendment.parent not in by_digest and not outcome.aim.after:
        return found
    beside = None
    while outcome.amendment is not None:
        digest = outcome.amendment.parent
        if digest not in by_digest:
            beside = beside or _outcomes_beside(paths)
            if digest not in beside:
                break
            found.append(beside[digest])
        outcome = by_digest.get(digest) or found[-1]
    return found


def _outcomes_beside(paths: Sequence[Path]) -> dict[str | None, Outcome]:
    """Return the sound outcomes in the folders of these files, by digest. An organiser's copy beats a public one."""
    outcomes: dict[str | None, Outcome] = {}
    for folder in dict.fromkeys(path.parent for path in paths):
        for path in sorted(folder.glob("*.json"))[:_MAX_FILES_SEARCHED]:
            with suppress(InputError):
                outcome = load_outcome(path)
                digest = kind_of(outcome).digest
                if not outcome.edited and (digest not in outcomes or outcomes[digest].published is not None):
                    outcomes[digest] = outcome
    return outcomes
