"""What form tools add around the answers: extra header rows, timestamps, ids, and repeat submissions."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from pacmarket.files.answers.layout import PEOPLE, Context, has_word
from pacmarket.files.answers.misplaced import SUMS
from pacmarket.files.answers.scale import holds_answers, place_in
from pacmarket.files.answers.wording import BEFORE_A_GOOD
from pacmarket.files.tables import headers
from pacmarket.files.tables.table import Table, as_name, some
from pacmarket.model.answers import Response
from pacmarket.support.errors import InputError
from pacmarket.support.names import counted, quoted

# A question and one of its goods, as Google Forms heads a column.
BRACKETED = re.compile(r"(.*?)\s*\[(.+)\]")
_TIMES = (
    "timestamp",
    "completiontime",
    "recordeddate",
    "enddate",
    "submittedat",
    "submitted",
    "zeitstempel",
    "horodateur",
)
_ADDED = """startdate starttime lastmodifiedtime status responsetype ipaddress progress duration finished responseid
    recipientlastname recipientfirstname recipientemail externalreference externaldatareference locationlatitude
    locationlongitude distributionchannel userlanguage language username totalpoints quizfeedback total"""
# No form adds these by itself, so the organiser is told that they are not used.
_ABOUT_PEOPLE = frozenset({"year", "age", "gpa", "grade", "semester"})
_IDS = frozenset(
    who + what
    for who in ("student", "staff", "employee", "member", "matriculation", "registration", "roll", "id")
    for what in ("id", "number", "no", "nr")
)
BOOKKEEPING = frozenset({*headers.BOOKKEEPING, *_TIMES, *_ADDED.split(), *_ABOUT_PEOPLE})
_REMARKS = "email mail comment comments remark remarks feedback phone unnamed"
_DATES = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y-%m-%d")
_CLOCKS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "T%H:%M:%S", "")


def drop_extra_headers(table: Table) -> bool:
    """Qualtrics writes codes, then the questions, and in a CSV file a row of ids. Returns whether this is such."""
    head = [table.row(at) for at in range(min(len(table), 2))]
    ids = [at for at, row in enumerate(head) if any(cell.startswith('{"ImportId"') for cell in row)]
    repeated = head and any(
        key in BOOKKEEPING and key == headers.key(cell) for key, cell in zip(table.keys, head[0], strict=True)
    )
    if ids or repeated:
        table.relabel(table.header if ids == [0] else head[0], max(ids, default=0) + 1)
    return bool(ids or repeated)


def drop_previews(table: Table) -> None:
    """Qualtrics exports the organiser's own trial runs among the answers."""
    trials = np.zeros(len(table), bool)
    for at, key in enumerate(table.keys):
        if key in ("status", "responsetype", "distributionchannel"):
            trials |= table.text(at).is_in(["Survey Preview", "Survey Test", "preview", "test"]).to_numpy()
    if trials.any():
        rows = some(table.rows[trials][:7].tolist())
        table.warn(f"{counted(int(trials.sum()), 'trial run')} of the form left out: rows {rows}.")
        table.keep(~trials)


def set_aside(table: Table, context: Context) -> None:
    """Pass over the columns that a form adds, unless a good or a player has that name."""
    table.warn_unused([at for at in context.unknown_columns(table) if table.keys[at] in _ABOUT_PEOPLE | SUMS])
    for at, (header, key) in enumerate(zip(table.header, table.keys, strict=True)):
        added = (
            key in BOOKKEEPING or header in ("", "#") or (has_word([header], _REMARKS) and "[" not in header)
        )
        if (added or key in {"name", "fullname", *_IDS, *SUMS}) and not context.names(header):
            table.used.add(at)


def read_players(table: Table, context: Context) -> tuple[list[str], int]:
    """Each row's player, and the column that names them."""
    free = [at for at in table.unused if not context.goods.has(table.header[at]) or at == 0]
    cells = {at: [as_name(cell) for cell in table.text(at)] for at in free}

    def merit(at: int) -> tuple[float, ...]:
        header, key, own = table.header[at], table.keys[at], cells[at]
        named = has_word([header], "name") and "[" not in header
        kind = (
            5
            if key in PEOPLE
            else 4
            if named
            else 3
            if has_word([header], "email mail")
            else 2 * (key not in BOOKKEEPING) + (key == "id")
        )
        filled = sum(cell.casefold() not in ("", "anonymous") for cell in own)
        listed = (
            sum(map(context.players.has, set(own)))
            if kind > 2 or at == free[0] or not table.mostly_numbers(at)
            else 0
        )
        return listed, 2 * filled > len(own), kind, at if named else -at

    column = max(free, key=merit, default=None)
    if column is None or (
        merit(column)[0] == 0 and merit(column)[2] <= 2 and _holds_no_names(table, column, context)
    ):
        empty = [at for at, header in enumerate(table.header) if _is_for_names(header) and at not in free]
        raise InputError(
            f"{table.place}, column {quoted(table.header[empty[0]])}: it is empty. Fill in who gave each row."
            if empty
            else f"{table.place}, header: there is no column for the player. Add one called 'player'."
        )
    texts, parts = (
        cells[column],
        [
            [at for at in free if table.keys[at] in keys]
            for keys in (("firstname", "givenname"), ("lastname", "surname", "familyname"))
        ],
    )
    if all(parts):
        whole = [
            as_name(f"{first} {last}")
            for first, last in zip(cells[parts[0][0]], cells[parts[1][0]], strict=True)
        ]
        if sum(map(context.players.has, set(whole))) >= merit(column)[0] and (
            column in parts[0] + parts[1] or context.players.known
        ):
            texts = whole
        table.used.update(parts[0] + parts[1])
    table.used.update([column, *(at for at in free if table.keys[at] in PEOPLE)])
    players = context.players.column(table, column, texts)
    for at in (at for at in free if at != column and table.keys[at] in {"email", "emailaddress", *_IDS}):
        _refuse_namesakes(table, players, column, at, cells[at])
    return players, column


def _is_for_names(header: str) -> bool:
    return headers.key(header) in PEOPLE or (has_word([header], "name") and "[" not in header)


def _holds_no_names(table: Table, column: int, context: Context) -> bool:
    """Whether a column with no telling header would be taken for the names only for want of a better one."""

    def question(header: str) -> str:
        return BEFORE_A_GOOD.split(header)[0]

    header, cells = table.header[column], table.text(column)
    if any(
        _is_for_names(table.header[at]) and (table.text(at) == "").all() for at in range(len(table.header))
    ):
        return table.keys[column] not in BOOKKEEPING
    return (
        place_in(header) is not None
        or has_word([header], "choice preference pick wish")
        or table.keys[column] in _TIMES
        or (question(header) != header and list(map(question, table.header)).count(question(header)) > 1)
        or (
            holds_answers(table, column, context)
            and table.keys[column] not in BOOKKEEPING
            and _like_marks(cells.to_list())
        )
    )


def _like_marks(cells: Sequence[str]) -> bool:
    """Words of a scale, or small numbers that come again. The numbers of people would differ."""
    return len(set(cells)) < len(cells) and not any(
        headers.is_number(cell) and len(cell) > 3 for cell in cells
    )


def _refuse_namesakes(
    table: Table, players: Sequence[str], column: int, other: int, ids: Sequence[str]
) -> None:
    """Two people of one name would otherwise pass for one who answered twice."""
    first: dict[str, int] = {}
    for row, (player, own) in enumerate(zip(players, ids, strict=True)):
        if player and own and ids[earlier := first.setdefault(player, row)].casefold() != own.casefold():
            table.complain(
                np.array([row]),
                column,
                f"{{}} is also in row {table.rows[earlier]}, with another {quoted(table.header[other])}. If these are "
                "two people, tell their names apart; if one, delete a row.",
            )


def in_order_of_time(table: Table) -> list[int]:
    """The rows by their timestamps, if those can be read in only one order; else as they stand."""
    column = next((table.keys.index(key) for key in _TIMES if key in table.keys), None)
    cells = (
        []
        if column is None
        else [
            re.sub(r"\.\d+Z?$|Z$| [A-Z]{3,4}([-+][\d:]+)?$", "", as_name(cell)) for cell in table.text(column)
        ]
    )
    orders = set()
    for pattern in (date + clock for date in _DATES for clock in _CLOCKS) if cells else ():
        with suppress(ValueError):
            times = [datetime.strptime(cell, pattern) for cell in cells]
            orders.add(tuple(sorted(range(len(times)), key=times.__getitem__)))
    return list(orders.pop() if len(orders) == 1 else range(len(table)))


def latest(table: Table, players: Sequence[str], responses: Sequence[Response]) -> dict[str, Response]:
    """Each player's last row that has answers."""
    rows = defaultdict[str, list[int]](list)
    for row in in_order_of_time(table) if len(set(players)) < len(players) else range(len(players)):
        rows[players[row]] += [row] * bool(responses[row])
    if again := [f"{player} (row {table.rows[own[-1]]})" for player, own in rows.items() if len(own) > 1]:
        table.warn(
            f"{counted(len(again), 'player')} answered more than once, and the last answer counts: {some(again)}."
        )
    return {player: responses[rows[player][-1]] if rows[player] else Response() for player in players}
