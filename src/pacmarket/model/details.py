"""The columns of the players and goods files that are no rules, such as rooms and e-mail addresses.

They are carried along for pages and exports, and never change who gets what.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

# Cells by the header of their column, and then by the name of the player or good.
Columns = Mapping[str, Mapping[str, str]]

# The end of a header whose column may identify a player or a good. CRN is a course reference number.
_ID_HEADER = re.compile(r"(^|[\W_])(id|code|e-?mail|name|title|crn)$", re.IGNORECASE)
# A column of the goods with one of these headers says where a good takes place.
ROOM_HEADERS = ("room", "location", "venue", "where", "raum", "ort", "salle", "lieu", "aula", "sala")


class Details(NamedTuple):
    """The extra columns of a market's files.

    Attributes:
        players: Those of the players file. They are never published.
        goods: Those of the goods file.
    """

    players: Columns = {}  # noqa: RUF012
    goods: Columns = {}  # noqa: RUF012

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Details":
        """Return the details that `to_record` stored."""
        return Details(_as_text_dicts(record.get("players", {})), _as_text_dicts(record.get("goods", {})))

    def to_record(self) -> dict[str, Any]:
        """Return the details as plain values for JSON."""
        return {"players": _as_text_dicts(self.players), "goods": _as_text_dicts(self.goods)}

    def updated(self, later: "Details") -> "Details":
        """Return these details with those of later files added. A later column replaces one with its header."""
        return Details({**self.players, **later.players}, {**self.goods, **later.goods})

    def of_good(self, good: str) -> dict[str, str]:
        """Return one good's cells, by header."""
        return {header: cells[good] for header, cells in self.goods.items() if good in cells}

    def room_of(self, good: str) -> str:
        """Return where a good takes place, or an empty string."""
        return ", ".join(
            cell for header, cell in self.of_good(good).items() if header.casefold() in ROOM_HEADERS
        )


def names_by_id(columns: Columns) -> dict[str, str]:
    """Return a map from ids to names, so that answers may refer to a player or a good by its id.

    A column holds ids if its header says so, as 'e-mail' or 'code' does, and no two of its cells are the same.
    """
    names: dict[str, str] = {}
    for header, cells in columns.items():
        if _ID_HEADER.search(header) and len(set(cells.values())) == len(cells):
            for name, cell in cells.items():
                names.setdefault(cell, name)
    return names


def _as_text_dicts(columns: Columns) -> dict[str, dict[str, str]]:
    return {
        str(header): {str(name): str(cell) for name, cell in cells.items()}
        for header, cells in columns.items()
    }
