"""The files of players, goods and pools."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np

from pacmarket.io.markets.extras import EVERYBODY, Extras, extras_in, wording_from
from pacmarket.io.markets.pools import MEMBERS, Pools
from pacmarket.io.markets.rules import (
    NAMING,
    counts,
    find_rules,
    flag,
    ignore_advice,
    looks_like_a_rule,
    read_rule,
    refuse_unread_rules,
)
from pacmarket.io.markets.stated import read_stated_rules
from pacmarket.io.tables import headers
from pacmarket.io.tables.lists import parts, read_bundles, read_positions
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table, read_table, some
from pacmarket.model.details import Details
from pacmarket.model.market import Market, Provenance
from pacmarket.model.rules import RULES, Rule
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import NameIndex, count_with_noun, fold_name, join_with_and, quoted

# Any figure would do. This one leaves room for the lottery in whole tokens.
EQUAL_BUDGET = 10_000.0
COLUMNS = {
    "player": [
        "budget",
        "max_goods",
        "top_value_floor",
        *(rule.name for rule in RULES if rule.owner == "player"),
    ],
    "good": ["copies", "groups", *(rule.name for rule in RULES if rule.owner == "good")],
}
_PLAYERS = headers.listing("players", "player", COLUMNS["player"], "player[,budget][,max_goods]")
_GOODS = headers.listing("goods", "good", COLUMNS["good"], "good[,copies][,groups]")
_POOLS = headers.listing("pools", "pool", ["copies"], "pool,copies")
_SHORTLISTS = headers.needing("shortlists", ["player", "bundle"])
_DATES = ("date", "dates", "datum", "fecha")
# How registrars' columns make up the name of a section.
_SECTIONS = ("subject catalog-section", "subject number-section", "subject course-section", "course-section")


@dataclass(frozen=True)
class Players:
    budgets: dict[str, float]
    columns: dict[str, Any] = field(default_factory=dict)  # `Market`'s arguments
    top_value_floor: Floats | None = None
    table: Table | None = None
    lists: dict[Rule, int] = field(
        default_factory=dict
    )  # columns that name goods or players, to be read later
    found: dict[str, int] = field(default_factory=dict)  # where each column stands
    extras: Extras = field(default_factory=Extras)


@dataclass(frozen=True)
class Goods:
    names: Sequence[str]
    columns: dict[str, Any] = field(default_factory=dict)
    table: Table | None = None
    found: dict[str, int] = field(default_factory=dict)
    extras: Extras = field(default_factory=Extras)

    @property
    def answerable(self) -> list[str]:
        """All that answers may name: the goods, and the workshops that have sessions."""
        workshops = {fold_name(name): name for name in reversed(self.columns.get("session_of", ())) if name}
        return list(dict.fromkeys([*self.names, *workshops.values()]))


def equal_players(names: Sequence[str]) -> Players:
    """Players with one budget, and no rules."""
    return Players(dict.fromkeys(names, EQUAL_BUDGET))


def market_of(
    players: Players,
    goods: Goods,
    pools: dict[str, int] | None = None,
    defaults: Mapping[str, Any] | None = None,
    options: ReadOptions | None = None,
) -> Market:
    """Put the parts together. `defaults` fill whatever the files leave blank, and may have the `rules`."""
    columns = players.columns | goods.columns
    if players.table is not None and players.lists:
        names = {
            "goods": NameIndex("good", goods.names),
            "players": NameIndex("player", list(players.budgets)),
        }
        columns |= {
            rule.name: read_rule(players.table, rule, at, names[rule.kind])
            for rule, at in players.lists.items()
        }
        players.table.refuse()
    given = {name: default for name, default in (defaults or {}).items() if default is not None}
    stated = given.pop("rules", None)
    _warn_of_blanks(goods, given)
    if goods.table is not None and "open_to" in columns:
        columns["open_to"] = _open_to_all(columns)
    if isinstance(pools, Pools) and pools.members and "pool" not in columns:
        columns["pool"] = pools.of_goods(goods.names)
    for name, default in given.items():
        if name in columns:
            columns[name] = [default if entry is None else entry for entry in columns[name]]
        else:
            columns[name] = default
    if "min_copies" in columns and "copies" not in given:
        least, copies = (
            np.broadcast_to(np.array(columns.get(key), object), len(goods.names))
            for key in ("min_copies", "copies")
        )
        columns["copies"] = [
            max(low or 0, 1) if own is None else own for low, own in zip(least, copies, strict=True)
        ]
    market = Market(players.budgets, goods.names, pools=pools, **columns)
    if stated is not None:
        rules = read_stated_rules(stated, market, options or ReadOptions())
        market = Market(players.budgets, goods.names, pools=pools, rules=rules, **columns)
    _warn_of_idle_rules(market)
    details = Details(players.extras.details, goods.extras.details)
    wording = wording_from(
        header for part in (players, goods) if part.table is not None for header in part.table.header[:1]
    )
    unread = (*players.extras.unread_rules, *goods.extras.unread_rules)
    return market.read_as(Provenance(details=details, unread_rules=unread, wording=wording))


def _open_to_all(columns: dict[str, Any]) -> list[Any]:
    """`All` under `open_to` means everybody, unless it is the name of a cohort."""
    cohorts = {label.casefold() for own in columns.get("cohort", ()) for label in own or ()}
    words = EVERYBODY - cohorts
    return [[] if words.intersection(map(str.casefold, own or ())) else own for own in columns["open_to"]]


def _warn_of_blanks(goods: Goods, given: Collection[str]) -> None:
    """`given` are the columns that a flag fills in."""
    if goods.table is None:
        return
    assumed = {"copies": "one copy"}
    if "min_copies" in goods.columns or "min_copies" in given:
        assumed["copies"] = "its min_copies"
    if "copies" not in goods.columns:
        assumed["min_copies"] = "no cover"
    for name, meaning in assumed.items():
        blank = [at for at, entry in enumerate(goods.columns.get(name, ())) if entry is None]
        if blank and name not in given:
            rows = some(goods.table.rows[blank][:7].tolist())
            goods.table.warn(f"{meaning} assumed where the number is blank, in rows {rows}.")


def _warn_of_idle_rules(market: Market) -> None:
    used = {pool.casefold(): pool for pool in market.rule("pool") if pool}
    limited = set(map(str.casefold, market.pools))
    if free := [pool for key, pool in used.items() if key not in limited]:
        warn(
            f"no limit is stated for {count_with_noun(len(free), 'pool')}, so there is none: {some(free)}. "
            "Give limits with --pools."
        )
    if market.pools and not market.pooled:
        raise InputError(
            "pools: no good belongs to any of them. Name each good's pool in a column 'pool' of the goods."
        )
    cohorts = {label.casefold() for own in market.rule("cohort") for label in own}
    if absent := sorted(
        {label for own in market.rule("open_to") for label in own if label.casefold() not in cohorts}
    ):
        warn(
            f"goods are open to {some(absent)}, but no player has that cohort. Check the players' column 'cohort'."
        )


def read_players(source: Any, options: ReadOptions, allocating: bool = False) -> Players:
    """From a file, a frame, a list of names or `{name: budget}`."""
    return players_in(open_players(source, options), allocating=allocating)


def open_players(source: Any, options: ReadOptions) -> Players | Table:
    """A table whose columns are still to be read, or the players if they came as something simpler."""
    if isinstance(source, Players):
        return source
    if isinstance(source, list | tuple):
        return equal_players([str(name) for name in source])
    if isinstance(source, Mapping) and all(isinstance(budget, Number) for budget in source.values()):
        return Players({str(name): budget for name, budget in source.items()})
    table = read_table(source, _PLAYERS, options, options.players_sheet)
    _find_first_row(table, _PLAYERS)
    _require_rows(table, "player", limits.PLAYERS)
    table.rename(["player", *COLUMNS["player"]])
    return table


def players_in(table: Players | Table, *, allocating: bool) -> Players:
    """Read the columns of what `open_players` gave."""
    if isinstance(table, Players):
        return table
    named = table.find("player")
    found = {name: table.find(name) for name in ("budget", "max_goods", "top_value_floor")}
    rules = find_rules(table, "player")
    names = table.names(_first_column(table, "player") if named is None else named, "player")
    numeric = {name: column for name, column in found.items() if column is not None}
    if numeric:
        values, blank = table.numbers(list(numeric.values()))
    else:
        values, blank = (np.zeros((0, 0)),) * 2
    numbers = dict(zip(numeric, values.T, strict=True))
    if "budget" in numeric:
        table.complain(
            blank[:, 0], numeric["budget"], "the budget is missing. Give every player a positive budget."
        )
        table.complain(
            numbers["budget"] < limits.SMALLEST_BUDGET,
            numeric["budget"],
            "{} is not positive. Give a budget above 0.",
        )
    else:
        _refuse_numbers(table, "budget")
    columns = {rule.name: read_rule(table, rule, at) for rule, at in rules.items() if rule.kind not in NAMING}
    if "max_goods" in numeric:
        columns["max_goods"] = counts(table, numeric["max_goods"], numbers["max_goods"], 1, "no limit")
    floors = None
    if "top_value_floor" in numeric:
        floors = np.nan_to_num(numbers["top_value_floor"])
    extras = extras_in(table, names, "player")
    _finish(table, "player", numeric | {rule.name: at for rule, at in rules.items()}, allocating)
    if "budget" in numeric:
        budgets = dict(zip(names, numbers["budget"].tolist(), strict=True))
    else:
        budgets = equal_players(names).budgets
    return Players(
        budgets,
        columns,
        floors,
        table,
        {rule: at for rule, at in rules.items() if rule.kind in NAMING},
        numeric,
        extras,
    )


def read_goods(
    source: Any, options: ReadOptions, allocating: bool = False, copies: object = None, *, dated: bool = False
) -> Goods:
    """For `allocate`, unless a flag gives the `copies`, a file without them may have no other column of numbers."""
    table = open_goods(source, options)
    if isinstance(table, Table) and (allocating or dated) and not headers.candidates("days", table.keys):
        # `learn` has always passed such a column over, so it is only read here.
        table.keys = ["days" if key in _DATES else key for key in table.keys]
    return goods_in(table, allocating=allocating, copies=copies)


def open_goods(source: Any, options: ReadOptions) -> Goods | Table:
    """A table whose columns are still to be read, or the goods if they came as a list."""
    if isinstance(source, Goods):
        return source
    if isinstance(source, list | tuple):
        return Goods([str(name) for name in source])
    table = read_table(source, _GOODS, options, options.goods_sheet)
    _find_first_row(table, _GOODS)
    _require_rows(table, "good", limits.GOODS)
    table.rename(["good", *COLUMNS["good"]])
    return table


def goods_in(table: Goods | Table, *, allocating: bool, copies: object = None) -> Goods:
    """Read the columns of what `open_goods` gave."""
    if isinstance(table, Goods):
        return table
    names, groups = _composed_names(table)
    named = None
    if not names:
        named = table.find("good")
    rules = find_rules(table, "good")
    column = table.find("copies")
    columns = {rule.name: read_rule(table, rule, at) for rule, at in rules.items()}
    found = {rule.name: at for rule, at in rules.items()} | ({} if column is None else {"copies": column})
    if column is not None:
        columns["copies"] = counts(table, column, table.numbers([column])[0][:, 0], 0, "one copy")
    if "time" not in columns and all(headers.candidates(name, table.keys) for name in ("start", "end")):
        spans = zip(table.text(table.need("start")), table.text(table.need("end")), strict=True)
        columns["time"] = [f"{start}-{end}" if start or end else None for start, end in spans]
    grouped = table.find("groups")
    names = names or table.names(_first_column(table, "good") if named is None else named, "good")
    if column is None and allocating and copies is None:
        _refuse_numbers(table, "copies")
    columns["groups"] = groups + ([] if grouped is None else _groups(table, grouped, names))
    extras = extras_in(table, names, "good")
    _finish(table, "good", found, allocating)
    return Goods(names, columns, table, found, extras)


def _groups(table: Table, column: int, names: list[str]) -> list[list[str]]:
    cells, codes = table.distinct(column)
    separator = table.options.bundle_separator
    groups = defaultdict(list)
    # A group's name often holds a comma, as in "Mon, Wed 9:00", so commas split only where nothing else does.
    marks = "".join(mark for mark in ";|" if any(mark in cell for cell in cells))
    if not marks and not separator and (example := next((cell for cell in cells if "," in cell), "")):
        table.warn(
            f"{quoted(example)} was read as several groups. If it is one, say so with --bundle-separator ';'."
        )
    for name, code in zip(names, codes, strict=True):
        for group in dict.fromkeys(parts(cells[code].casefold(), marks or separator or ",")):
            groups[group].append(name)
    return list(groups.values())


def _composed_names(table: Table) -> tuple[list[str], list[list[str]]]:
    """Names made of several columns, if they are; and the sections of each course, which exclude each other."""
    places = {
        header.casefold(): at for at, header in enumerate(table.header) if header and at not in table.used
    }
    usual = (one for one in _SECTIONS if "good" not in places and set(re.split("[ -]", one)) <= places.keys())
    template = table.options.good_name or next(usual, None)
    if template is None:
        return [], []
    pattern = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    pieces = re.split(f"({pattern})", template.casefold().replace(",", " "))
    if len(pieces) < 3 or any(map(str.isalnum, "".join(pieces[::2]))):
        raise InputError(
            f"good_name: {quoted(template)} does not fit {table.place}. Write its columns as they make up a name, "
            f"such as 'Subject Catalog-Section'. It has {some(table.header)}."
        )
    columns = [places[piece] for piece in pieces[1::2]]
    table.used.update(columns)
    rows = list(zip(*map(table.text, columns), strict=True))
    names = [
        "".join(gap + cell for gap, cell in zip(pieces[::2], row, strict=False)) + pieces[-1] for row in rows
    ]
    times = Counter(names)
    table.complain(
        np.array([times[name] > 1 for name in names]),
        columns[-1],
        "two rows have this name. List each good once.",
    )
    courses = defaultdict(list)
    if pieces[-2] == "section" and len(columns) > 1:
        for name, row in zip(names, rows, strict=True):
            courses[row[:-1]].append(name)
    sources = join_with_and([quoted(table.header[at]) for at in columns])
    table.notes.append(f"names such as {quoted(names[0])} come from {sources}")
    if courses:
        table.notes.append("sections of one course exclude each other")
    return names, [sections for sections in courses.values() if len(sections) > 1]


def read_pools(source: Any, options: ReadOptions) -> dict[str, int] | None:
    """Each pool's copies, from a table or a dict; None if there is no source."""
    if source is None or (
        isinstance(source, Mapping) and all(isinstance(copies, Number) for copies in source.values())
    ):
        if source is None:
            return None
        return dict(source)
    table = read_table(source, _POOLS, options, None)
    _require_rows(table, "pool", limits.GOODS)
    named = table.find("pool")
    column = table.need("copies")
    names = table.names(_first_column(table, "pool") if named is None else named, "pool")
    copies = counts(table, column, table.numbers([column])[0][:, 0], 0, "no limit")
    pools = Pools({name: most for name, most in zip(names, copies, strict=True) if most is not None})
    pools.place = table.place
    for at in table.unused:
        if table.keys[at] in MEMBERS:
            pools.members = dict(zip(names, table.text(at), strict=True))
            table.used.add(at)
    refuse_unread_rules(table, "good", "pool, copies")
    table.finish()
    return pools


def read_shortlists(
    source: Any, market: Market, options: ReadOptions | None = None
) -> dict[str, tuple[str, ...]]:
    """The goods that each listed player cares about, from rows of `player,good` or `player,bundle`.

    Args:
        source: a path, a data frame or a dict of columns.
        market: the players and goods.
        options: settles whatever the file leaves open.
    """
    known: Collection[str] = (*market.players, *market.goods)
    table = read_table(source, _SHORTLISTS, options or ReadOptions(), None, known)
    who = read_positions(table, table.need("player"), market.player_names)
    bundles, codes = read_bundles(table, table.need("bundle"), market.good_names)
    table.finish()
    listed: Bools = np.zeros((market.n_players, market.n_goods), bool)
    for player, code in zip(who, codes, strict=True):
        listed[player, bundles[code]] = True
    return {market.players[player]: market.named(listed[player]) for player in np.unique(who)}


def _require_rows(table: Table, kind: str, limit: limits.Limit) -> None:
    limit.enforce(len(table), table.place)
    if not len(table):
        raise InputError(f"{table.place}: there is no row below the header. List at least one {kind}.")


def _find_first_row(table: Table, kind: headers.Kind) -> None:
    """A row with a number and no known word is no header, so the file has none."""
    if kind.fit(table.header) == 1 and any(map(headers.is_number, table.header[1:])):
        table.lose_header()


def _first_column(table: Table, kind: str) -> int:
    """The names, whatever their header."""
    unused = table.unused
    if not unused or any((table.text(at) != "").any() for at in range(unused[0])):
        return table.need(kind)
    table.used.add(unused[0])
    if len(table.used) == 1 and table.header_row:
        table.warn(
            f"the first row, {quoted(table.header[unused[0]])}, was taken for a header, and not for a {kind}."
        )
    return unused[0]


def _refuse_numbers(table: Table, missing: str) -> None:
    for at in (
        at
        for at in table.unused
        if not looks_like_a_rule(table.header[at], "player" if missing == "budget" else "good")
    ):
        words = set(headers.words(table.header[at]))
        if (
            table.mostly_numbers(at)
            and words
            and not words & (headers.BOOKKEEPING - {"size", "n"} | {"year", "code", "room", "unnamed"})
        ):
            header = quoted(table.header[at])
            cover = ""
            if missing == "copies":
                cover = f" If it is how many each good needs, add {flag(table, at, 'min_copies')} instead."
            table.complain_of_header(
                at,
                f"{header} may be the {missing}. If so, add {flag(table, at, missing)}.{cover} "
                f"{ignore_advice(table, at)}",
            )
            table.used.add(at)


def _finish(table: Table, owner: str, found: dict[str, int], allocating: bool) -> None:
    table.notes += [
        f"{quoted(table.header[at])} is {name}"
        for name, at in found.items()
        if table.keys[at] != headers.key(name)
    ]
    refuse_unread_rules(table, owner, ", ".join(COLUMNS[owner]), allocating)
    table.finish()
