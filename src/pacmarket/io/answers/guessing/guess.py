"""Guessing the layout of a table of answers: each column's role, and whether its numbers are ratings or ranks.

The roles are those of `model.layout.ROLES`, such as "player", "answer" or "choice 2". Those that the user gave with
`--column` always stand. Then the columns that form tools add, such as timestamps, are set aside. Then four shapes
are tried in turn, and the first that fits gives roles to the columns that it recognises:

1. comparisons of two bundles;
2. a row per answer;
3. a row per good, with a column per player;
4. a row per player.

The structure of the cells decides first, since that works in any language, and words in the headers break ties.
A guess that could be the wrong way round is noted as a *doubt*, which the user is later asked or warned about. A
guess that could lose answers is refused, with the flags that would settle it.
"""

import re
from collections import defaultdict

import numpy as np

from pacmarket.io.answers import answer_cells, header_wording, misplaced_rules
from pacmarket.io.answers.guessing import choices, crossing, direction, people
from pacmarket.io.answers.guessing.columns import Columns
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.rows import drop_rows, enforce_number_of_players
from pacmarket.io.answers.shapes.bundle_answers import read_row_bundles
from pacmarket.io.answers.vocabulary import WORDS, has_word, is_header
from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import column_flag
from pacmarket.model.layout import NUMBERS, ROLES, Layout, Role
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# Such as 'about 5' or '7 points'.
_NEARLY_A_NUMBER = re.compile(r"(\S+ )?\W?\d+([.,]\d+)?\W?( \S+)?")
# No scale has more words than this.
_STEPS = 9
# No form adds more columns than this to those of the goods.
_OTHER_COLUMNS = 100
# A file of bundles has one among so many rows, nearly always.
_FIRST_ROWS = 200
_OF_A_PERSON = ("choice", "ranking", "ticked", "never")


def guess(columns: Columns, blanks: tuple[str, ...]) -> Layout:
    """Return the layout of a table, and leave any doubts about it in `columns.doubts`.

    Rows that are nobody's answers, such as trial runs, are dropped from the table on the way.

    Args:
        columns: The table, with no roles given yet.
        blanks: The cells by which the form tool means no answer, such as "-99".

    Raises:
        InputError: If no shape fits, or a guess could lose answers or turn them upside down.
    """
    table = columns.table
    _follow_flags(columns)
    _form_columns(columns)
    misplaced_rules.refuse_rules(
        table, [at for at in columns.free if not columns.is_listed(at)], people_across=True
    )
    if not (_comparisons(columns) or _row_per_answer(columns) or _row_per_good(columns)):
        _row_per_player(columns)
    # A tally or a trial run must not decide what the numbers mean.
    draft = Layout(tuple(table.header), _roles(columns), blanks=blanks)
    drop_rows(table, draft)
    enforce_number_of_players(table, draft)
    ranks = bool(columns.having("answer")) and _are_ranks(columns, blanks)
    _details(columns)
    misplaced_rules.refuse_unread_rules(table)
    table.finish()
    columns.give(
        (at for at in columns.free if not columns.is_prose(at) and columns.having("player")), "detail"
    )
    numbers = "ranks" if ranks else "ratings"
    return Layout(tuple(table.header), _roles(columns), numbers, table.options.header_row, blanks)


def _roles(columns: Columns) -> tuple[Role, ...]:
    return tuple(columns.roles.get(at, Role("ignore")) for at in range(len(columns.header)))


def _follow_flags(columns: Columns) -> None:
    table = columns.table
    for given in table.options.column:
        wanted, _, text = given.rpartition("=")
        if text.strip() in headers.SYNONYMS and text.strip() not in ROLES:
            continue  # it is for the file of players or goods
        role = Role.parse(text, f"column {quoted(given)}")
        columns.numbers = NUMBERS.get(role.kind, columns.numbers)
        for at in table.columns_matching(wanted):
            name = role.name
            if role.kind == "choice" and not name:
                name = str(len(columns.having("choice")) + 1)
            columns.give([at], "answer" if role.kind in NUMBERS else role.kind, name)
            columns.stated.add(at)
            table.followed_flags.add(given)


def _form_columns(columns: Columns) -> None:
    """What form tools add around the answers."""
    known = set(columns.header)
    for at in columns.open:
        header = columns.header[at]
        stem, _, end = header.rpartition(" - ")
        if columns.is_listed(at):
            continue
        if is_header(header, "times") and not columns.having("time"):
            columns.give([at], "time")
        elif is_header(header, "status"):
            columns.give([at], "status")
        elif columns.table.keys[at] == "finished":
            columns.give([at], "finished")
        elif end == "Display Order" or (stem in known and end in ("Text", "Allocation")):
            # Qualtrics and Moodle write these beside each question.
            columns.give([at], "ignore")


def _set_aside(columns: Columns) -> None:
    """Pass over what is no answer, unless a good or a player has that name."""
    table = columns.table
    for at in columns.open:
        header = columns.header[at]
        if columns.is_listed(at) or "[" in header:
            continue
        if is_header(header, "about people", "sums") and columns.cells(at):
            table.used.add(at)
            columns.unused.append(at)
        elif (
            has_word(header, "email")
            or _is_an_id(header)
            or is_header(header, "first name", "last name", "people")
        ):
            columns.give([at], "detail")
        elif (
            table.keys[at] in {*headers.BOOKKEEPING, "name", "fullname"}
            or header in ("", "#")
            or is_header(header, "added", "times", "about people", "sums")
            or has_word(header, "remark")
        ):
            columns.give([at], "ignore")
    table.warn_unused(columns.unused)


def _is_an_id(header: str) -> bool:
    words = headers.words(header)
    owners = WORDS["people"] | {"matriculation", "registration", "roll", "id"}
    return len(words) == 2 and words[0] in owners and words[1] in WORDS["id"]


def _details(columns: Columns) -> None:
    """A column that names goods is somebody's answers, so it is not passed over."""
    goods = columns.context.goods
    if goods.known is None:
        named = {columns.roles[at].name for at in columns.having("answer")} | choices.goods_named(columns)
        goods = Roster("good", sorted(named - {""}))
    if not columns.having("good", "bundle"):
        choices.refuse_unread_lists(columns, goods)


def _comparisons(columns: Columns) -> bool:
    keys = columns.table.keys
    sides = ("first", "second", "prefers")
    missing = [key for key in sides if key not in keys and not columns.having(key)]
    if len(missing) > 1 or (missing == ["prefers"] and "draw" not in keys):
        return False
    if missing:
        raise InputError(
            f"{columns.table.place}, header: comparisons need a column called '{missing[0]}'. Add it."
        )
    for key in (*sides, "draw"):
        columns.give((at for at in columns.open if keys[at] == key), key)
    if not columns.having("player"):
        columns.give([columns.table.require("player")], "player")
    return True


def _row_per_answer(columns: Columns) -> bool:
    """One column names the good, and one holds the answer."""
    table = columns.table
    if columns.having(*_OF_A_PERSON) or len(columns.having("answer")) > 1:
        return False
    free = [at for at in columns.open if not columns.context.goods.has(columns.header[at])]
    marks = columns.having("answer") or [at for at in free if is_header(columns.header[at], "marks")]
    things = columns.having("good", "bundle") or [at for at in free if _is_for_goods(columns.header[at])]
    if marks and not things and len(free) == 3 and marks == free[2:]:
        things = free[1:2]
    if (
        len(marks) == 1
        and not things
        and len(free) == 2 == len(table.keys)
        and columns.holds_answers(marks[0])
    ):
        raise InputError(f"{table.place}, header: there is no column for the good. Add one called 'good'.")
    if len(marks) != 1 or not things:
        if not crossing.guess_crossing(columns):
            return False
        _set_aside(columns)
        return True
    columns.give(marks, "answer")
    _give_goods(columns, things[0])
    for at in columns.open:
        if table.keys[at] in ("draw", "draws"):
            columns.give([at], "draw")
        elif table.keys[at] in ("meets", "days", "time", "title"):
            # These describe the good.
            columns.give([at], "ignore")
        elif (
            header_wording.bars(columns.header[at])
            and len(set(columns.cells(at))) <= 2
            and not columns.names_goods(at, columns.context.goods)
        ):
            columns.give([at], "conflict")
    if columns.free or any(is_header(header, "people") for header in columns.header):
        people.guess_players(columns)
        people.guess_ids(columns)
    _set_aside(columns)
    return True


def _is_for_goods(header: str) -> bool:
    return is_header(header, "things") or headers.key(header) in headers.SYNONYMS["bundle"]


def _give_goods(columns: Columns, at: int) -> None:
    if at not in columns.stated:
        may_list = columns.context.goods.known is not None or not is_header(columns.header[at], "things")
        columns.give([at], "bundle" if may_list else "good")


def _row_per_good(columns: Columns) -> bool:
    """One column names the goods, and each other is a player's."""
    if columns.having("player", *_OF_A_PERSON):
        return False
    first = next(iter(columns.having("good", "bundle")), None)
    if first is None:
        first = _column_of_goods(columns)
        if first is None or not _has_a_row_per_good(columns, first):
            return False
        _give_goods(columns, first)
    columns.give(
        (at for at in columns.open if columns.table.keys[at] in ("draw", "draws", "meets", "days")), "ignore"
    )
    _set_aside(columns)
    _answer_columns(columns, columns.context.players, limits.PLAYERS)
    return True


def _column_of_goods(columns: Columns) -> int | None:
    """The first column; or one that is headed as goods, if all the others hold answers."""
    filled = [at for at in columns.free if columns.table.keys[at] not in ("id", "no", "nr", "index")]
    headed = [at for at in sorted({0, *filled}) if is_header(columns.header[at], "things")]
    if headed and [at for at in sorted({headed[0], *filled}) if not columns.holds_answers(at)] == headed[:1]:
        return headed[0]
    return next(iter(filled), None)


def _has_a_row_per_good(columns: Columns, first: int) -> bool:
    goods = columns.context.goods
    players = columns.context.players
    corner = re.split(r"[\\/]", columns.header[first])[0]
    across = [header for at, header in enumerate(columns.header) if at != first]
    if is_header(corner, "people") or header_wording.place_in(corner):
        return False
    if _is_for_goods(corner):
        goods_across = any(goods.has(name) and not players.has(name) for name in across)
        return not goods_across and not any(
            is_header(header, "people") for header in columns.header[first + 1 :]
        )
    down = set(columns.cells(first))
    by_good = sum(map(goods.has, down)) + sum(map(players.has, across))
    others = [at for at in columns.free if at != first]
    return by_good > sum(map(players.has, down)) + sum(map(goods.has, across)) and not any(
        columns.names_goods(at, goods) and not columns.are_numbers(at) for at in others
    )


def _row_per_player(columns: Columns) -> None:
    table = columns.table
    if len(columns.open) > limits.GOODS.maximum + _OTHER_COLUMNS:
        limits.GOODS.enforce(len(columns.open) - 1, table.place)
    # Choices go first, or one of their columns could be taken for the names.
    choices.guess_choices(columns)
    people.guess_players(columns)
    _set_aside(columns)
    misplaced_rules.refuse_rules(
        table, [at for at in columns.free if not columns.is_listed(at)], people_across=False
    )
    goods = columns.context.goods
    if not columns.having("choice", "ranking", "ticked", "answer"):
        choices.guess_lists(columns)
    if columns.having("answer") or (
        not columns.having("choice", "ranking", "ticked")
        and any(columns.holds_answers(at) or columns.name_in(at, goods)[1] for at in columns.free)
    ):
        _answer_columns(columns, goods, limits.GOODS)
        choices.refuse_numbered_choices(columns)
    columns.give((at for at in columns.free if header_wording.bars(columns.header[at])), "never")
    people.complete_names(columns)
    if not columns.having("answer", *_OF_A_PERSON):
        choices.refuse_unread_lists(columns, goods)
        table.raise_problems()
        if columns.free:
            at = columns.free[0]
            raise InputError(
                f"{table.place}: the players are under {quoted(columns.header[columns.having('player')[0]])}, but no "
                f"column was understood as answers. If {quoted(columns.cells(at)[0])} is a step of a scale, "
                "give its words "
                f"from worst to best with --scale. If it is a good, add {column_flag(table, at, 'choice 1')}, "
                "and so on."
            )


def _answer_columns(columns: Columns, roster: Roster, limit: limits.Limit) -> None:
    """The column of each good or player. A column of answers under an unknown name is never dropped."""
    limit.enforce(len(columns.open), columns.table.place)
    for at in columns.having("answer"):
        columns.give([at], "answer", columns.roles[at].name or columns.name_in(at, roster)[0])
    named = {at: columns.name_in(at, roster) for at in columns.open}
    is_of_a_form = any(name != columns.header[at] for at, (name, _) in named.items())
    is_stated = bool(columns.having("answer"))
    for at, (name, is_certain) in named.items():
        if is_certain or (not is_of_a_form and not is_stated and _may_be_answers(columns, at, roster)):
            columns.give([at], "answer", name)


def _may_be_answers(columns: Columns, at: int, roster: Roster) -> bool:
    cells = columns.cells(at)
    if columns.holds_answers(at) or any(map(headers.is_number, cells)):
        return True
    if roster.known is not None:
        return False
    # Words of a scale come again and again, and remarks do not. A grid of numbers has no column of words.
    answers = columns.having("answer")
    is_worded = not all(map(columns.are_numbers, answers)) or not any(
        map(columns.are_numbers, answers + columns.free)
    )
    like_a_scale = (
        len(set(cells)) <= min(_STEPS, len(cells) / 2)
        and is_worded
        and not header_wording.is_negative(columns.header[at])
    )
    is_mistyped = any(map(_NEARLY_A_NUMBER.fullmatch, cells)) and not all(
        re.fullmatch(r"\d+[^\W\d]", cell) for cell in cells
    )
    return not cells or like_a_scale or is_mistyped


def _has_bundles(columns: Columns, at: int) -> bool:
    """Whether some row is about several goods. The first rows mostly tell, which spares reading all twice."""
    first_rows = columns.table.copy_without(())
    first_rows.keep_rows(np.arange(len(first_rows)) < _FIRST_ROWS)
    context = columns.context
    if context.goods.known is None:
        # The commonest spelling of a name is for all the rows to decide.
        context = context._replace(goods=Roster("good", None))
    return any(
        len(bundle) > 1
        for table in (first_rows, columns.table.copy_without(()))
        for bundle in read_row_bundles(table, at, columns.roles[at], context)
    )


def _are_ranks(columns: Columns, blanks: tuple[str, ...]) -> bool:
    table = columns.table
    context = columns.context
    answers = columns.having("answer")
    things = columns.having("good", "bundle")
    if things and (columns.having("draw") or _has_bundles(columns, things[0])):
        return False  # they are values of bundles
    marks = answer_cells.read_marks(table, answers, context, blanks)
    labels = [columns.header[at].replace(columns.roles[at].name, "") for at in answers]
    each = list(marks.numbers)
    count = len(answers)
    if things:
        count = table.text(things[0]).n_unique()
    if things and columns.roles[answers[0]].name:
        labels = [re.sub(r"^\w*$", "", columns.header[things[0]])]
        each = list(marks.numbers.T)
    elif things:
        rows = defaultdict(list)
        for row, who in enumerate(
            zip(*map(table.text, columns.having("player")), table.row_numbers * 0, strict=True)
        ):
            rows[who].append(row)
        each = [marks.numbers[own, 0] for own in rows.values()]
    if context.goods.known is not None:
        count = len(context.goods.known.names)
    columns.marks = marks
    return direction.are_ranks(columns, marks, each, labels, count)
