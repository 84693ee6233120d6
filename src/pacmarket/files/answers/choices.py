"""Cells that name goods: a column per choice, a whole ranking in one cell, or the boxes that were ticked."""

import re
from collections import Counter

from pacmarket.files.answers import forms, scale, wording
from pacmarket.files.answers.layout import Context, Found, has_word, read_barred, read_lists
from pacmarket.files.answers.roster import Roster
from pacmarket.files.markets.rules import IGNORE
from pacmarket.files.tables.lists import split_known
from pacmarket.files.tables.table import Table, some
from pacmarket.model.answers import Response
from pacmarket.support.errors import InputError
from pacmarket.support.names import folded, quoted

_RANKED = "rank ranks ranking ranked order ordered"
_TICKED = (
    "tick ticked check select apply available availability interested approve approved acceptable which can"
)
_LISTED = "preference preferences choice choices wish wishes"
_FIRST, _LAST = "top favourite favorite best preferred", "backup reserve fallback alternative alternate"


def _asks_for_no_wish(header: str) -> bool:
    return wording.is_negative(header) or wording.asks_why(header)


def read_choices(table: Table, context: Context, players: list[str]) -> Found | None:
    places = {
        at: scale.place_in(header)
        for at, header in enumerate(table.header)
        if at not in table.used and not context.goods.has(header) and not _asks_for_no_wish(header)
    }
    columns = {at: place for at, place in places.items() if place is not None}
    if not columns:
        return None
    last = max(columns.values())
    for at in places.keys() - columns.keys():
        if min(columns.values()) == 2 and has_word([table.header[at]], _FIRST):
            columns[at] = 1
        elif has_word([table.header[at]], _LAST) and not re.search(r"\d", table.header[at]):
            columns[at] = last + 1
    table.used.update(columns)
    context.goods.meet(cell for at in columns for cell in table.text(at))
    ranks: list[dict[str, float]] = [{} for _ in players]
    again = []
    for at, place in sorted(columns.items(), key=lambda entry: entry[1]):
        # Without a list of goods, a comma is likelier to be part of a name than to make a tie.
        single = context.goods.known is None
        for row, goods in enumerate(read_lists(table, at, context.goods, separator=";" if single else None)):
            again += [int(table.rows[row]) for good in goods if ranks[row].setdefault(good, place) != place]
    if again:
        table.warn(
            f"a good is chosen twice, and its better place counts, in rows {some(sorted(set(again))[:7])}."
        )
    layout = f"a row per player, with up to {len(set(columns.values()))} choices in order"
    if len(firsts := [table.header[at] for at in columns if columns[at] == min(columns.values())]) > 1:
        layout += f"; {some(firsts)} count as equally good, and so on"
    return _found(table, context, players, ranks, True, layout)


def read_lists_in_cells(table: Table, context: Context, players: list[str]) -> Found | None:
    columns = [
        at
        for at in table.unused
        if not _asks_for_no_wish(table.header[at]) and _lists_goods(table, at, context)
    ]
    if context.goods.known is None and len(columns) > 1:
        columns = [
            at for at in columns if has_word([table.header[at]], f"{_RANKED} {_TICKED} {_LISTED}")
        ] or columns
    if not columns:
        return None
    table.used.update(columns)
    labels, cells = [table.header[at] for at in columns], [table.text(at).to_list() for at in columns]
    arrows = any(">" in cell and not context.goods.has(cell) for own in cells for cell in own)
    tiers: list[list[tuple[str, ...]]] = [[] for _ in players]
    for at, own in zip(columns, cells, strict=True):
        split = [cell.split(">") if arrows else [cell] for cell in own]
        for step in range(max(map(len, split))):
            texts = [_plain("".join(parts[step : step + 1]).strip(), arrows) for parts in split]
            for row, goods in enumerate(read_lists(table, at, context.goods, texts)):
                tiers[row] += [goods] if arrows else [(good,) for good in goods]
    ranked, ticked = arrows or has_word(labels, _RANKED), has_word(labels, _TICKED)
    if context.convention.ranks is not None and not arrows:
        ranked = context.convention.ranks
    elif not ranked and not ticked and any(len(own) > 1 for own in tiers):
        table.refuse()
        raise InputError(
            f"{table.place}, column {quoted(labels[0])}: its lists may be rankings, best first, or boxes that were "
            f"ticked, all rated alike. {scale.ASK}"
        )
    given = [
        {good: float(at if ranked else 1) for at, tier in reversed(list(enumerate(own, 1))) for good in tier}
        for own in tiers
    ]
    what = "a ranking, best first," if ranked else "the goods that they ticked, all rated alike,"
    return _found(
        table, context, players, given, ranked, f"a row per player, with {what} under {some(labels)}"
    )


def _plain(cell: str, arrows: bool) -> str:
    """'A = B' or '1. A, 2. B' as 'A;B'."""
    if arrows:
        return cell.replace("=", ";")
    return re.sub(r"(^|[\s,;]+)\d+[.)]\s+", ";", cell) if re.match(r"\d+[.)]\s", cell) else cell


def read_bars_alone(table: Table, context: Context, players: list[str]) -> Found | None:
    if not any(wording.bars(table.header[at]) for at in table.unused):
        return None
    return _found(table, context, players, [{} for _ in players], False, "a row per player")._replace(
        only_bars=True
    )


def refuse_unread_lists(table: Table, context: Context, found: Found | None) -> None:
    """A column that names goods is somebody's answers, so it is not passed over."""
    unused = table.unused
    if not unused:
        return
    named = {good for own in found.responses.values() for good in own.goods} if found else set()
    goods = context.goods if context.goods.known or not named else Roster("good", sorted(named))
    for at in unused:
        header = table.header[at]
        if _lists_goods(table, at, context._replace(goods=goods)) and not wording.asks_why(header):
            table.complain_of_header(
                at,
                f"{quoted(header)} names goods, and it is not clear whether they are wanted. If they are, call it "
                f"'choice 1' or the like; to bar them, call it 'never'. {IGNORE.format(quoted(header))}",
            )
            table.used.add(at)


def _lists_goods(table: Table, column: int, context: Context) -> bool:
    cells, goods = [cell for cell in table.text(column).head(200) if cell], context.goods
    if goods.known is not None:
        lists = (
            split_known(re.sub(r"[>=\n]", ";", _plain(cell, False)), goods.position, None) for cell in cells
        )
        named = sum(any(map(goods.has, names)) for names in lists)
        in_a_grid = goods.has(table.header[column]) or (
            table.mostly_numbers(column) and not any(re.search(r"[;>|]|, ", cell) for cell in cells)
        )
        return 2 * named > len(cells) and not in_a_grid
    if "[" in table.header[column] or any(
        scale.holds_answers(table, at, context) and table.text(at).str.contains("[;>|]").not_().all()
        for at in table.unused
    ):
        return False
    # Several columns of single words are the answers of a grid, on a scale that was not given.
    return (
        any(re.search(r"[;,>|\n]", cell) for cell in cells)
        or len(table.unused) == 1
        or has_word([folded(table.header[column])], _LISTED)
    )


def _found(
    table: Table,
    context: Context,
    players: list[str],
    given: list[dict[str, float]],
    ranks: bool,
    layout: str,
) -> Found:
    never, told = read_barred(table, context.goods)
    responses = [
        Response({} if ranks else own, own if ranks else {}, barred)
        for own, barred in zip(given, never, strict=True)
    ]
    context.goods.warn_of_typos(Counter(good for own in given for good in own))
    return Found(forms.latest(table, players, responses), (), layout + told)
