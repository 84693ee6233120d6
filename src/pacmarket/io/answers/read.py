"""Reading a table by its layout. Nothing here guesses."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from pacmarket.io.answers import rows, scale
from pacmarket.io.answers.columns import as_list
from pacmarket.io.answers.context import Context, Found, read_lists
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.words import WORDS, has_word
from pacmarket.io.markets.rules import ignore_advice
from pacmarket.io.tables import headers
from pacmarket.io.tables.table import Table, natural_order, some
from pacmarket.model.answers import PREFERS, BundleValue, Comparison, Response
from pacmarket.model.layout import Layout, Role
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun, fold_name, join_with_and, quoted

_SAID = {word: word for word in (*PREFERS, "")} | {
    "1": "first",
    "1st": "first",
    "2": "second",
    "2nd": "second",
}
_SAID |= dict.fromkeys(("equal", "either", "tie", "="), "same")
# Of more names, those at either end are shown, since a stray column mostly stands there.
_SHOWN = 3


def read(table: Table, layout: Layout, context: Context, marks: scale.Marks | None = None) -> Found:
    """`marks` are the columns of answers as numbers, if they have been read already."""
    before = len(table)
    rows.drop_rows(table, layout)
    answers = layout.columns_with_role("answer")
    things = layout.columns_with_role("good", "bundle")
    if not len(table):
        return Found({}, (), "a header and no rows")
    _require_whole(table, layout)
    if len(table) < before:
        marks = None
    if layout.columns_with_role("prefers"):
        found = _comparisons(table, layout, context)
    elif things and layout.roles[answers[0]].name:
        found = _row_per_good(table, layout, context, marks)
    elif things:
        found = _row_per_answer(table, layout, context, marks)
    else:
        found = _row_per_player(table, layout, context, marks)
    table.refuse()
    return found._replace(rows=len(table))


def _require_whole(table: Table, layout: Layout) -> None:
    needed = ["player"]
    if layout.columns_with_role("first", "second", "prefers"):
        needed += ["first", "second", "prefers"]
    elif layout.columns_with_role("good", "bundle"):
        needed = ["answer"]
    for role in needed:
        if not layout.columns_with_role(role):
            raise InputError(
                f"{table.place}: no column has the role '{role}'. Give one with --column HEADER={role}."
            )


def bundles_of(table: Table, column: int, role: Role, context: Context) -> list[tuple[str, ...]]:
    """The goods that each row is about."""
    if role.kind == "good":
        return [(good,) for good in context.goods.column(table, column)]
    return read_lists(table, column, context.goods)


def _named(table: Table, layout: Layout, roster: Roster) -> dict[str, int]:
    """The column of each good or player."""
    answers = layout.columns_with_role("answer")
    names = [layout.roles[at].name or table.header[at] for at in answers]
    columns: dict[str, int] = {}
    for at, name, spelt in zip(answers, names, roster.resolve(names), strict=True):
        if spelt is None:
            table.complain_of_header(at, f"{roster.unknown(name)} {ignore_advice(table, at)}")
        elif columns.setdefault(spelt, at) != at:
            table.complain_of_header(
                at, f"{quoted(table.header[at])} is repeated. Give each {roster.kind} one column."
            )
    if len(columns) < len(answers):
        table.refuse()
    return columns


def _shown(names: list[str], roster: Roster) -> str:
    """With no list to go by, any column of numbers counts, so the output names them."""
    if roster.known or not names:
        return ""
    shown = [quoted(name) for name in names]
    if len(shown) > 2 * _SHOWN + 1:
        shown[_SHOWN:-_SHOWN] = ["..."]
    return f" ({', '.join(shown)})"


def _row_per_player(table: Table, layout: Layout, context: Context, marks: scale.Marks | None) -> Found:
    players = rows.players_of(table, layout, context)
    responses = [Response()] * len(table)
    goods: list[str] = []
    told = "a row per player"
    if layout.columns_with_role("answer"):
        columns = _named(table, layout, context.goods)
        goods = list(columns)
        places = list(columns.values())
        marks = marks or scale.read_marks(table, places, context, layout.blanks)
        ranks = layout.numbers == "ranks"
        responses = [
            scale.response_of(goods, *row, ranks) for row in zip(marks.numbers, marks.never, strict=True)
        ]
        meaning = scale.vet(table, places, marks, list(marks.numbers), ranks, context)
        told += f" and a column per good{_shown(goods, context.goods)}, with {meaning}"
    elif layout.columns_with_role("choice", "ranking", "ticked"):
        responses, meaning = _listed(table, layout, context)
        told += f", with {meaning}"
    for at in layout.columns_with_role("never"):
        roster = Roster("good", goods) if goods and context.goods.known is None else context.goods
        barred = read_lists(table, at, roster)
        responses = [
            own.updated_with(Response(never=frozenset(more)))
            for own, more in zip(responses, barred, strict=True)
        ]
        told += f"; the goods under {quoted(table.header[at])} are barred"
    player_headers = [quoted(table.header[at]) for at in layout.columns_with_role("player")]
    told += f"; the players are under {join_with_and(player_headers)}"
    only_bars = bool(layout.columns_with_role("never")) and not layout.columns_with_role(
        "answer", "choice", "ranking", "ticked"
    )
    return Found(
        _latest(table, layout, players, responses),
        goods,
        told,
        only_bars,
        details=rows.details_of(table, layout, players),
    )


def _listed(table: Table, layout: Layout, context: Context) -> tuple[list[Response], str]:
    """Choices come first, and then what is ranked. Ticked goods come last, and are rated 1 if there is nothing else."""
    goods = context.goods
    choices = sorted(layout.columns_with_role("choice"), key=lambda at: int(layout.roles[at].name))
    goods.meet(cell for at in choices for cell in table.text(at))
    ranks: list[dict[str, float]] = [{} for _ in range(len(table))]
    again = []
    for at in choices:
        place = int(layout.roles[at].name)
        # Without a list of goods, a comma is likelier to be part of a name, unless its pieces stand elsewhere too.
        separator = ";" if goods.known is None and not _are_tiers(table, choices) else None
        for row, named in enumerate(read_lists(table, at, goods, separator=separator)):
            again += [int(table.rows[row]) for good in named if ranks[row].setdefault(good, place) != place]
    if again:
        table.warn(
            f"a good is chosen twice, and its better place counts, in rows {some(sorted(set(again))[:7])}."
        )
    for at in layout.columns_with_role("ranking", "ticked"):
        for own, tiers in zip(ranks, _tiers(table, at, goods), strict=True):
            if layout.roles[at].kind == "ticked":
                tiers = [tuple(good for tier in tiers for good in tier)]
            for place, tier in enumerate(tiers, int(max(own.values(), default=0)) + 1):
                own.update({good: own.get(good, place) for good in tier})
    goods.warn_of_typos(Counter(good for own in ranks for good in own))
    lists = some(table.header[at] for at in layout.columns_with_role("ranking", "ticked"))
    if not layout.columns_with_role("choice", "ranking"):
        return [
            Response(dict.fromkeys(own, 1.0)) for own in ranks
        ], f"the goods that they ticked, all rated alike, under {lists}"
    responses = [Response(ranks=own) for own in ranks]
    if not choices:
        return responses, f"a ranking, best first, under {lists}"
    told = f"up to {len({layout.roles[at].name for at in choices})} choices in order"
    firsts = [table.header[at] for at in choices if layout.roles[at] == layout.roles[choices[0]]]
    if len(firsts) > 1:
        told += f"; {some(firsts)} count as equally good, and so on"
    return responses, told


def _are_tiers(table: Table, choices: Sequence[int]) -> bool:
    """Whether most cells have commas, and most of the pieces between them come again in other company."""
    cells = {cell for at in choices for cell in table.text(at) if cell}
    pieces = Counter(piece.strip() for cell in cells for piece in set(cell.split(",")))
    return 2 * sum("," in cell for cell in cells) > len(cells) and 2 * sum(
        count > 1 for count in pieces.values()
    ) >= len(pieces)


def _tiers(table: Table, column: int, goods: Roster) -> list[list[tuple[str, ...]]]:
    """Each row's goods, best first. Only 'A > B = C' has ties."""
    cells = table.text(column).to_list()
    if not any(">" in cell and not goods.has(cell) for cell in cells):
        texts = [cell if "=" in cell else as_list(cell) for cell in cells]
        return [[(good,) for good in named] for named in read_lists(table, column, goods, texts)]
    split = [cell.split(">") for cell in cells]
    steps = [
        read_lists(
            table, column, goods, ["".join(own[step : step + 1]).strip().replace("=", ";") for own in split]
        )
        for step in range(max(map(len, split)))
    ]
    return [list(own) for own in zip(*steps, strict=True)]


def _latest(
    table: Table, layout: Layout, players: Sequence[str], responses: Sequence[Response]
) -> dict[str, Response]:
    """Each player's last row that has answers."""
    order: Sequence[int] = range(len(players))
    if len(set(players)) < len(players):
        order = rows.in_order(table, layout)
    answered = defaultdict(list)
    for row in order:
        if responses[row]:
            answered[players[row]].append(row)
    rows.refuse_lost_rows(table, layout, [(row, own[-1]) for own in answered.values() for row in own[:-1]])
    table.refuse()
    if again := [f"{player} (row {table.rows[own[-1]]})" for player, own in answered.items() if len(own) > 1]:
        table.warn(
            f"{count_with_noun(len(again), 'player')} answered more than once, and the last answer counts: "
            f"{some(again)}."
        )
    return {
        player: responses[answered[player][-1]] if player in answered else Response() for player in players
    }


def _row_per_good(table: Table, layout: Layout, context: Context, marks: scale.Marks | None) -> Found:
    thing = layout.columns_with_role("good", "bundle")[0]
    columns = _named(table, layout, context.players)
    places = list(columns.values())
    bundles = bundles_of(table, thing, layout.roles[thing], context)
    if any(len(bundle) > 1 for bundle in bundles):
        return _values(table, [[player] * len(table) for player in columns], bundles, places)
    goods = [bundle[0] if bundle else "" for bundle in bundles]
    if table.keys[thing] not in headers.SYNONYMS["bundle"]:
        table.names(thing, "good")
    else:
        table.complain(
            (table.text(thing) == "").to_numpy(), thing, "the good is missing. Name it, or delete the row."
        )
    marks = marks or scale.read_marks(table, places, context, layout.blanks)
    each = list(marks.numbers.T)
    ranks = layout.numbers == "ranks"
    responses = {
        player: scale.response_of(goods, each[at], marks.never[:, at], ranks)
        for at, player in enumerate(columns)
    }
    meaning = scale.vet(table, places, marks, each, ranks, context)
    return Found(
        responses,
        goods,
        f"a row per good and a column per player{_shown(list(columns), context.players)}, with {meaning}",
    )


def _row_per_answer(table: Table, layout: Layout, context: Context, marks: scale.Marks | None) -> Found:
    thing = layout.columns_with_role("good", "bundle")[0]
    mark = layout.columns_with_role("answer")[:1]
    players = rows.players_of(table, layout, context)
    bundles = bundles_of(table, thing, layout.roles[thing], context)
    by_name = "" if layout.columns_with_role("player") else "; the file's name is the player's"
    if layout.columns_with_role("draw") or any(len(bundle) > 1 for bundle in bundles):
        found = _values(table, [players], bundles, mark)
        return found._replace(layout=found.layout + by_name)
    marks = marks or scale.read_marks(table, mark, context, layout.blanks)
    numbers = marks.numbers[:, 0].copy()
    never = marks.never[:, 0].copy()
    for at in layout.columns_with_role("conflict"):
        never |= ~table.text(at).str.to_lowercase().is_in(["", "0", "none", *WORDS["no"]]).to_numpy()
    numbers[never] = np.nan
    table.complain(
        (numbers > 0) & (table.text(thing) == "").to_numpy(),
        thing,
        "the good is missing. Name it, or delete the row.",
    )
    latest: dict[str, dict[str, int]] = {player: {} for player in players}
    replaced = []
    is_answered = (never | ~np.isnan(numbers)).tolist()
    for row in rows.in_order(table, layout):
        if is_answered[row] and bundles[row]:
            own = latest[players[row]]
            if bundles[row][0] in own:
                replaced.append((own[bundles[row][0]], row))
            own[bundles[row][0]] = row
    first = {player: row for row, player in reversed(list(enumerate(players)))}
    # An address or a number must be the same in all of a person's rows. Other details may go with the good.
    personal = layout._replace(
        roles=tuple(
            role if has_word(header, "email", "id") or role.kind == "player" else Role("ignore")
            for header, role in zip(layout.headers, layout.roles, strict=True)
        )
    )
    rows.refuse_lost_rows(table, layout, replaced)
    if personal.columns_with_role("detail"):
        rows.refuse_lost_rows(table, personal, [(first[player], row) for row, player in enumerate(players)])
    table.refuse()
    if replaced:
        again = some(int(table.rows[row]) for _, row in replaced[:7])
        table.warn(
            f"{count_with_noun(len(replaced), 'answer')} came again for the same good, and the last "
            f"counts: rows {again}."
        )
    ranks = layout.numbers == "ranks"
    each = [numbers[list(own.values())] for own in latest.values()]
    responses = {
        player: scale.response_of(list(own), given, never[list(own.values())], ranks)
        for (player, own), given in zip(latest.items(), each, strict=True)
    }
    goods = sorted({good for bundle in bundles for good in bundle}, key=natural_order)
    told = f"a row per answer, with {scale.vet(table, mark, marks, each, ranks, context)}{by_name}"
    return Found(responses, goods, told, details=rows.details_of(table, layout, players))


def _values(
    table: Table, players: list[list[str]], bundles: Sequence[tuple[str, ...]], columns: list[int]
) -> Found:
    """Values of bundles. `players` has each column's player in each row."""
    numbers = table.numbers(columns, signed=True)[0]
    found = defaultdict(list)
    for names, column in zip(players, numbers.T.tolist(), strict=True):
        for player, bundle, value, row in zip(names, bundles, column, table.rows.tolist(), strict=True):
            found[player].append(BundleValue(bundle, value, f"{table.place}, row {row}"))
    told = f"{count_with_noun(int(np.count_nonzero(~np.isnan(numbers))), 'value')} of bundles"
    return Found({player: Response(values=tuple(own)) for player, own in found.items()}, (), told)


def _comparisons(table: Table, layout: Layout, context: Context) -> Found:
    first, second, prefers = (layout.columns_with_role(role)[0] for role in ("first", "second", "prefers"))
    players = rows.players_of(table, layout, context)
    said = [fold_name(cell) for cell in table.text(prefers)]
    unknown = dict.fromkeys(set(said) - _SAID.keys(), "{} cannot be used. Write first, second or same.")
    table.complain_by_text(said, prefers, unknown)
    draws = [""] * len(table)
    for at in layout.columns_with_role("draw"):
        draws = table.text(at).to_list()
    for column in (first, second):
        # A single blank is the empty bundle, which a spot check shows to those who got nothing.
        if len(table) > 1 and (table.text(column) == "").all() and not any("spot" in mark for mark in draws):
            table.complain_of_header(column, "this column is empty. Give both bundles of each comparison.")
    sides = [read_lists(table, column, context.goods) for column in (first, second)]
    found = defaultdict(list)
    for player, one, other, answer, row, mark in zip(players, *sides, said, table.rows, draws, strict=True):
        found[player].append(Comparison(one, other, _SAID.get(answer, ""), f"{table.place}, row {row}", mark))
    told = f"{count_with_noun(len(said) - said.count(''), 'comparison')} of two bundles"
    if "" in said:
        told += f", and {said.count(''):,} left unanswered"
    return Found({player: Response(comparisons=tuple(own)) for player, own in found.items()}, (), told)
