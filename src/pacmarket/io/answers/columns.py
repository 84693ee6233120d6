"""What can be told of a column from its cells and its header, and the roles that have been given so far."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from types import MappingProxyType
from typing import NamedTuple

from pacmarket.io.answers import scale, wording
from pacmarket.io.answers.context import NO_ANSWER, Context
from pacmarket.io.answers.roster import Roster
from pacmarket.io.tables.lists import parts, split_known
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Role

# So many of a column's cells show what it is.
_LOOKED_AT = 500
# Names of goods seldom have this many words, and sentences seldom fewer.
_SENTENCE = 4
# A question and one of its goods, as Google Forms heads a column.
_BRACKETED = re.compile(r"(.*?)\s*\[(.+)\]")


class Doubt(NamedTuple):
    """A guess that may be the wrong way round."""

    cause: str
    remedy: str  # the flags that settle it, either way
    otherwise: Mapping[int, Role] = MappingProxyType({})  # the roles if it is wrong
    numbers: str | None = None  # and which way the numbers then point


class Columns:
    """A table that is being guessed at. A column that has a role counts as used."""

    def __init__(self, table: Table, context: Context, *, of_questions: bool) -> None:
        """With `of_questions`, a header may be a question, a dash and a good."""
        self.table = table
        self.context = context
        self.header = table.header
        self.roles: dict[int, Role] = {}
        self.doubts: list[Doubt] = []
        self.numbers: str | None = None  # where the user has said which way they point
        self.stated: set[int] = set()  # the columns whose roles the user gave
        self.unused: list[int] = []  # those that were passed over with a warning
        self.marks: scale.Marks | None = None  # the answers as numbers, once they have been read
        self._of_questions = of_questions
        self.cells = cache(self._cells)
        self.holds_answers = cache(lambda at: scale.holds_answers(table, at, context))

    def _cells(self, at: int) -> list[str]:
        cells = self.table.text(at)
        return [
            cell for cell in cells.filter(cells != "").head(_LOOKED_AT) if cell.casefold() not in NO_ANSWER
        ]

    @property
    def free(self) -> list[int]:
        """The columns that hold something, and have no role yet."""
        return [at for at in self.open if self.cells(at)]

    @property
    def open(self) -> list[int]:
        """The columns that have no role yet, even if they are empty."""
        return [at for at in range(len(self.header)) if at not in self.table.used]

    def give(self, columns: Iterable[int], kind: str, name: str = "") -> None:
        """Give these columns a role."""
        for at in list(columns):
            self.roles[at] = Role(kind, name)
            self.table.used.add(at)

    def having(self, *kinds: str) -> list[int]:
        """The columns that have any of these roles."""
        return sorted(at for at, role in self.roles.items() if role.kind in kinds)

    def is_listed(self, at: int) -> bool:
        """Whether the header is a listed player or good, whatever else it could be."""
        return self.context.names(self.header[at])

    def name_in(self, at: int, roster: Roster) -> tuple[str, bool]:
        """The name in a header, and whether it is certain to be one."""
        header = self.header[at]
        bracketed = _BRACKETED.fullmatch(header)
        if roster.known is not None:
            ends = [header[mark.end() :] for mark in re.finditer(rf"{wording.DASH.pattern}|[.:?] ?", header)]
            for name in (
                header,
                *(bracketed.groups()[::-1] if bracketed else ()),
                *ends,
                re.sub(r"\s*\(.*\)$", "", header),
            ):
                if roster.has(name):
                    return name, True
        if bracketed:
            return bracketed[2], True
        if self._of_questions and wording.DASH.search(header):
            return wording.DASH.split(header, 1)[1], True
        return header, False

    def names_goods(self, at: int, goods: Roster) -> bool:
        """Whether most cells name some of these goods."""
        cells = self.cells(at)
        if goods.known is None or goods.has(self.header[at]):
            return False
        named = {
            cell: any(map(goods.has, split_known(as_list(cell), goods.position, None))) for cell in set(cells)
        }
        return 2 * sum(named[cell] for cell in cells) > len(cells)

    def are_numbers(self, at: int) -> bool:
        """Whether most cells are plain numbers, and none is a list."""
        return self.table.mostly_numbers(at) and not any(
            re.search(r"[;>|]|, ", cell) for cell in self.cells(at)
        )

    def are_words(self, at: int) -> bool:
        """Whether the cells could be names: short, with no digit and no address."""
        return not any(
            len(cell.split()) > _SENTENCE or re.search(r"[\d@>;]", cell) for cell in self.cells(at)
        )

    def has_lists(self, at: int) -> bool:
        """Whether cells list several items, some of which come again. The pieces of a sentence do not."""
        items = Counter(item for cell in self.cells(at) for item in set(parts(as_list(cell), ";,|")))
        return not self.are_numbers(at) and items.total() > len(self.cells(at)) and max(items.values()) > 1

    def is_prose(self, at: int) -> bool:
        """Whether the cells are long texts, each its own."""
        cells = self.cells(at)
        is_long = sum(
            len(cell.split()) >= _SENTENCE or cell.endswith((".", "!")) for cell in cells
        ) * 2 > len(cells)
        return is_long and len(set(cells)) == len(cells) and not self.names_goods(at, self.context.goods)

    def repeats(self, at: int) -> bool:
        """Whether some cell comes again."""
        return len(set(self.cells(at))) < len(self.cells(at))


def as_list(cell: str) -> str:
    """'A > B = C' or '1. A, 2. B' as 'A;B'."""
    if re.match(r"\d+[.)]\s", cell):
        cell = re.sub(r"(^|[\s,;]+)\d+[.)]\s+", ";", cell)
    return re.sub(r"[>=\n]", ";", cell)
