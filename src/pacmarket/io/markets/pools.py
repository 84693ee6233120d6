"""The file of pools: each one's copies, and perhaps its goods, as in PrefLib's list of supervisors."""

from collections.abc import Mapping, Sequence

from pacmarket.io.tables.lists import parts
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex

# Headers of the column that lists a pool's goods.
MEMBERS = ("goods", "projects", "courses", "shifts", "papers", "workshops")


class Pools(dict[str, int]):
    """Each pool's copies. `members` has the cell that lists its goods, where the file has those."""

    members: Mapping[str, str] = {}
    place = "pools"

    def of_goods(self, goods: Sequence[str]) -> list[str | None]:
        """Each good's pool. PrefLib lists bare numbers with spaces between them, and means 'Project 7' by 7."""
        names = NameIndex("good", goods)
        found: list[str | None] = [None] * len(goods)
        for pool, cell in self.members.items():
            listed = parts(cell, ";|,")
            if all(map(str.isdecimal, cell.split())):
                listed = cell.split()
            for name in listed:
                at = names.match(name)
                if at is None:
                    at = names.match(f"Project {name}")
                if at is None:
                    raise InputError(f"{self.place}: {names.unknown_message(name)}")
                if found[at] not in (None, pool):
                    raise InputError(f"{self.place}: {goods[at]!r} is in two pools. List it under one.")
                found[at] = pool
        return found
