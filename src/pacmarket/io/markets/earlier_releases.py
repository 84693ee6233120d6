"""Reading the files of an earlier release, which may have passed over columns that have a meaning now.

No list of such columns is kept, since any release may learn new headers. They are found by trial: a column is left out
if the files then agree better with the outcome. A column that the release knew by its standard name is never left out.
An outcome could lie about its release, so `check` names each column that was left out as not verified.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

from pacmarket.io.markets.fallback import market_in
from pacmarket.io.markets.goods_table import open_goods
from pacmarket.io.markets.listings import COLUMNS
from pacmarket.io.markets.players_table import open_players
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.model.amendments import change_market, edits_between
from pacmarket.model.details import Details
from pacmarket.model.market import Market
from pacmarket.model.rule_columns import RULES_BY_NAME
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.versions import Release, this_release

# Until this release, a good for which 0 people were needed still had one copy.
_NEEDED_0_CLOSES = (0, 4)
# A column is known by its file, which is "players" or "goods", and its position.
_Column = tuple[str, int]


def market_as_read_by(
    release: Release, stated: Market, files: Mapping[str, Any], options: ReadOptions
) -> Market:
    """Return what `market_in` does, but without the columns that this release of `allocate` passed over."""
    if release >= this_release():
        return market_in(stated, files, options, is_learned=False, is_strict=False)
    opened = {
        "players": files["players"] and open_players(files["players"], options),
        "goods": files["goods"]
        and open_goods(files["goods"], options, is_rota_expected="days" in stated.rules),
    }
    tables = {part: table for part, table in opened.items() if isinstance(table, Table)}

    def read(left_out: Collection[_Column]) -> Market:
        sources = {
            part: table.copy_without(column for owner, column in left_out if owner == part)
            for part, table in tables.items()
        }
        market = market_in(stated, {**files, **sources}, options, is_learned=False, is_strict=False)
        if (
            release >= _NEEDED_0_CLOSES
            or "goods" not in tables
            or headers.candidates("copies", tables["goods"].keys)
        ):
            return market
        closed = set(market.named(market.copies == 0)).intersection(stated.named(stated.copies == 1))
        return change_market(market, copies=dict.fromkeys(closed, 1))

    def count_differences(left_out: Collection[_Column]) -> float:
        try:
            return len(edits_between(stated, read(left_out), Details(), Details(), ()))
        except InputError:
            return math.inf

    left_out = [
        (part, column) for part, table in tables.items() for column in _doubtful(table, part, release)
    ]
    least = count_differences(left_out)
    for column in list(left_out):
        others = [other for other in left_out if other != column]
        if (count := count_differences(others)) <= least and count < math.inf:
            left_out = others
            least = count
    if count_differences(()) <= least:
        return read(())

    market = read(left_out)
    notes = [
        (
            f"the column {quoted(tables[part].header[column])} was not obeyed",
            f"That the column {quoted(tables[part].header[column])} of the {part} is no rule. The outcome does not "
            f"obey it, and says that it is from version {release[0]}.{release[1]}, which may have passed it over.",
        )
        for part, column in left_out
    ]
    return market.read_as(market.provenance._replace(unconfirmed=(*market.provenance.unconfirmed, *notes)))


def _doubtful(table: Table, part: str, release: Release) -> list[int]:
    """Return the columns of a table that a release may have passed over."""
    owner = part.removesuffix("s")
    known = {
        headers.key(name)
        for name in COLUMNS[owner]
        if name not in RULES_BY_NAME or RULES_BY_NAME[name].since <= release
    }
    unused = table.unused
    names = headers.candidates(owner, table.keys) or unused[:1]
    return [column for column in unused if column not in names and table.keys[column] not in known]
