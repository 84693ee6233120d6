"""A sweep's folder: what the sweep is, and a journal of the batches that have finished."""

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
from pacmarket.experiments.summary import RUN_COLUMNS
from pacmarket.experiments.sweep import Batch, Row, Sweep
from pacmarket.io.disk import PathLike, read_bytes, require_writable, shown, write_files, writing
from pacmarket.io.formats import strict_json
from pacmarket.io.formats.locks import locked
from pacmarket.io.formats.sheets import as_csv
from pacmarket.util import limits
from pacmarket.util.errors import InputError, warn

FORMAT = 1
_OURS = ("journal.jsonl", "runs.csv", "summary.csv", "figures")
_ELSEWHERE = "Nothing was changed. Choose another folder with --out."


class SweepFolder:
    """Opening it writes nothing unless the folder is free or holds this very sweep."""

    def __init__(self, path: PathLike, sweep: Sweep) -> None:
        self.path = Path(path)
        self._journal = self.path / "journal.jsonl"
        manifest = self.path / "sweep.json"
        require_writable(path, folder=True)
        description = sweep.description()
        if manifest.exists():
            self._require_same(manifest, description)
        elif taken := [name for name in _OURS if (self.path / name).exists()]:
            raise InputError(
                f"{shown(path)}: it holds {taken[0]}, but no sweep.json to say whose. {_ELSEWHERE}"
            )
        else:
            write_files(
                {
                    manifest: strict_json.by_lines(
                        {"format": FORMAT, "version": pacmarket.__version__, "sweep": description}
                    )
                }
            )

    def _require_same(self, manifest: Path, description: dict[str, Any]) -> None:
        stored = strict_json.loads(read_bytes(manifest, limits.OUTCOME_BYTES), shown(manifest), _ELSEWHERE)
        strict_json.require_format(stored, FORMAT, shown(manifest), _ELSEWHERE)
        if isinstance(stored.get("sweep"), dict):
            theirs = stored["sweep"]
        else:
            theirs = {}
        if different := [key for key, value in description.items() if theirs.get(key) != value]:
            raise InputError(
                f"{shown(self.path)}: it holds a different sweep, with other {', '.join(different)} (see sweep.json). "
                f"{_ELSEWHERE} Or repeat the first command to resume it."
            )
        # The first version did not record itself.
        if (version := stored.get("version", "0.1.0")) != pacmarket.__version__:
            warn(
                f"{shown(self.path)}: pacmarket {version} began this sweep, and "
                f"{pacmarket.__version__} resumes it. Their "
                "methods may give different results; use a new folder to avoid a mix."
            )

    def finished(self) -> dict[Batch, list[Row]]:
        """A line that a kill or a full disk cut short is passed over, and its batch runs again."""
        batches = {}
        if self._journal.exists():
            with writing(self._journal), open(self._journal, "rb") as journal:
                for line in journal:
                    with suppress(ValueError, KeyError, TypeError, RecursionError):
                        entry = json.loads(line)
                        rows = [dict(zip(entry["columns"], row, strict=True)) for row in entry["rows"]]
                        if entry["crc"] == _crc(entry["rows"]):
                            batches[Batch(*entry["batch"])] = rows
        return batches

    def record(self, batch: Batch, rows: list[Row]) -> None:
        """Append a finished batch to the journal."""
        cells = [[row.get(column) for column in RUN_COLUMNS] for row in rows]
        entry = {"batch": batch, "columns": RUN_COLUMNS, "rows": cells, "crc": _crc(cells)}
        with writing(self._journal), open(self._journal, "ab") as journal:
            # Starting with the line break seals off whatever an earlier kill left unfinished.
            journal.write(b"\n" + json.dumps(entry).encode())

    def write_tables(self, runs: pl.DataFrame, summary: pl.DataFrame) -> None:
        """Write runs.csv and summary.csv."""
        tables = {"runs.csv": runs, "summary.csv": summary}
        write_files(
            {self.path / name: as_csv(chain([t.columns], t.iter_rows())) for name, t in tables.items()}
        )


def _crc(cells: Any) -> int:
    return zlib.crc32(json.dumps(cells).encode())


@contextmanager
def claimed(path: PathLike, sweep: Sweep) -> Iterator[SweepFolder]:
    """The folder, locked for as long as the sweep runs."""
    require_writable(path, folder=True)
    if Path(path, "sweep.json").exists() or any(Path(path, name).exists() for name in _OURS):
        # A folder that is refused must not even gain a lock file.
        with warnings.catch_warnings(action="ignore"):
            SweepFolder(path, sweep)
    with locked(Path(path), f"is in use by a sweep that is still running. {_ELSEWHERE}"):
        yield SweepFolder(path, sweep)
