"""Whose each row is, and which rows count."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.words import WORDS, has_word
from pacmarket.io.markets.rules import flag
from pacmarket.io.tables import headers
from pacmarket.io.tables.table import Table, as_name, some
from pacmarket.model.layout import Layout
from pacmarket.util.arrays import Bools
from pacmarket.util.names import count_with_noun, fold_name, quoted

_DATES = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y-%m-%d")
_CLOCKS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "T%H:%M:%S", "")
# Qualtrics' numbers for previews, tests and spam.
_TRIAL_CODES = ("1", "2", "8", "9", "12", "17")
# Doodle's last row, which counts the yes, maybe and no of each column.
_TALLY = r"^\d+:\d+:\d+$"


def drop_rows(table: Table, layout: Layout) -> None:
    """Leave out the form's trial runs and spam, and comments and tallies, each with a warning."""
    trials = np.zeros(len(table), bool)
    for at in layout.columns_with_role("status"):
        marks = [
            cell
            for cell in table.text(at).unique()
            if headers.key(cell) in WORDS["trial"] or (layout.blanks and cell in _TRIAL_CODES)
        ]
        trials |= table.text(at).is_in(marks).to_numpy()
    _drop(table, trials, "as trial runs of the form or as spam")
    named = layout.columns_with_role("player")
    answers = layout.columns_with_role("answer", "choice", "ranking", "ticked", "never")
    if not named or layout.columns_with_role("good", "bundle", "prefers") or not answers:
        return
    first = table.text(named[0])
    is_nameless = np.all([(table.text(at) == "").to_numpy() for at in named], axis=0)
    is_comment = table.text(0).str.starts_with("#").to_numpy().copy()
    for row in np.flatnonzero(is_comment).tolist():
        is_comment[row] = not any(table.row(row)[at] for at in answers if at)
    is_tally = table.text(answers[0]).str.contains(_TALLY).to_numpy().copy()
    is_tally[-1:] |= (first[-1:] == "Count").to_numpy()
    if not is_nameless.all():
        _drop(table, is_nameless | is_comment | is_tally, "as comments or tallies, or for want of a name")


def _drop(table: Table, rows: Bools, why: str) -> None:
    if rows.any():
        table.warn(
            f"{count_with_noun(int(rows.sum()), 'row')} left out {why}: {some(table.rows[rows][:7].tolist())}."
        )
        table.keep(~rows)


def players_of(table: Table, layout: Layout, context: Context) -> list[str]:
    """Each row's player. Without a column for that, the file's name is the player's."""
    named = sorted(layout.columns_with_role("player"), key=lambda at: layout.roles[at].name)
    if not named:
        return context.players.column(table, 0, [table.stem] * len(table))
    spelt = {row: as_name(" ".join(row)) for row in set(zip(*map(table.text, named), strict=True))}
    names = [spelt[row] for row in zip(*map(table.text, named), strict=True)]
    for at in layout.columns_with_role("id"):
        plain = {cell: fold_name(unicodedata.normalize("NFKC", cell)) for cell in table.text(at).unique()}
        ids = [plain[cell] for cell in table.text(at)]
        keys = {name: fold_name(name) for name in set(names)}
        owners = defaultdict(set)
        for name, own in zip(names, ids, strict=True):
            owners[keys[name]].add(own)
        for row, (name, own) in enumerate(zip(names, ids, strict=True)):
            if len(owners[keys[name]]) > 1 or context.players.has(f"{name} ({own})"):
                names[row] = f"{name} ({own})"
    return context.players.column(table, named[0], names)


def refuse_lost_rows(table: Table, layout: Layout, replaced: Sequence[tuple[int, int]]) -> None:
    """Each pair is a row and the one that replaces it. That is a second try only if they describe the same person."""
    for at in layout.columns_with_role("detail") if replaced else ():
        cells = table.text(at).to_list()
        header = table.header[at]
        for earlier, later in replaced:
            if cells[earlier] and cells[later] and fold_name(cells[earlier]) != fold_name(cells[later]):
                role = "id" if has_word(header, "email", "id") else "player"
                keep = " ".join(
                    flag(table, column, "player")
                    for column in layout.columns_with_role("player")
                    if role == "player"
                )
                table.complain(
                    np.array([later]),
                    (layout.columns_with_role("player") or [at])[0],
                    f"{{}} is also in row {table.rows[earlier]}, with another {quoted(header)}. If these "
                    "are two people, or "
                    f"are to count apart, add {f'{keep} {flag(table, at, role)}'.strip()}. If the later row "
                    "is a second "
                    f"try, add {flag(table, at, 'ignore')}.",
                )


def in_order(table: Table, layout: Layout) -> list[int]:
    """The rows from the one that counts least: unfinished ones first, and then by time if that is clear."""
    order = list(range(len(table)))
    for at in layout.columns_with_role("time")[:1]:
        cells = [
            re.sub(r"\.\d+Z?$|Z$| [A-Z]{3,4}([-+][\d:]+)?$", "", as_name(cell)) for cell in table.text(at)
        ]
        orders = set()
        for pattern in (date + clock for date in _DATES for clock in _CLOCKS):
            with suppress(ValueError):
                times = [datetime.strptime(cell, pattern) for cell in cells]
                orders.add(tuple(sorted(order, key=times.__getitem__)))
        if len(orders) == 1:
            order = list(orders.pop())
    for at in layout.columns_with_role("finished"):
        finished = [fold_name(cell) not in {"0", *WORDS["no"]} for cell in table.text(at)]
        order.sort(key=finished.__getitem__)
    return order


def details_of(table: Table, layout: Layout, players: Sequence[str]) -> dict[str, dict[str, str]]:
    """People's e-mail addresses and numbers."""
    kept = [
        at for at in layout.columns_with_role("detail", "id") if has_word(table.header[at], "email", "id")
    ]
    return {table.header[at]: dict(zip(players, table.text(at), strict=True)) for at in kept}
