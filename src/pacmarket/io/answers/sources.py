"""Finding the sources of answers, and reading each by itself.

A *source* is a table in a file, a PrefLib file, a data frame, or answers that were given as Python objects. A
folder stands for the files in it.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.io.answers.answer_table import FileContent, read_answer_table
from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.preflib import PREFLIB_SUFFIXES, is_preflib, read_preflib
from pacmarket.io.answers.vocabulary import is_header
from pacmarket.io.disk import PathLike, read_bytes, shown
from pacmarket.io.formats.layout_file import load_layouts
from pacmarket.io.tables import headers
from pacmarket.io.tables.cell_names import list_briefly, natural_order
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.answers import Answers
from pacmarket.model.layout import ROLES, Layout
from pacmarket.util import limits
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import did_you_mean, quoted

# In a folder, only files with these endings are read.
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", *PREFLIB_SUFFIXES)
# Hidden files, and those that Excel keeps beside a workbook while it is open.
_HIDDEN_PREFIXES = (".", "~$")


class Inspected(NamedTuple):
    """One source of answers, and how it was read.

    Attributes:
        place: How messages name it.
        found: The answers in it.
        layout: The roles of its columns, or None if it is not a table.
        followed_flags: The `--column` flags that applied to one of its columns.
    """

    place: str
    found: ParsedAnswers
    layout: Layout | None = None
    followed_flags: frozenset[str] = frozenset()


def list_sources(source: Any, skipped: Sequence[Any] = ()) -> list[Any]:
    """Return one flat list of sources, with each folder replaced by its files in the order of their names.

    Args:
        source: A source, a folder, or a list of those.
        skipped: Files to leave out of a folder, such as that of the players. Entries that are no paths are ignored.

    Raises:
        InputError: If a folder has no file that could hold answers.
    """
    if isinstance(source, list | tuple):
        return [single for entry in source for single in list_sources(entry, skipped)]
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return _list_folder(source, skipped)
    return [source]


def _list_folder(folder: PathLike, skipped: Sequence[Any]) -> list[Path]:
    """Return the files in a folder that could hold answers, and warn of the others."""
    skipped_paths = {Path(path).resolve() for path in skipped if isinstance(path, str | os.PathLike)}
    files = [
        path
        for path in Path(folder).iterdir()
        if not path.name.startswith(_HIDDEN_PREFIXES) and path.resolve() not in skipped_paths
    ]
    tables = [path for path in files if path.suffix.lower() in _SUFFIXES]
    if not tables:
        raise InputError(
            f"{shown(folder)}: this folder has no table in it. Put the answers there, as CSV or xlsx."
        )
    if other_names := sorted(path.name for path in set(files) - set(tables)):
        warn(f"{shown(folder)}: not read, since they are no tables: {list_briefly(other_names)}.")
    return sorted(tables, key=lambda path: natural_order(path.name))


def read_each_source(
    source: Any, context: Context, options: ReadOptions, followed_flags: Iterable[str] = ()
) -> list[Inspected]:
    """Read each source by itself.

    Args:
        source: A source, a folder, or a list of those.
        context: The names that the answers may use, and what the organiser said about them.
        options: What the user said about the files.
        followed_flags: The `--column` flags that applied to other files, such as that of the players.

    Raises:
        InputError: If a source cannot be read, or a `--column` flag applies to no file.
    """
    layouts = context.convention.layouts
    if options.layout is not None:
        layouts = load_layouts(options.layout)
    parsed_sources = [_read_source(single, context, options, layouts) for single in list_sources(source)]
    # Saved layouts take the place of the flags, and flags that an outcome recorded may have been for other files.
    if not layouts and not context.settled:
        idle_flags = set(options.column).difference(
            followed_flags, *(parsed.followed_flags for parsed in parsed_sources)
        )
        _refuse_idle_flags(idle_flags, parsed_sources, context)
    return parsed_sources


def _refuse_idle_flags(flags: Iterable[str], sources: Sequence[Inspected], context: Context) -> None:
    """Raise `InputError` for the first of these `--column` flags, which matched no column, as a likely typo."""
    for flag in sorted(flags):
        reference, _, role = flag.rpartition("=")
        is_for_market = role.strip() in headers.SYNONYMS and role.strip() not in ROLES
        if is_for_market and context.goods.known:
            continue  # the market may have been read in an earlier call, and may have had this column
        all_headers = [header for source in sources if source.layout for header in source.layout.headers]
        raise InputError(
            f"column: no file has a column {quoted(reference)}.{did_you_mean(reference, all_headers)} "
            "Give its header, or its position from 1."
        )


def _read_source(source: Any, context: Context, options: ReadOptions, layouts: Sequence[Layout]) -> Inspected:
    """Read a single source that is not a folder."""
    if isinstance(source, Mapping) and not _is_dict_of_columns(source):
        source = Answers(source)
    if isinstance(source, Answers):
        return Inspected("the answers", ParsedAnswers(source.responses, source.goods, "given in Python"))
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source, limits.FILE_BYTES)
        place = shown(source)
        if is_preflib(data, place):
            return Inspected(place, read_preflib(data, place, context, options))
        source = FileContent(data, place)
    table, layout, parsed = read_answer_table(source, context, options, layouts)
    return Inspected(table.place, parsed, layout, frozenset(table.followed_flags))


def _is_dict_of_columns(source: Mapping[Any, Any]) -> bool:
    """Return whether a dict is a table and not answers by player: whether it has a column such as 'student'."""
    return any(
        is_header(str(key), "people", "things", "name") and not isinstance(value, Mapping)
        for key, value in source.items()
    )
