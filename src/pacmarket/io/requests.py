"""All that a command needs from an organiser's files."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.io.answers.read_answers import (
    Inspected,
    assembled,
    context_for,
    inspect_sources,
    read_sources,
    sources_in,
)
from pacmarket.io.answers.samples import read_samples
from pacmarket.io.markets.extras import wording_from
from pacmarket.io.markets.lenient import read_leniently
from pacmarket.io.markets.reading import (
    Goods,
    Players,
    equal_players,
    market_of,
    read_goods,
    read_players,
    read_pools,
)
from pacmarket.io.tables.headers import Kind, key
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import read_table
from pacmarket.model.amendments import change_market, find_newcomers, players_are_alike
from pacmarket.model.answers import Answers, Convention
from pacmarket.model.details import Details
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.rules import RULES
from pacmarket.model.samples import Samples
from pacmarket.util.errors import InputError

# What a flag may give for all players or goods.
FLAGS = ("copies", "min_copies", "max_goods", "min_goods", "max_credits", "min_credits")


class Request(NamedTuple):
    market: Market
    answers: Answers
    parts: Sequence[Inspected]  # how each source of answers was read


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
    """The players and goods are read first, since their names help to understand the answers.

    The answers of `former` players who are no longer listed are passed over.
    """
    people = None
    if players is not None:
        people = read_players(players, options, allocating=True)
    things = None
    if goods is not None:
        things = read_goods(goods, options, allocating=True, copies=defaults.get("copies"))
    if people and people.table and things and "credits" in things.columns and "credits" in people.table.keys:
        raise InputError(
            f"{people.table.place}, header: 'credits' may be the budget or a limit. Call it 'budget' or 'max_credits'."
        )
    left = [player for player in former if people and player not in people.budgets]
    details = Details(people.extras.details if people else {}, things.extras.details if things else {})
    context = context_for(
        [*people.budgets, *left] if people else None,
        things.answerable if things else None,
        convention,
        details,
    )
    followed = [
        given for part in (people, things) if part and part.table is not None for given in part.table.renamed
    ]
    parts = inspect_sources(
        sources_in(sources, [players, goods, pools, defaults.get("rules")]), context, options, followed
    )
    answers = assembled(parts, context)
    market = market_of(
        people or equal_players(answers.players),
        things or Goods(answers.goods),
        read_pools(pools, options),
        defaults,
        options,
    )
    tables = [part.table for part in (people, things) if part and part.table is not None and part.table.notes]
    notes = [f"{table.place}: {'; '.join(table.notes)}." for table in tables]
    answers = Answers.assemble(
        answers.responses, answers.goods, answers.convention, [*answers.understood, *notes]
    )
    answers = answers.of_those(market, left)
    about_people = dict(details.players)
    for part in parts:
        for header, cells in part.found.details.items():
            about_people[header] = {**cells, **about_people.get(header, {})}
    named = [
        layout.headers[at]
        for layout in answers.convention.layouts
        for at in layout.columns_with_role("player", "good", "bundle")
    ]
    wording = wording_from(named, market.provenance.wording)
    provenance = market.provenance._replace(details=details._replace(players=about_people), wording=wording)
    return Request(market.read_as(provenance), answers, parts)


def as_before(options: ReadOptions, convention: Convention) -> ReadOptions:
    """The options, with what the organiser said of columns when an outcome was made."""
    return replace(
        options, ignore=(*options.ignore, *convention.ignore), column=(*options.column, *convention.columns)
    )


def read_again(sources: Any, outcome: Outcome, options: ReadOptions) -> Answers:
    """Answers for an outcome that exists, read as they were for it."""
    market = outcome.market
    details = Details()
    players = list(market.players)
    if isinstance(outcome, AllocatedOutcome):
        details = outcome.details
        players += outcome.amendment.left if outcome.amendment else ()
    context = context_for(players, market.answerable.names, outcome.convention, details, settled=True)
    return read_sources(sources, context, as_before(options, outcome.convention), may_be_blank=True)


def read_changes(
    outcome: AllocatedOutcome, sources: Any, files: Mapping[str, Any], options: ReadOptions
) -> tuple[Market | None, Answers]:
    """For `amend`: the market of the new `files`, if there are any, and the answers as they are now."""
    options = as_before(options, outcome.convention)
    old = outcome.market
    market = None
    if any(source is not None for source in files.values()):
        base = old
        if files["players"] is not None:
            with warnings.catch_warnings(action="ignore"):
                listed = read_players(files["players"], options).budgets
            base = change_market(old, without=set(old.players) - listed.keys())
        market = market_in(base, files, options, is_learned=False, is_strict=True)[0]
    now = market or old
    details = outcome.details.updated(now.provenance.details)
    goods = list(dict.fromkeys([*now.answerable.names, *old.answerable.names]))
    players = None
    if files["players"] is not None or not players_are_alike(old):
        left = outcome.amendment.left if outcome.amendment else ()
        players = list(dict.fromkeys([*now.players, *old.players, *left]))
    context = context_for(players, goods, outcome.convention, details)
    answers = assembled(inspect_sources(sources_in(sources, list(files.values())), context, options), context)
    if market is not None and players is None:
        newcomers = find_newcomers(answers.players, [*old.players, *outcome.leavers])
        market = change_market(market, joining=newcomers)
    return market, answers


def read_evidence(sources: Sequence[Any], outcome: Outcome, options: ReadOptions) -> list[Samples | Answers]:
    """What an outcome is checked on. After `learn` those are samples, a spot check, or both."""
    market = outcome.market
    sources = sources_in(list(sources))
    if isinstance(outcome, AllocatedOutcome):
        return [read_again(sources, outcome, options)]
    compared = [source for source in sources if _holds_comparisons(source, options)]
    valued = [source for source in sources if source not in compared]
    found: list[Samples | Answers] = [read_samples(valued, market, options)] if valued else []
    return found + ([read_again(compared, outcome, options)] if compared else [])


def _holds_comparisons(source: Any, options: ReadOptions) -> bool:
    kind = Kind("answers", "", lambda cells: {"first", "second", "prefers"} <= set(map(key, cells)))
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return Path(source).is_file() and read_table(source, kind, options, options.sheet) is not None
    return False


def read_stated(
    outcome: Outcome, players: Any, goods: Any, pools: Any, stated_rules: Any, options: ReadOptions
) -> tuple[Market, list[str]]:
    """The market that these files give, to compare with an outcome's; and in words, what they leave open.

    Whatever a file leaves to a flag is taken from the outcome, but only as one figure for all.
    """
    files = {"players": players, "goods": goods, "pools": pools, "rules": stated_rules}
    is_learned = not isinstance(outcome, AllocatedOutcome)
    with warnings.catch_warnings(action="ignore"):
        return market_in(outcome.market, files, options, is_learned=is_learned, is_strict=False)


def market_in(
    market: Market, files: Mapping[str, Any], options: ReadOptions, *, is_learned: bool, is_strict: bool
) -> tuple[Market, list[str]]:
    """`market` fills in for what the files leave out. If `is_strict`, they are read as `allocate` reads them."""
    players, goods, pools, stated_rules = (files[name] for name in ("players", "goods", "pools", "rules"))
    rules = {
        owner: {
            rule.name: market.rule(rule.name)
            for rule in RULES
            if rule.owner == owner and rule.name in market.rules
        }
        for owner in ("player", "good")
    }
    people = Players(
        dict(zip(market.players, market.budgets.tolist(), strict=True)),
        rules["player"] | {"max_goods": market.max_goods.tolist()},
    )
    things = Goods(market.goods, rules["good"] | {"copies": market.copies.tolist(), "groups": market.groups})
    if is_learned:
        _, people, things = read_leniently(players or people, goods or things, options)
    else:
        people = read_players(players or people, options, is_strict)
        things = read_goods(goods or things, options, is_strict, market.copies, dated="days" in market.rules)
    unverified = [
        f"The {what}. Give --{what}."
        for what, source in (("players", players), ("goods", goods))
        if source is None
    ]
    if market.pools and pools is None:
        unverified.append("The pools' limits. Give --pools.")
    if market.stated and stated_rules is None:
        unverified.append("The rules in the organiser's own words. Give --rules.")
    defaults = {"rules": stated_rules or market.stated}
    for name in FLAGS:
        of_goods = name.endswith("copies")
        if of_goods:
            names = things.names
            known = market.good_names
        else:
            names = list(people.budgets)
            known = market.player_names
        column = (things if of_goods else people).columns.get(name) or [None] * len(names)
        if name in ("copies", "max_goods"):
            stated = getattr(market, name).tolist()
        else:
            stated = market.rule(name)
        blank = (known.find(own) for own, entry in zip(names, column, strict=True) if entry is None)
        at = next((at for at in blank if at is not None), None)
        usual = {
            "copies": max(market.rule("min_copies")[at], 1) if of_goods and at is not None else 1,
            "max_goods": market.n_goods,
        }
        if at is not None and stated[at] not in (None, usual.get(name, 0)):
            defaults[name] = stated[at]
            unverified.append(
                f"That {name} is {stated[at]:g} where the files give none, as a flag would have said."
            )
    limits = market.pools if pools is None else read_pools(pools, options)
    return market_of(people, things, limits, defaults, options), unverified
