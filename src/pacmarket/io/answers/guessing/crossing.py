"""Recognising a table with a row per answer when its headers do not say so.

In such a table, each person comes again for every good, and each good for every person, but no pair comes twice:
the two *cross*. So the columns whose cells repeat are split into two *sides*, in the way that leaves the fewest
different rows on the two together. The side with more signs of people, such as addresses or listed players, names
the players, and the other names the goods. If the signs are even, that is noted as a doubt.
"""

from itertools import combinations, pairwise

from pacmarket.io.answers import header_wording
from pacmarket.io.answers.guessing.columns import Columns, Doubt
from pacmarket.io.answers.guessing.framing import is_an_address
from pacmarket.io.answers.vocabulary import is_header
from pacmarket.io.tables.advice import column_flag
from pacmarket.model.layout import Role
from pacmarket.util.names import quoted

# Such a file has few columns, and each further one doubles the ways to part them.
_MOST_COLUMNS = 7


def guess_crossing(columns: Columns) -> bool:
    """Give the roles "player", "good" and "answer" if the table has this shape, and return whether it has."""
    if sum(bool(header_wording.place_in(header)) for header in columns.header) > 1:
        return False
    free = [
        at
        for at in columns.free
        if not columns.is_listed(at) and not header_wording.place_in(columns.header[at])
    ]
    if len(free) > _MOST_COLUMNS + 1:
        return False
    marks = columns.having("answer") or [at for at in free if columns.holds_answers(at)]
    repeating = [
        *columns.having("player", "good"),
        *(at for at in free if at not in marks and columns.repeats(at)),
    ]
    if len(marks) > 1 and len(free) == 3 and any(map(is_an_address, columns.table.row(0))):
        marks = marks[-1:]
        repeating = free[:2]
    if len(marks) != 1 or any(map(columns.has_lists, repeating)):
        return False
    sides = _sides(columns, sorted(repeating))
    if sides is None:
        return False
    who, what = sorted(
        sides, key=lambda side: (-_for_people(columns, side), -len(side), _runs(columns, side))
    )
    named = _naming(columns, who)
    good = _naming(columns, what)
    if not named or len(good) != 1 or set(columns.cells(named[0])) & set(columns.cells(good[0])):
        return False
    if _for_people(columns, who) == _for_people(columns, what):
        columns.doubts.append(_doubt(columns, named, good[0]))
    for order, at in enumerate(named, 1):
        columns.give([at], "player", str(order) if len(named) > 1 else "")
    columns.give(good, "good")
    columns.give(marks, "answer")
    return True


def _keys(columns: Columns, side: list[int]) -> list[tuple[str, ...]]:
    return list(zip(*map(columns.table.text, side), strict=True))


def _distinct(columns: Columns, side: list[int]) -> int:
    return len(set(_keys(columns, side)))


def _sides(columns: Columns, repeating: list[int]) -> tuple[list[int], list[int]] | None:
    """The columns in two groups, of which one describes the people and the other the goods."""
    rows = len(columns.table)
    if len(repeating) < 2 or _distinct(columns, repeating) < rows:
        return None
    splits = [
        (list(side), [at for at in repeating if at not in side])
        for size in range(1, len(repeating) // 2 + 1)
        for side in combinations(repeating, size)
    ]
    # A column on the wrong side multiplies the keys there.
    best = min(splits, key=lambda split: _distinct(columns, split[0]) + _distinct(columns, split[1]))
    if len(repeating) > 2 and max(_distinct(columns, side) for side in best) == rows:
        return None
    return best


def _naming(columns: Columns, side: list[int]) -> list[int]:
    """The fewest of these columns that tell their rows apart; words before codes and remarks."""
    stated = [at for at in side if at in columns.stated]
    options = [*([at] for at in side), *map(list, pairwise(side))]
    enough = [own for own in options if _distinct(columns, own) == _distinct(columns, side)]
    return stated or min(enough, key=lambda own: not all(map(columns.are_words, own)), default=[])


def _runs(columns: Columns, side: list[int]) -> int:
    """How often the key changes from row to row. A person's answers tend to stand together."""
    return sum(before != after for before, after in pairwise(_keys(columns, side)))


def _for_people(columns: Columns, side: list[int]) -> int:
    """How much speaks for these columns being about people."""
    context = columns.context
    signs = 0
    for at in side:
        said = (at in columns.having("player")) - (at in columns.having("good"))
        said += is_header(columns.header[at], "people", "name")
        signs += len(columns.table) * said
        for cell in set(columns.cells(at)):
            signs += context.players.has(cell) + is_an_address(cell) - context.goods.has(cell)
    return signs


def _doubt(columns: Columns, named: list[int], good: int) -> Doubt:
    table = columns.table
    flags = " ".join(column_flag(table, at, "player") for at in named)
    otherwise = {good: Role("player")} | dict.fromkeys(named[1:], Role("ignore")) | {named[0]: Role("good")}
    return Doubt(
        f"{quoted(columns.header[named[0]])} was taken for the people",
        f"If so, add {flags}. If it is the other way round, add {column_flag(table, good, 'player')}.",
        otherwise,
    )
