"""Reading all of an organiser's files for a new allocation: the players, goods, pools, rules and answers.

They depend on each other. The lists of players and goods are read first, since their names help to understand
the answers. If either list is missing, it is made from the names in the answers.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.merging import merge_sources
from pacmarket.io.answers.sources import Inspected, list_sources, read_each_source
from pacmarket.io.markets.assembly import market_of
from pacmarket.io.markets.extra_columns import wording_from_headers
from pacmarket.io.markets.goods_table import Goods, read_goods
from pacmarket.io.markets.players_table import Players, read_players
from pacmarket.io.markets.pools_table import read_pools
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.model.answers import Answers, Convention
from pacmarket.model.details import Details
from pacmarket.model.market import Market
from pacmarket.util.errors import InputError
from pacmarket.util.names import without_folders


class Request(NamedTuple):
    """All that `allocate` needs from the files.

    Attributes:
        market: The players, goods and rules.
        answers: Everybody's answers together.
        parts: How each source of answers was read, which `pacmarket inspect` shows.
    """

    market: Market
    answers: Answers
    parts: Sequence[Inspected]


def read_request(
    sources: Any,
    players: Any,
    goods: Any,
    pools: Any,
    defaults: Mapping[str, Any],
    convention: Convention,
    options: ReadOptions,
    former: Sequence[str] = (),
) -> Request:
    """Read a market and its answers.

    Args:
        sources: The answers, as a file, a folder or a data frame, or a list of those.
        players: The source of the players, or None for those who answered, with equal budgets.
        goods: The source of the goods, or None for those that the answers name.
        pools: The source of the pools, or None.
        defaults: Values for whatever the tables leave blank or out, and under "rules" the source of the rules.
        convention: What the organiser said about the answers, such as their scale.
        options: What the organiser said about the files.
        former: Players who were listed earlier. If they no longer are, their answers are dropped without an error.

    Raises:
        InputError: If a file cannot be used.
    """
    listed_players = None
    if players is not None:
        listed_players = read_players(players, options, allocating=True)
    listed_goods = None
    if goods is not None:
        listed_goods = read_goods(goods, options, allocating=True, copies=defaults.get("copies"))
    if listed_players and listed_goods:
        _refuse_ambiguous_credits(listed_players, listed_goods)
    tables = [
        listed.table for listed in (listed_players, listed_goods) if listed and listed.table is not None
    ]
    leavers = [player for player in former if listed_players and player not in listed_players.budgets]

    context = _context_for_answers(listed_players, listed_goods, leavers, convention)
    answer_files = list_sources(sources, skipped=[players, goods, pools, defaults.get("rules")])
    followed_flags = [flag for table in tables for flag in table.followed_flags]
    parsed_sources = read_each_source(answer_files, context, options, followed_flags)
    answers = merge_sources(parsed_sources, context)

    market = market_of(
        listed_players or Players.from_names(answers.players),
        listed_goods or Goods(answers.goods),
        read_pools(pools, options),
        defaults,
        options,
    )
    answers = _add_table_notes(answers, tables).of_those(market, leavers)
    return Request(_add_details_and_wording(market, answers, parsed_sources), answers, parsed_sources)


def _refuse_ambiguous_credits(players: Players, goods: Goods) -> None:
    """Raise `InputError` if both tables have 'credits', since a player's are then as likely a limit as a budget."""
    if players.table is not None and "credits" in players.table.keys and "credits" in goods.columns:
        raise InputError(
            f"{players.table.place}, header: 'credits' may be the budget or a limit. "
            "Call it 'budget' or 'max_credits'."
        )


def _context_for_answers(
    players: Players | None, goods: Goods | None, leavers: Sequence[str], convention: Convention
) -> Context:
    """Return what the answers may name. Without a list of players or of goods, any name is accepted."""
    player_names = [*players.budgets, *leavers] if players else None
    good_names = goods.answerable if goods else None
    details = Details(players.extras.details if players else {}, goods.extras.details if goods else {})
    return Context.from_names(player_names, good_names, convention, details)


def _add_table_notes(answers: Answers, tables: Sequence[Table]) -> Answers:
    """Return the answers with sentences on how the players and goods were understood, after their own."""
    notes = [f"{without_folders(table.place)}: {'; '.join(table.notes)}." for table in tables if table.notes]
    return Answers.assemble(
        answers.responses, answers.goods, answers.convention, [*answers.understood, *notes]
    )


def _add_details_and_wording(market: Market, answers: Answers, sources: Sequence[Inspected]) -> Market:
    """Return the market with what the answers' tables add: e-mail addresses, ids, and words such as 'pupil'.

    What the tables of players and goods said comes first.
    """
    provenance = market.provenance
    player_details = dict(provenance.details.players)
    for source in sources:
        for header, cells in source.found.details.items():
            player_details[header] = {**cells, **player_details.get(header, {})}

    def headers_with_role(*roles: str) -> list[str]:
        layouts = answers.convention.layouts
        return [layout.headers[column] for layout in layouts for column in layout.columns_with_role(*roles)]

    return market.read_as(
        provenance._replace(
            details=provenance.details._replace(players=player_details),
            wording=wording_from_headers(
                headers_with_role("player"), headers_with_role("good", "bundle"), provenance.wording
            ),
        )
    )
