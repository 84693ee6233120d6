"""A grid of ratings or ranks, with a row per player or a row per good."""

import re

from pacmarket.files.answers import forms, long, scale, wording
from pacmarket.files.answers.layout import PEOPLE, THINGS, Context, Found, read_barred, read_lists
from pacmarket.files.answers.roster import Roster
from pacmarket.files.markets.rules import IGNORE
from pacmarket.files.tables import headers
from pacmarket.files.tables.table import Table
from pacmarket.model.answers import Response
from pacmarket.support.names import quoted

# Such as 'about 5' or '7 points'.
_NEARLY_A_NUMBER = re.compile(r"(\S+ )?\W?\d+([.,]\d+)?\W?( \S+)?")


def read_by_good(table: Table, context: Context) -> Found | None:
    first = _column_of_goods(table, context)
    if first is None or not _has_a_row_per_good(table, first, context):
        return None
    table.used.add(first)
    table.find("draw")
    forms.set_aside(table, context)
    table.used.update(at for at, key in enumerate(table.keys) if key in ("meets", "days"))
    columns = _columns(table, context.players, context, False)
    is_bundle = table.keys[first] in headers.SYNONYMS["bundle"] or context.goods.known is not None
    bundles = (
        read_lists(table, first, context.goods)
        if is_bundle
        else [(good,) for good in context.goods.column(table, first)]
    )
    if any(len(bundle) > 1 for bundle in bundles):
        return long.values(
            table, [[player] * len(table) for player in columns], bundles, list(columns.values())
        )
    goods = [bundle[0] if bundle else "" for bundle in bundles]
    if table.keys[first] not in headers.SYNONYMS["bundle"]:
        table.names(first, "good")
    table.complain(
        (table.text(first) == "").to_numpy() & is_bundle,
        first,
        "the good is missing. Name it, or delete the row.",
    )
    marks = scale.read_marks(table, list(columns.values()), context)
    each = list(marks.numbers.T)
    ranks = scale.are_ranks(table, marks, each, [table.header[first]], len(goods), context)
    responses = {
        player: scale.response_of(goods, each[at], marks.never[:, at], ranks)
        for at, player in enumerate(columns)
    }
    meaning = scale.vet(table, list(columns.values()), marks, each, ranks, context)
    across = _shown(list(columns), context.players)
    return Found(responses, goods, f"a row per good and a column per player{across}, with {meaning}")


def _shown(names: list[str], roster: Roster) -> str:
    """With no list to go by, any column of numbers counts. A stray one is mostly at either end."""
    if roster.known or not names:
        return ""
    shown = [quoted(name) for name in names]
    if len(shown) > 7:
        shown[3:-3] = ["..."]
    return f" ({', '.join(shown)})"


def _column_of_goods(table: Table, context: Context) -> int | None:
    """The first column; or one that is headed as goods, if all the others hold answers."""
    filled = [at for at in table.unused if table.keys[at] not in ("id", "no", "nr", "index")]
    headed = [at for at in sorted({0, *filled}) if table.keys[at] in THINGS]
    if headed:
        without = [at for at in sorted({headed[0], *filled}) if not scale.holds_answers(table, at, context)]
        if without == headed[:1]:
            return headed[0]
    return next(iter(filled), None)


def _has_a_row_per_good(table: Table, first: int, context: Context) -> bool:
    corner = headers.key(re.split(r"[\\/]", table.header[first])[0])
    down, across = set(table.text(first).head(200)), [*table.header[:first], *table.header[first + 1 :]]
    if corner in PEOPLE or corner in THINGS | headers.SYNONYMS["bundle"]:
        goods_across = any(context.goods.has(name) and not context.players.has(name) for name in across)
        return corner not in PEOPLE and not PEOPLE.intersection(table.keys[first + 1 :]) and not goods_across
    by_good = sum(map(context.goods.has, down)) + sum(map(context.players.has, across))
    return by_good > sum(map(context.players.has, down)) + sum(map(context.goods.has, across))


def read_by_player(table: Table, context: Context, players: list[str], questions: bool) -> Found | None:
    """With `questions`, a header may be a question, a dash and a good."""
    if not any(
        scale.holds_answers(table, at, context) or _name(table.header[at], context.goods, questions)[1]
        for at in table.unused
    ):
        return None
    columns = _columns(table, context.goods, context, questions)
    goods, places = list(columns), list(columns.values())
    marks = scale.read_marks(table, places, context)
    each, labels = list(marks.numbers), [table.header[at].replace(good, "") for good, at in columns.items()]
    count = len(context.goods.known.names) if context.goods.known else len(goods)
    ranks = scale.are_ranks(table, marks, each, labels, count, context)
    responses = [scale.response_of(goods, *row, ranks) for row in zip(each, marks.never, strict=True)]
    meaning = scale.vet(table, places, marks, each, ranks, context)
    never, told = read_barred(table, context.goods if context.goods.known else Roster("good", goods))
    responses = [own.then(Response(never=barred)) for own, barred in zip(responses, never, strict=True)]
    return Found(
        forms.latest(table, players, responses),
        goods,
        f"a row per player and a column per good{_shown(goods, context.goods)}, with {meaning}{told}",
    )


def _name(header: str, roster: Roster, questions: bool) -> tuple[str, bool]:
    """The name in a header, and whether it is certain to be one."""
    bracketed = forms.BRACKETED.fullmatch(header)
    ends = [header[mark.end() :] for mark in re.finditer(rf"{wording.DASH.pattern}|[.:?] ?", header)]
    for name in (
        header,
        *(bracketed.groups()[::-1] if bracketed else ()),
        *ends,
        re.sub(r"\s*\(.*\)$", "", header),
    ):
        if roster.has(name):
            return name, True
    if bracketed or (questions and wording.DASH.search(header)):
        return bracketed[2] if bracketed else wording.DASH.split(header, 1)[1], True
    return header, False


def _columns(table: Table, roster: Roster, context: Context, questions: bool) -> dict[str, int]:
    """The column of each good or player. A column of answers under an unknown name is never dropped."""
    named = {
        at: _name(header, roster, questions) for at, header in enumerate(table.header) if at not in table.used
    }
    of_a_form = any(name != table.header[at] for at, (name, _) in named.items())
    unused, kept = set(table.unused), {}
    for at, (name, certain) in named.items():
        answers = scale.holds_answers(table, at, context) or any(
            headers.is_number(cell) or (roster.known is None and _NEARLY_A_NUMBER.fullmatch(cell))
            for cell in table.text(at).head(500)
        )
        likely = roster.known is None and (
            at not in unused or (_repeats(table, at) and not wording.is_negative(name))
        )
        if certain or (not of_a_form and (answers or likely)):
            kept[at] = name
    columns: dict[str, int] = {}
    for at, spelt in zip(kept, roster.resolve(list(kept.values())), strict=True):
        header = quoted(table.header[at])
        if spelt is None:
            table.complain_of_header(at, f"{roster.unknown(kept[at])} {IGNORE.format(header)}")
        elif columns.setdefault(spelt, at) != at:
            table.complain_of_header(at, f"{header} is repeated. Give each {roster.kind} one column.")
    table.used.update(kept)
    return columns


def _repeats(table: Table, column: int) -> bool:
    """Words of a scale come again and again, and remarks do not."""
    cells = [cell for cell in table.text(column) if cell]
    return len(set(cells)) <= min(9, len(cells) / 2)
