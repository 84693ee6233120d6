"""Guessing which columns name goods in their cells, in a table with a row per player.

Such a column is one *choice* ('First choice', 'Second choice'), a whole *ranking*, or the boxes that were *ticked*.
A header may say which. If not, columns of choices are recognised by drawing on one set of values, with none
twice in a row. Each function works on a `Columns`, which holds the table and the roles that it has so far.
"""

import re
from itertools import combinations

from pacmarket.io.answers import header_wording
from pacmarket.io.answers.good_lists import as_list
from pacmarket.io.answers.guessing.columns import Columns, Doubt
from pacmarket.io.answers.guessing.direction import ASK
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.vocabulary import has_word, is_header, plain
from pacmarket.io.tables.advice import column_flag, ignore_advice
from pacmarket.io.tables.name_lists import split_names
from pacmarket.model.layout import Role
from pacmarket.util.errors import InputError
from pacmarket.util.names import join_with_and, quoted

# Nobody is asked for more choices than this, and comparing every two columns of a wide grid would be slow.
_MOST_CHOICES = 60
# With this many rows, ratings that never tie within a row are too unlikely.
_MANY_ROWS = 12


def _may_be_a_wish(columns: Columns, at: int) -> bool:
    header = columns.header[at]
    return not (
        columns.context.goods.has(header)
        or header_wording.is_negative(header)
        or header_wording.asks_why(header)
    )


def guess_choices(columns: Columns) -> None:
    """Give the role "choice N" to the columns that each name one good. N comes from the header, or else the order.

    Raises:
        InputError: If the columns that are headed as choices seem to hold essays.
    """
    if columns.having("ranking", "ticked", "answer"):
        return
    candidates = [at for at in columns.open if _may_be_a_wish(columns, at)]
    places = {
        at: place for at in candidates if (place := header_wording.place_in(columns.header[at])) is not None
    }
    essays = [at for at in places if _is_an_essay(columns, at, places)]
    if essays and not any(map(columns.holds_answers, candidates)) and len(essays) == len(places):
        raise InputError(
            f"{columns.table.place}, column {quoted(columns.header[essays[0]])}: its cells look like "
            "essays, and not like "
            f"goods. If they are goods, add {column_flag(columns.table, essays[0], f'choice {places[essays[0]]}')}, "
            "and so on."
        )
    places = {at: place for at, place in places.items() if at not in essays}
    stated = {columns.roles[at].name for at in columns.having("choice")}
    if stated and (not places or stated.intersection(map(str, places.values()))):
        return
    if not places:
        _by_structure(columns, [at for at in candidates if columns.cells(at)])
        return
    first = min(places.values())
    last = max(places.values())
    for at in (at for at in candidates if at not in places):
        if first == 2 and has_word(columns.header[at], "top"):
            places[at] = 1
        elif has_word(columns.header[at], "backup") and not re.search(r"\d", columns.header[at]):
            places[at] = last + 1
    for at, place in places.items():
        columns.give([at], "choice", str(place))


def _is_an_essay(columns: Columns, at: int, others: dict[int, int]) -> bool:
    """Long titles of goods come again in another column, and seldom end as sentences do."""
    cells = columns.cells(at)
    are_sentences = (
        2 * sum(cell.endswith((".", "!")) for cell in cells) > len(cells) or len(cells) >= _MANY_ROWS
    )
    is_shared = any(set(cells) & set(columns.cells(other)) for other in others if other != at)
    return columns.is_prose(at) and are_sentences and not is_shared


def _by_structure(columns: Columns, candidates: list[int]) -> None:
    """Columns that share one set of values, with none twice in a row."""
    table = columns.table
    goods = columns.context.goods
    if goods.known is not None:
        texts = [
            at
            for at in candidates[:_MOST_CHOICES]
            if columns.names_goods(at, goods) and not columns.has_lists(at)
        ]
        if any(columns.name_in(at, goods)[1] for at in columns.open):
            return
    else:
        texts = [at for at in candidates[:_MOST_CHOICES] if _could_be_goods(columns, at)]
        pairs = [
            pair
            for pair in combinations(texts, 2)
            if set(columns.cells(pair[0])) & set(columns.cells(pair[1]))
        ]
        texts = sorted({at for pair in pairs for at in pair})
        # With as few values as columns, they could as well be the words of a ranking.
        if len({cell for at in texts for cell in columns.cells(at)}) <= len(texts):
            return
    if len(texts) < 2 or not _never_repeat(columns, texts):
        return
    numbers = [re.findall(r"\d+", plain(columns.header[at])) for at in texts]
    places = [int(found[0]) for found in numbers if len(found) == 1]
    if sorted(places) != list(range(1, len(texts) + 1)):
        places = list(range(1, len(texts) + 1))
        flags = " ".join(
            column_flag(table, at, f"choice {place}") for at, place in zip(texts, places, strict=True)
        )
        names = join_with_and([quoted(columns.header[at]) for at in texts], 4)
        columns.doubts.append(
            Doubt(
                f"{names} were taken for choices, best first",
                f"If so, add {flags}. If not, change their places.",
            )
        )
    for at, place in zip(texts, places, strict=True):
        columns.give([at], "choice", str(place))


def _could_be_goods(columns: Columns, at: int) -> bool:
    is_labelled = all(re.match(r"\d+\s*[-:=]\s*\D", cell) for cell in columns.cells(at))
    is_marks = columns.holds_answers(at) and not is_labelled
    return not (
        is_marks
        or columns.has_lists(at)
        or "[" in columns.header[at]
        or is_header(columns.header[at], "people", "added")
    )


def _never_repeat(columns: Columns, some: list[int]) -> bool:
    """But for a few slips, which people make."""
    rows = [[cell for cell in row if cell] for row in zip(*map(columns.table.text, some), strict=True)]
    return 20 * sum(len(set(row)) < len(row) for row in rows) <= len(rows)


def refuse_numbered_choices(columns: Columns) -> None:
    """Question columns that were taken for rated goods, but look like choices that name goods by number.

    'Wish 1' and 'Wish 2' in an unknown language are such columns. With many rows this raises `InputError`, and
    with few it notes a doubt.
    """
    answers = columns.having("answer")
    headers = [plain(columns.header[at]) for at in answers]
    is_numbered = [re.findall(r"\d+", header) for header in headers] == [
        [str(at + 1)] for at in range(len(answers))
    ]
    convention = columns.context.convention
    is_settled = (
        columns.context.goods.known or columns.stated or convention.scale or convention.ranks is not None
    )
    if (
        is_settled
        or not is_numbered
        or not 1 < len(answers) <= _MOST_CHOICES
        or len({re.sub(r"\d+", "", header) for header in headers}) > 1
    ):
        return
    cells = {cell for at in answers for cell in columns.cells(at)}
    if (
        not all(cell.isdecimal() for cell in cells)
        or len(cells) <= len(answers)
        or not _never_repeat(columns, answers)
    ):
        return
    cause = f"{quoted(headers[0])} and the like were taken for goods, but look like choices that name goods by number"
    flags = " ".join(column_flag(columns.table, at, f"choice {place}") for place, at in enumerate(answers, 1))
    remedy = f"If they are choices, add {flags}. If they are goods, add --ratings."
    if len(columns.table) >= _MANY_ROWS:
        raise InputError(f"{columns.table.place}: {cause}. {remedy}")
    columns.doubts.append(
        Doubt(cause, remedy, {at: Role("choice", str(place)) for place, at in enumerate(answers, 1)})
    )


def guess_lists(columns: Columns) -> None:
    """Give the role "ranking" or "ticked" to the columns whose cells list goods.

    Raises:
        InputError: If nothing says which of the two they are, or several list the same goods in no known order.
    """
    table = columns.table
    context = columns.context
    lists = [
        at for at in columns.free if _may_be_a_wish(columns, at) and _lists_goods(columns, at, context.goods)
    ]
    if context.goods.known is None and len(lists) > 1:
        lists = [at for at in lists if header_wording.asks_for_wishes(columns.header[at])] or lists
    if not lists:
        return
    labels = [columns.header[at] for at in lists]
    has_arrows = any(
        ">" in cell and not context.goods.has(cell) for at in lists for cell in columns.cells(at)
    )
    ranked = has_arrows or has_word(labels, "ranked")
    if context.convention.ranks is not None and not has_arrows:
        ranked = context.convention.ranks
    items = [
        {item for cell in columns.cells(at) for item in split_names(as_list(cell), ";,|")} for at in lists
    ]
    if not ranked and any(one & other for one, other in combinations(items, 2)):
        flags = " ".join(column_flag(table, at, f"choice {place}") for place, at in enumerate(lists, 1))
        raise InputError(
            f"{table.place}: {join_with_and([quoted(label) for label in labels], 4)} list the same goods, "
            "so one may be for "
            f"better ones. If they come best first, add {flags}. If all are wanted alike, give each the role 'ticked'."
        )
    are_several = len(lists) > 1 or any(
        len(split_names(as_list(cell), ";,|")) > 1 and not context.goods.has(cell)
        for cell in columns.cells(lists[0])
    )
    is_told = has_word(labels, "ticked") or any(label.casefold().startswith("which") for label in labels)
    if context.convention.ranks is None and not ranked and not is_told and are_several:
        table.raise_problems()
        raise InputError(
            f"{table.place}, column {quoted(labels[0])}: its lists may be rankings, best first, or boxes that were "
            f"ticked, all rated alike. {ASK}"
        )
    role = "ranking" if ranked else "ticked"
    columns.give(lists, role)
    for at in lists:
        if (
            not has_arrows
            and not header_wording.asks_for_wishes(columns.header[at])
            and not is_header(columns.header[at], "things")
        ):
            remedy = (
                f"If it does, add {column_flag(table, at, role)}. "
                f"If it lists what people cannot take, add {column_flag(table, at, 'never')}."
            )
            columns.doubts.append(
                Doubt(
                    f"it is not clear that {quoted(columns.header[at])} asks for wishes",
                    remedy,
                    {at: Role("never")},
                )
            )


def _lists_goods(columns: Columns, at: int, goods: Roster) -> bool:
    header = columns.header[at]
    if goods.known is not None:
        return columns.names_goods(at, goods) and not columns.are_numbers(at)
    if "[" in header or columns.are_numbers(at):
        return False
    grid = [
        other
        for other in columns.free
        if columns.holds_answers(other) and not any(re.search("[;>|]", cell) for cell in columns.cells(other))
    ]
    if grid:
        # One column of numbers beside lists is about the person, and makes no grid.
        return len(grid) == 1 and at not in grid and columns.has_lists(at)
    # Several columns of single words are the answers of a grid, on a scale that was not given.
    has_separators = any(re.search(r"[;,>|\n]", cell) for cell in columns.cells(at))
    return has_separators or len(columns.free) == 1 or has_word(header, "choice")


def goods_named(columns: Columns) -> set[str]:
    """Return every cell of the choices and lists, and every piece of one. The names of goods are among these."""
    cells = {cell for at in columns.having("choice", "ranking", "ticked") for cell in columns.cells(at)}
    return {*cells, *(item for cell in cells for item in split_names(as_list(cell), ";,|"))}


def refuse_unread_lists(columns: Columns, goods: Roster) -> None:
    """Record a problem for each column that names goods and has no role, since it holds somebody's answers."""
    table = columns.table
    is_numbered = bool(columns.having("choice")) and all(map(columns.are_numbers, columns.having("choice")))
    for at in columns.free:
        is_unread = _lists_goods(columns, at, goods) or (
            is_numbered and columns.context.goods.known and columns.names_goods(at, goods)
        )
        if is_unread and not header_wording.asks_why(columns.header[at]):
            place = len(columns.having("choice")) + 1
            table.add_header_problem(
                at,
                f"{quoted(columns.header[at])} names goods, and it is not clear whether they are wanted. If "
                "they are, add "
                f"{column_flag(table, at, f'choice {place}')}; to bar them, add {column_flag(table, at, 'never')}. "
                f"{ignore_advice(table, at)}",
            )
            table.used.add(at)
