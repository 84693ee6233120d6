"""The folder in which a sweep saves its work, so that it can resume after an interruption.

A *sweep* is an experiment that runs the learners over many markets and settings. It is done in *batches*, each of
which gives some rows of results. The folder holds:

- `sweep.json`, the manifest, which describes the sweep, so that two different ones are never mixed;
- `journal.jsonl`, to which a line is added for each finished batch;
- `runs.csv`, `summary.csv` and `figures/`, which are written at the end.
"""

import json
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

import pacmarket
from pacmarket.experiments.result_tables import RUN_COLUMNS
from pacmarket.experiments.sweep import Batch, Row, Sweep
from pacmarket.io.disk import PathLike, read_bytes, require_writable, shown, write_files, writing
from pacmarket.io.formats import strict_json
from pacmarket.io.formats.locks import locked
from pacmarket.io.formats.sheets import as_csv
from pacmarket.util import limits
from pacmarket.util.errors import InputError, warn

FORMAT = 1
_MANIFEST = "sweep.json"
_JOURNAL = "journal.jsonl"
_RESULT_FILES = (_JOURNAL, "runs.csv", "summary.csv", "figures")
# The first release did not record itself in the manifest.
_FIRST_VERSION = "0.1.0"
_REMEDY = "Nothing was changed. Choose another folder with --out."


class SweepFolder:
    """One sweep's folder.

    Attributes:
        path: Where it is.
    """

    def __init__(self, path: PathLike, sweep: Sweep) -> None:
        """Open the folder, and write the manifest if the sweep is new.

        Raises:
            InputError: If the folder holds a different sweep, or results without a manifest. Nothing is written.
        """
        self.path = Path(path)
        self._journal = self.path / _JOURNAL
        manifest = self.path / _MANIFEST
        require_writable(path, folder=True)
        description = sweep.description()
        if manifest.exists():
            self._require_same_sweep(manifest, description)
        elif existing := [name for name in _RESULT_FILES if (self.path / name).exists()]:
            raise InputError(
                f"{shown(path)}: it holds {existing[0]}, but no sweep.json to say whose. {_REMEDY}"
            )
        else:
            document = {"format": FORMAT, "version": pacmarket.__version__, "sweep": description}
            write_files({manifest: strict_json.dumps_readably(document)})

    def _require_same_sweep(self, manifest: Path, description: dict[str, Any]) -> None:
        """Raise `InputError` if the manifest describes another sweep, and warn if another release wrote it."""
        stored = strict_json.loads(read_bytes(manifest, limits.OUTCOME_BYTES), shown(manifest), _REMEDY)
        strict_json.require_format(stored, FORMAT, shown(manifest), _REMEDY)
        stored_description = stored.get("sweep")
        if not isinstance(stored_description, dict):
            stored_description = {}
        different = [key for key, value in description.items() if stored_description.get(key) != value]
        if different:
            raise InputError(
                f"{shown(self.path)}: it holds a different sweep, "
                f"with other {', '.join(different)} (see sweep.json). "
                f"{_REMEDY} Or repeat the first command to resume it."
            )
        version = stored.get("version", _FIRST_VERSION)
        if version != pacmarket.__version__:
            warn(
                f"{shown(self.path)}: pacmarket {version} began this sweep, "
                f"and {pacmarket.__version__} resumes it. "
                "Their methods may give different results; use a new folder to avoid a mix."
            )

    def finished(self) -> dict[Batch, list[Row]]:
        """Return the rows of each batch in the journal.

        A line that is damaged, as by a kill or a full disk, is skipped, so that its batch runs again.
        """
        batches: dict[Batch, list[Row]] = {}
        if not self._journal.exists():
            return batches
        with writing(self._journal), open(self._journal, "rb") as journal:
            for line in journal:
                with suppress(ValueError, KeyError, TypeError, RecursionError):
                    entry = json.loads(line)
                    rows = [dict(zip(entry["columns"], row, strict=True)) for row in entry["rows"]]
                    if entry["crc"] == _checksum(entry["rows"]):
                        batches[Batch(*entry["batch"])] = rows
        return batches

    def record(self, batch: Batch, rows: list[Row]) -> None:
        """Append a finished batch to the journal."""
        cells = [[row.get(column) for column in RUN_COLUMNS] for row in rows]
        entry = {"batch": batch, "columns": RUN_COLUMNS, "rows": cells, "crc": _checksum(cells)}
        with writing(self._journal), open(self._journal, "ab") as journal:
            # The line break comes first, to close any line that an earlier kill left unfinished.
            journal.write(b"\n" + json.dumps(entry).encode())

    def write_tables(self, runs: pl.DataFrame, summary: pl.DataFrame) -> None:
        """Write runs.csv and summary.csv."""
        write_files(
            {self.path / "runs.csv": _frame_as_csv(runs), self.path / "summary.csv": _frame_as_csv(summary)}
        )


def _checksum(cells: Any) -> int:
    """Return the CRC-32 of a batch's cells, which shows whether their line in the journal is intact."""
    return zlib.crc32(json.dumps(cells).encode())


def _frame_as_csv(frame: pl.DataFrame) -> bytes:
    return as_csv(chain([frame.columns], frame.iter_rows()))


@contextmanager
def claimed(path: PathLike, sweep: Sweep) -> Iterator[SweepFolder]:
    """Open a sweep's folder, and keep other processes out of it during the block.

    Raises:
        InputError: If the folder holds something else, or another process is using it.
    """
    require_writable(path, folder=True)
    if any(Path(path, name).exists() for name in (_MANIFEST, *_RESULT_FILES)):
        # This trial opening comes first, because a folder that is refused must not even gain a lock file.
        with warnings.catch_warnings(action="ignore"):
            SweepFolder(path, sweep)
    with locked(Path(path), f"is in use by a sweep that is still running. {_REMEDY}"):
        yield SweepFolder(path, sweep)
