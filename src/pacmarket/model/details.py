"""What the files say beyond the rules, such as rooms and e-mail addresses. It never changes who gets what."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

Columns = Mapping[str, Mapping[str, str]]  # by header, and then by name

_AN_ID = re.compile(r"(^|[\W_])(id|code|e-?mail|name|title|crn)$", re.IGNORECASE)


class Details(NamedTuple):
    players: Columns = {}  # noqa: RUF012  # never published
    goods: Columns = {}  # noqa: RUF012

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Details":
        """From what `record` wrote."""
        return Details(*(_plain(record.get(owner, {})) for owner in Details._fields))

    def to_record(self) -> dict[str, Any]:
        """As plain JSON values."""
        return {"players": _plain(self.players), "goods": _plain(self.goods)}

    def updated(self, later: "Details") -> "Details":
        """With the columns of later files in place of these."""
        return Details({**self.players, **later.players}, {**self.goods, **later.goods})

    def of_good(self, good: str) -> dict[str, str]:
        """What is known of one good, by header."""
        return {header: cells[good] for header, cells in self.goods.items() if good in cells}


def names_by_id(columns: Columns) -> dict[str, str]:
    """The names by their ids, codes, titles or addresses, where no two of those are alike."""
    found: dict[str, str] = {}
    for header, cells in columns.items():
        if _AN_ID.search(header) and len(set(cells.values())) == len(cells):
            found |= {cell: name for name, cell in cells.items() if cell not in found}
    return found


def _plain(columns: Columns) -> dict[str, dict[str, str]]:
    return {
        str(header): {str(name): str(cell) for name, cell in cells.items()}
        for header, cells in columns.items()
    }
