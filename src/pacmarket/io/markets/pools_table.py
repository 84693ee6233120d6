"""Reading the pools. A pool is a set of goods that share a number of copies, such as one supervisor's projects.

The table gives each pool's copies. A good's pool is usually named in the table of goods, but this table may
list each pool's goods instead, as the lists of supervisors in the PrefLib collection do.
"""

from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

from pacmarket.io.markets.listings import read_row_names, require_rows
from pacmarket.io.markets.suspect_columns import check_for_unknown_rules
from pacmarket.io.tables import headers
from pacmarket.io.tables.name_lists import split_names
from pacmarket.io.tables.number_columns import read_counts
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex

_KIND = headers.kind_of_listing("pools", "pool", ["copies"], "pool,copies")
# Headers of the column that lists a pool's goods.
_MEMBERS_HEADERS = ("goods", "projects", "courses", "shifts", "papers", "workshops")


class Pools(dict[str, int]):
    """The copies of each pool that has a limit, by name, as read from a table.

    Attributes:
        members: For each pool, the cell that lists its goods. It is empty if the table has no such column.
        place: How messages name the table.
    """

    def __init__(self, copies: Mapping[str, int], members: Mapping[str, str], place: str) -> None:
        super().__init__(copies)
        self.members = members
        self.place = place

    def pool_of_each(self, goods: Sequence[str]) -> list[str | None]:
        """Return the pool that lists each of the goods, or None for a good that is in none.

        Raises:
            InputError: If a listed good is unknown, or is in two pools.
        """
        good_names = NameIndex("good", goods)
        pools: list[str | None] = [None] * len(goods)
        for pool, cell in self.members.items():
            # PrefLib lists bare numbers with spaces between them, and means 'Project 7' by 7.
            if all(map(str.isdecimal, cell.split())):
                names = cell.split()
            else:
                names = split_names(cell, ";|,")
            for name in names:
                good = good_names.match(name)
                if good is None:
                    good = good_names.match(f"Project {name}")
                if good is None:
                    raise InputError(f"{self.place}: {good_names.unknown_message(name)}")
                if pools[good] not in (None, pool):
                    raise InputError(f"{self.place}: {goods[good]!r} is in two pools. List it under one.")
                pools[good] = pool
        return pools


def read_pools(source: Any, options: ReadOptions) -> dict[str, int] | None:
    """Return each pool's copies. A pool whose number is blank has no limit, and is left out.

    Args:
        source: A path, a data frame, a dict of columns, `{pool: copies}`, or None.
        options: What the user said about the files.

    Returns:
        `Pools` for a table, a plain dict for `{pool: copies}`, and None for None.
    """
    if source is None:
        return None
    if isinstance(source, Mapping) and all(isinstance(copies, Number) for copies in source.values()):
        return dict(source)

    table = read_table(source, _KIND, options)
    require_rows(table, "pool", limits.GOODS)
    name_column = table.claim("pool")
    copies_column = table.require("copies")
    names = read_row_names(table, "pool", name_column)
    counts = read_counts(table, copies_column, minimum=0, if_blank="no limit")
    members = {}
    for column in table.unused:
        if table.keys[column] in _MEMBERS_HEADERS:
            members = dict(zip(names, table.text(column), strict=True))
            table.used.add(column)
    check_for_unknown_rules(table, "good", ["pool", "copies"])
    table.finish()
    copies = {name: count for name, count in zip(names, counts, strict=True) if count is not None}
    return Pools(copies, members, table.place)
