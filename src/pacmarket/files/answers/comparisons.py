"""Comparisons, as `ask` writes them: player, first, second, prefers."""

from collections import defaultdict

from pacmarket.files.answers.layout import Context, Found, read_lists
from pacmarket.files.tables.table import Table
from pacmarket.model.answers import PREFERS, Comparison, Response
from pacmarket.support.errors import InputError
from pacmarket.support.names import counted, folded

_COLUMNS = ("first", "second", "prefers")
_SAID = {word: word for word in (*PREFERS, "")} | {
    "1": "first",
    "1st": "first",
    "2": "second",
    "2nd": "second",
}
_SAID |= dict.fromkeys(("equal", "either", "tie", "="), "same")


def read(table: Table, context: Context) -> Found | None:
    missing = [key for key in _COLUMNS if key not in table.keys]
    if "prefers" in missing and not (missing == ["prefers"] and "draw" in table.keys):
        return None
    if len(missing) > 1:
        return None
    if missing:
        raise InputError(f"{table.place}, header: comparisons need a column called '{missing[0]}'. Add it.")
    first, second, prefers = columns = [table.keys.index(key) for key in _COLUMNS]
    table.used.update(columns)
    players, draw = context.players.column(table, table.need("player")), table.find("draw")
    said = [folded(cell) for cell in table.text(prefers)]
    table.complain_by_text(
        said,
        prefers,
        dict.fromkeys(set(said) - _SAID.keys(), "{} cannot be used. Write first, second or same."),
    )
    draws = [""] * len(table) if draw is None else table.text(draw).to_list()
    for column in (first, second):
        # A single blank is the empty bundle, which a spot check shows to those who got nothing.
        if len(table) > 1 and (table.text(column) == "").all() and not any("spot" in mark for mark in draws):
            table.complain_of_header(column, "this column is empty. Give both bundles of each comparison.")
    found = defaultdict(list)
    for player, one, other, answer, row, mark in zip(
        players,
        read_lists(table, first, context.goods),
        read_lists(table, second, context.goods),
        said,
        table.rows,
        draws,
        strict=True,
    ):
        found[player].append(Comparison(one, other, _SAID.get(answer, ""), f"{table.place}, row {row}", mark))
    blank = f", and {said.count(''):,} left unanswered" * ("" in said)
    layout = f"{counted(len(said) - said.count(''), 'comparison')} of two bundles{blank}"
    return Found({player: Response(comparisons=tuple(own)) for player, own in found.items()}, (), layout)
