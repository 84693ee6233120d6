"""People's answers, in whatever layout they come. Each layout has a file of its own here."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pacmarket.files.answers import choices, comparisons, forms, grid, long, misplaced, preflib
from pacmarket.files.answers.layout import PEOPLE, THINGS, Context, Found, has_word
from pacmarket.files.answers.roster import Roster
from pacmarket.files.answers.scale import Scale, place_in
from pacmarket.files.disk import read_bytes, shown
from pacmarket.files.tables import headers
from pacmarket.files.tables.options import ReadOptions
from pacmarket.files.tables.table import Table, natural_order, read_table, some, table_of
from pacmarket.model.answers import BLANKS, Answers, Convention, Response
from pacmarket.model.market import Market, require_market
from pacmarket.support import limits
from pacmarket.support.errors import InputError, warn
from pacmarket.support.names import counted, quoted, require_choice

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", *preflib.SUFFIXES)
_LAYOUTS = "player,GOOD,GOOD,... or player,choice 1,choice 2,... or player,good,rating"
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
    options, names = (
        options or ReadOptions(),
        (None, None) if market is None else (market.players, market.answerable.names),
    )
    return read_sources(
        source, context_for(names[0], names[1], convention_of(scale, ranks, blank, options)), options
    )


def convention_of(
    scale: str | Sequence[Any] | None, ranks: bool | None, blank: str, options: ReadOptions
) -> Convention:
    require_choice("blank", blank, BLANKS)
    text = scale if scale is None or isinstance(scale, str) else ",".join(map(str, scale))
    if text is not None:
        Scale.parse(text)
        if ranks:
            raise InputError("scale: ranks have no scale. Give either --ranks or --scale.")
    return Convention(blank, text, ranks, tuple(options.ignore))


def context_for(
    players: Sequence[str] | None, goods: Sequence[str] | None, convention: Convention, settled: bool = False
) -> Context:
    return Context(Roster("player", players), Roster("good", goods), convention, settled)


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


def read_sources(source: Any, context: Context, options: ReadOptions, may_be_blank: bool = False) -> Answers:
    responses, goods, told, again = dict[str, Response](), list[str](), list[str](), list[str]()
    only_bars = True
    for one in sources_in(source):
        place, found = _read(one, context, options)
        only_bars &= found.only_bars
        for player, own in found.responses.items():
            earlier = responses.get(player, Response())
            again += [player] * bool({*earlier.ratings, *earlier.ranks} & {*own.ratings, *own.ranks})
            responses[player] = earlier.then(own)
        goods += [
            *found.goods,
            *sorted({good for own in found.responses.values() for good in own.goods}, key=natural_order),
        ]
        answered = sum(bool(own) or found.only_bars for own in found.responses.values())
        told.append(f"{place}: {found.layout}. {counted(answered, 'player')} answered.")
    if again:
        warn(
            f"{counted(len(set(again)), 'player')} answered in several files, and the last counts: "
            f"{some(dict.fromkeys(again))}."
        )
    if only_bars and told:
        responses = _wanting_the_rest(responses, context, goods, told)
    if not any(responses.values()) and not (
        may_be_blank and any(own.comparisons for own in responses.values())
    ):
        where = told[0].partition(": ")[0] if len(told) == 1 else "answers"
        raise InputError(f"{where}: there are no answers in it. Give the file that was filled in.")
    if len(told) > _FILES_TOLD + 1:
        told[_FILES_TOLD:] = [f"... and {counted(len(told) - _FILES_TOLD, 'more file')}."]
    return Answers.assemble(responses, goods, context.convention, told)


def _wanting_the_rest(
    responses: dict[str, Response], context: Context, named: list[str], told: list[str]
) -> dict[str, Response]:
    if context.convention.blank != "unknown":
        raise InputError(
            f"{told[0].partition(': ')[0]}: it says only what people cannot take. Give their wishes in a further "
            "file, or add --blank unknown if all else suits them alike."
        )
    alike = Response(dict.fromkeys(context.goods.known.names if context.goods.known else named, 1.0))
    return {player: alike.then(own) for player, own in responses.items()}


def _read(source: Any, context: Context, options: ReadOptions) -> tuple[str, Found]:
    if isinstance(source, Answers) or (isinstance(source, Mapping) and not _is_columns(source)):
        answers = source if isinstance(source, Answers) else Answers(source)
        return "the answers", Found(answers.responses, answers.goods, "given in Python")
    known = [
        name for roster in (context.players, context.goods) if roster.known for name in roster.known.names
    ]
    kind = headers.Kind("answers", _LAYOUTS, lambda cells: _fit(cells, context))
    if not isinstance(source, str | os.PathLike):
        table = read_table(source, kind, options, None)
    elif preflib.is_preflib(data := read_bytes(source, limits.FILE_BYTES), shown(source)):
        return shown(source), preflib.read(data, shown(source), context, options)
    else:
        table = table_of(data, shown(source), kind, options, options.sheet, known)
    found = _layout(table, context)
    misplaced.refuse_unread_rules(table)
    table.finish()
    return table.place, found


def _is_columns(source: Mapping[Any, Any]) -> bool:
    return any(
        headers.key(str(name)) in PEOPLE | THINGS | {"name"} and not isinstance(own, Mapping)
        for name, own in source.items()
    )


def _fit(cells: Sequence[str], context: Context) -> int:
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) < 2 - (len(cells) > 1 and not cells[0].strip()):
        return 0
    keys = {headers.key(part) for cell in filled for part in cell.split("\\")}
    # A good may well be called 'Film' or 'Project', so such a word marks a header only where goods are listed.
    lists_goods = bool(keys & long.MARKS) or headers.key(filled[0].split("\\")[0]) in THINGS
    words = (
        PEOPLE
        | {"name", "bundle", "prefers", "timestamp", "startdate", "email"}
        | (THINGS if lists_goods else set())
    )
    if keys & words or has_word(filled[:1], "name"):
        return 4 + bool(keys & long.MARKS or (len(filled) > 2 and not context.goods.has(filled[0])))
    if all(map(place_in, filled)) or (keys & THINGS and sum(map(context.players.has, filled)) > 1):
        return 4
    if context.players.has(cells[0]) or context.goods.has(cells[0]):
        return 0
    if any(
        place_in(cell) or "[" in cell or context.goods.has(cell) or context.players.has(cell)
        for cell in filled[1:]
    ):
        return 3
    numbers = [cell for cell in filled if headers.is_number(cell)]
    return (
        min(len(filled) - 1, 2) or 1
        if not numbers or numbers == [str(at + 1) for at in range(len(numbers))]
        else 0
    )


def _layout(table: Table, context: Context) -> Found:
    questions = forms.drop_extra_headers(table)
    forms.drop_previews(table)
    if not len(table):
        return Found({}, (), "a header and no rows")
    misplaced.refuse_rules(table, context.unknown_columns(table), people_across=True)
    found = comparisons.read(table, context) or long.read(table, context) or grid.read_by_good(table, context)
    if found is not None:
        named = list(found.responses) == [table.stem] and not PEOPLE.intersection(table.keys)
        return found._replace(layout=found.layout + "; the file's name is the player's" * named)
    players, column = forms.read_players(table, context)
    forms.set_aside(table, context)
    misplaced.refuse_rules(table, context.unknown_columns(table), people_across=False)
    found = (
        choices.read_choices(table, context, players)
        or choices.read_lists_in_cells(table, context, players)
        or grid.read_by_player(table, context, players, questions)
        or choices.read_bars_alone(table, context, players)
    )
    choices.refuse_unread_lists(table, context, found)
    if found is None:
        table.refuse()
    if found is None and table.unused:
        example = next(cell for cell in table.text(table.unused[0]) if cell)
        raise InputError(
            f"{table.place}: the players are under {quoted(table.header[column])}, but no column was understood as "
            f"answers. If {quoted(example)} is a step of a scale, give its words from worst to best with --scale. "
            "If it is a good, head its column 'choice 1'."
        )
    found = found or Found(dict.fromkeys(players, Response()), (), "no answers")
    return found._replace(layout=f"{found.layout}; the players are under {quoted(table.header[column])}")
