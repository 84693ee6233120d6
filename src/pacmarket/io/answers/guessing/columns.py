"""The state of a guess at a table's layout, and the tests that guessing applies to single columns.

`Columns` holds the table, the roles that have been given so far, and the doubts about them. The other modules of
this package pass it around, ask it what a column's cells look like, and give further roles. A column is always
referred to by its position, which is called `at`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from types import MappingProxyType
from typing import NamedTuple

from pacmarket.io.answers import answer_cells, header_wording
from pacmarket.io.answers.context import Context
from pacmarket.io.answers.good_lists import as_list
from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.vocabulary import NO_ANSWER_WORDS
from pacmarket.io.tables.name_lists import split_known, split_names
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Role

# So many of a column's cells show what it is.
_LOOKED_AT = 500
# Names of goods seldom have this many words, and sentences seldom fewer.
_SENTENCE = 4
# A question and one of its goods, as Google Forms heads a column.
_BRACKETED = re.compile(r"(.*?)\s*\[(.+)\]")


class Doubt(NamedTuple):
    """A point on which a guess may be the wrong way round.

    Attributes:
        cause: What was guessed, in words for the user.
        remedy: The flags that settle it, either way.
        otherwise: The roles that some columns have if the guess is wrong.
        numbers: "ratings" or "ranks", if that changes when the guess is wrong.
    """

    cause: str
    remedy: str
    otherwise: Mapping[int, Role] = MappingProxyType({})
    numbers: str | None = None


class Columns:
    """A table whose layout is being guessed. A column that has a role counts as used in the table.

    Attributes:
        table: The table.
        context: The names that the answers may use, and what the organiser said about them.
        header: The text above each column.
        roles: The roles so far, by column.
        doubts: The points on which the guess may be wrong.
        numbers: "ratings" or "ranks", if a `--column` flag said which.
        stated: The columns whose roles the user gave.
        unused: The columns that were passed over with a warning.
        marks: The columns of answers as numbers, once they have been read.
        cells: Returns a column's first filled cells, without those that mean no answer.
        holds_answers: Returns whether a column is mostly ratings or ranks.
    """

    def __init__(self, table: Table, context: Context, *, of_questions: bool) -> None:
        """With `of_questions`, a header may be a question, a dash and a good."""
        self.table = table
        self.context = context
        self.header = table.header
        self.roles: dict[int, Role] = {}
        self.doubts: list[Doubt] = []
        self.numbers: str | None = None
        self.stated: set[int] = set()
        self.unused: list[int] = []
        self.marks: answer_cells.Marks | None = None
        self._of_questions = of_questions
        self.cells = cache(self._cells)
        self.holds_answers = cache(lambda at: answer_cells.holds_answers(table, at, context))

    def _cells(self, at: int) -> list[str]:
        cells = self.table.text(at)
        return [
            cell
            for cell in cells.filter(cells != "").head(_LOOKED_AT)
            if cell.casefold() not in NO_ANSWER_WORDS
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
        return self.context.is_listed(self.header[at])

    def name_in(self, at: int, roster: Roster) -> tuple[str, bool]:
        """The name in a header, and whether it is certain to be one."""
        header = self.header[at]
        bracketed = _BRACKETED.fullmatch(header)
        if roster.known is not None:
            ends = [
                header[mark.end() :]
                for mark in re.finditer(rf"{header_wording.DASH.pattern}|[.:?] ?", header)
            ]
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
        if self._of_questions and header_wording.DASH.search(header):
            return header_wording.DASH.split(header, 1)[1], True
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
        return self.table.is_mostly_numbers(at) and not any(
            re.search(r"[;>|]|, ", cell) for cell in self.cells(at)
        )

    def are_words(self, at: int) -> bool:
        """Whether the cells could be names: short, with no digit and no address."""
        return not any(
            len(cell.split()) > _SENTENCE or re.search(r"[\d@>;]", cell) for cell in self.cells(at)
        )

    def has_lists(self, at: int) -> bool:
        """Whether cells list several items, some of which come again. The pieces of a sentence do not."""
        items = Counter(item for cell in self.cells(at) for item in set(split_names(as_list(cell), ";,|")))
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
