"""People's answers, in whatever layout they come.

table -> guess -> Layout -> read -> Answers
                    ^-- flags, or a saved file
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.io.answers import preflib
from pacmarket.io.answers.context import Context, Found
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.scale import Scale
from pacmarket.io.answers.tables import read_layout
from pacmarket.io.answers.words import is_header
from pacmarket.io.disk import read_bytes, shown
from pacmarket.io.formats.layouts import load_layouts
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import natural_order, some
from pacmarket.model.answers import BLANKS, Answers, Convention, Response
from pacmarket.model.details import Details, names_by_id
from pacmarket.model.layout import ROLES, Layout
from pacmarket.model.market import Market, require_market
from pacmarket.util import limits
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import count_with_noun, did_you_mean, quoted, require_choice

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", *preflib.SUFFIXES)
# A folder may have hundreds.
_FILES_TOLD = 4


def read_answers(
    source: Any,
    market: Market | None = None,
    options: ReadOptions | None = None,
    *,
    scale: str | Sequence[Any] | None = None,
    ranks: bool | None = None,
    blank: str = "unwanted",
) -> Answers:
    """Answers from a file, a folder, a data frame, a dict, or a list of those. Later ones replace earlier ones.

    Args:
        source: a path, a folder, a data frame or a dict of columns, or a list of those.
        options: settles whatever the file leaves open.
        market: its names help to read the answers, and unknown names are errors.
        scale: such as "1-7" or "no,maybe,yes". Its lowest step means not wanted.
        ranks: whether numbers are ranks or ratings, where they could be either.
        blank: what a good that a player passed over is: "unwanted", "unknown" or "never".
    """
    if market is not None:
        require_market(market)
    options = options or ReadOptions()
    convention = convention_of(scale, ranks, blank, options)
    context = context_for(None, None, convention, Details())
    if market is not None:
        context = context_for(market.players, market.answerable.names, convention, market.provenance.details)
    return read_sources(source, context, options)


def convention_of(
    scale: str | Sequence[Any] | None, ranks: bool | None, blank: str, options: ReadOptions
) -> Convention:
    """What the organiser said about the answers, checked."""
    require_choice("blank", blank, BLANKS)
    text = scale if scale is None or isinstance(scale, str) else ",".join(map(str, scale))
    if text is not None:
        Scale.parse(text)
        if ranks:
            raise InputError("scale: ranks have no scale. Give either --ranks or --scale.")
    return Convention(blank, text, ranks, tuple(options.ignore), tuple(options.column))


def context_for(
    players: Sequence[str] | None,
    goods: Sequence[str] | None,
    convention: Convention,
    details: Details,
    *,
    settled: bool = False,
) -> Context:
    """What reading is given. Without a list of players or goods, they are whatever the answers name."""
    people = Roster("player", players, names_by_id(details.players))
    things = Roster("good", goods, names_by_id(details.goods))
    return Context(people, things, convention, settled)


def sources_in(source: Any, passed_over: Sequence[Any] = ()) -> list[Any]:
    """Each file of a folder, in the order of their names, but for those to be `passed_over`."""
    if isinstance(source, list | tuple):
        return [one for each in source for one in sources_in(each, passed_over)]
    if not isinstance(source, str | os.PathLike) or not Path(source).is_dir():
        return [source]
    others = {Path(one).resolve() for one in passed_over if isinstance(one, str | os.PathLike)}
    files = [
        path
        for path in Path(source).iterdir()
        if not path.name.startswith((".", "~$")) and path.resolve() not in others
    ]
    tables = sorted(
        (path for path in files if path.suffix.lower() in _SUFFIXES),
        key=lambda path: natural_order(path.name),
    )
    if not tables:
        raise InputError(
            f"{shown(source)}: this folder has no table in it. Put the answers there, as CSV or xlsx."
        )
    if skipped := sorted(path.name for path in set(files) - set(tables)):
        warn(f"{shown(source)}: not read, since they are no tables: {some(skipped)}.")
    return tables


def _wanting_the_rest(
    responses: dict[str, Response], context: Context, named: list[str], told: list[str]
) -> dict[str, Response]:
    if context.convention.blank != "unknown":
        raise InputError(
            f"{told[0].partition(': ')[0]}: it says only what people cannot take. Give their wishes in a further "
            "file, or add --blank unknown if all else suits them alike."
        )
    alike = Response(dict.fromkeys(context.goods.known.names if context.goods.known else named, 1.0))
    return {player: alike.updated_with(own) for player, own in responses.items()}


class Inspected(NamedTuple):
    """One source of answers, and how it was read."""

    place: str
    found: Found
    layout: Layout | None = None  # None if it is no table
    followed: frozenset[str] = frozenset()  # the `--column` flags that it had a column for


def inspect_sources(
    source: Any, context: Context, options: ReadOptions, followed: Iterable[str] = ()
) -> list[Inspected]:
    """Read each source by itself. `followed` are the `--column` flags that other files had a column for."""
    layouts = context.convention.layouts
    if options.layout is not None:
        layouts = load_layouts(options.layout)
    parts = [_read(one, context, options, layouts) for one in sources_in(source)]
    idle = set(options.column).difference(followed, *(part.followed for part in parts))
    for given in sorted(idle) if not layouts and not context.settled else ():
        wanted, _, role = given.rpartition("=")
        if role.strip() in headers.SYNONYMS and role.strip() not in ROLES and context.goods.known:
            continue  # the players or goods were read apart, and may have had it
        known = [header for part in parts if part.layout for header in part.layout.headers]
        raise InputError(
            f"column: no file has a column {quoted(wanted)}.{did_you_mean(wanted, known)} Give its header, or "
            "its position from 1."
        )
    return parts


def read_sources(source: Any, context: Context, options: ReadOptions, may_be_blank: bool = False) -> Answers:
    """The answers of all the sources together."""
    return assembled(inspect_sources(source, context, options), context, may_be_blank=may_be_blank)


def assembled(parts: Sequence[Inspected], context: Context, *, may_be_blank: bool = False) -> Answers:
    """Later answers replace earlier ones. With `may_be_blank`, questions that nobody answered will do."""
    responses: dict[str, Response] = {}
    goods: list[str] = []
    told = []
    again = []
    for place, found, *_ in parts:
        for player, own in found.responses.items():
            earlier = responses.get(player, Response())
            if {*earlier.ratings, *earlier.ranks} & {*own.ratings, *own.ranks}:
                again.append(player)
            responses[player] = earlier.updated_with(own)
        goods += found.goods
        goods += sorted({good for own in found.responses.values() for good in own.goods}, key=natural_order)
        answered = sum(bool(own) or found.only_bars for own in found.responses.values())
        told.append(f"{place}: {found.layout}. {count_with_noun(answered, 'player')} answered.")
    if again:
        warn(
            f"{count_with_noun(len(set(again)), 'player')} answered in several files, and the last counts: "
            f"{some(dict.fromkeys(again))}."
        )
    if parts and all(part.found.only_bars for part in parts):
        responses = _wanting_the_rest(responses, context, goods, told)
    if not any(responses.values()) and not (
        may_be_blank and any(own.comparisons for own in responses.values())
    ):
        where = parts[0].place if len(parts) == 1 else "answers"
        raise InputError(f"{where}: there are no answers in it. Give the file that was filled in.")
    if len(told) > _FILES_TOLD + 1:
        told[_FILES_TOLD:] = [f"... and {count_with_noun(len(told) - _FILES_TOLD, 'more file')}."]
    layouts = tuple(dict.fromkeys(part.layout for part in parts if part.layout and part.layout.headers))
    return Answers.assemble(responses, goods, context.convention._replace(layouts=layouts), told)


def _read(source: Any, context: Context, options: ReadOptions, layouts: Sequence[Layout]) -> Inspected:
    if isinstance(source, Answers) or (isinstance(source, Mapping) and not _is_columns(source)):
        answers = source if isinstance(source, Answers) else Answers(source)
        return Inspected("the answers", Found(answers.responses, answers.goods, "given in Python"))
    data = None
    place = ""
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source, limits.FILE_BYTES)
        place = shown(source)
        if preflib.is_preflib(data, place):
            return Inspected(place, preflib.read(data, place, context, options))
    table, layout, found = read_layout(source, data, place, context, options, layouts)
    return Inspected(table.place, found, layout, frozenset(table.renamed))


def _is_columns(source: Mapping[Any, Any]) -> bool:
    return any(
        is_header(str(name), "people", "things", "name") and not isinstance(own, Mapping)
        for name, own in source.items()
    )
