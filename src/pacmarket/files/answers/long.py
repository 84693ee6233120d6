"""A row per answer: a player, a good or a bundle, and a rating, a rank or a value."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pacmarket.files.answers import forms, scale
from pacmarket.files.answers.layout import PEOPLE, THINGS, Context, Found, read_lists
from pacmarket.files.tables import headers
from pacmarket.files.tables.table import Table, natural_order, some
from pacmarket.model.answers import Response, Value
from pacmarket.support.errors import InputError
from pacmarket.support.names import counted

MARKS = headers.SYNONYMS["value"] | {
    "rank",
    "ranking",
    "preference",
    "pref",
    "priority",
    "choice",
    "bid",
    "points",
    "interest",
}


def read(table: Table, context: Context) -> Found | None:
    free = [
        at
        for at in range(len(table.keys))
        if at not in table.used and not context.goods.has(table.header[at])
    ]
    marks = [at for at in free if table.keys[at] in MARKS]
    things = [at for at in free if table.keys[at] in THINGS | headers.SYNONYMS["bundle"]]
    if marks and not things and len(free) == 3 and marks == free[2:]:
        things = free[1:2]
    if (
        len(marks) == 1
        and not things
        and len(free) == 2 == len(table.keys)
        and scale.holds_answers(table, marks[0], context)
    ):
        raise InputError(f"{table.place}, header: there is no column for the good. Add one called 'good'.")
    if len(marks) != 1 or not things:
        return None
    thing, (mark,) = things[0], marks
    table.used.update((thing, mark))
    draw = table.find("draw")
    # A questionnaire shows when each good meets.
    table.used.update(at for at in free if table.keys[at] in ("meets", "days", "time"))
    if table.unused or PEOPLE.intersection(table.keys):
        players = forms.read_players(table, context)[0]
    else:
        players = context.players.column(table, thing, [table.stem] * len(table))
    forms.set_aside(table, context)
    if table.keys[thing] in THINGS and context.goods.known is None:
        bundles: list[tuple[str, ...]] = [(good,) for good in context.goods.column(table, thing)]
    else:
        bundles = read_lists(table, thing, context.goods)
    if draw is not None or any(len(bundle) > 1 for bundle in bundles):
        return values(table, [players], bundles, [mark])

    read = scale.read_marks(table, [mark], context)
    table.complain(
        np.array([not bundle for bundle in bundles])
        & (read.numbers[:, 0] > 0)
        & (table.text(thing) == "").to_numpy(),
        thing,
        "the good is missing. Name it, or delete the row.",
    )
    rows: dict[str, dict[str, int]] = {player: {} for player in players}
    replaced = []
    for row in forms.in_order_of_time(table):
        for good in bundles[row] if read.never[row, 0] or not np.isnan(read.numbers[row, 0]) else ():
            replaced += [int(table.rows[row])] * (good in rows[players[row]])
            rows[players[row]][good] = row
    if replaced:
        table.warn(
            f"{counted(len(replaced), 'answer')} came again for the same good, and the last counts: "
            f"rows {some(replaced[:7])}."
        )
    goods = sorted({good for bundle in bundles for good in bundle}, key=natural_order)
    each = [read.numbers[list(own.values()), 0] for own in rows.values()]
    count = len(context.goods.known.names) if context.goods.known else len(goods)
    ranks = scale.are_ranks(table, read, each, [table.header[mark]], count, context)
    responses = {
        player: scale.response_of(list(own), numbers, read.never[list(own.values()), 0], ranks)
        for (player, own), numbers in zip(rows.items(), each, strict=True)
    }
    return Found(
        responses, goods, f"a row per answer, with {scale.vet(table, [mark], read, each, ranks, context)}"
    )


def values(
    table: Table, players: list[list[str]], bundles: Sequence[tuple[str, ...]], columns: list[int]
) -> Found:
    """Values of bundles. `players` has each column's player in each row."""
    numbers, found = table.numbers(columns, signed=True)[0], defaultdict(list)
    for names, column in zip(players, numbers.T.tolist(), strict=True):
        for player, bundle, value, row in zip(names, bundles, column, table.rows.tolist(), strict=True):
            found[player].append(Value(bundle, value, f"{table.place}, row {row}"))
    layout = f"{counted(int(np.count_nonzero(~np.isnan(numbers))), 'value')} of bundles"
    return Found({player: Response(values=tuple(own)) for player, own in found.items()}, (), layout)
