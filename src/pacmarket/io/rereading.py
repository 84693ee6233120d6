"""Reading files for an outcome that exists, in order to check it, to ask further questions, or to amend it.

An outcome records its *convention*: the flags and the column layouts with which its answers were read. The files
are read by that again, so that they mean what they meant then, and the user need not repeat the flags.

Outcomes of `learn` and of `allocate` rest on different files. `_readers_for` is the one place that tells them apart.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.merging import merge_sources
from pacmarket.io.answers.read_samples import read_samples
from pacmarket.io.answers.sources import list_sources, read_each_source
from pacmarket.io.markets.earlier_releases import market_as_read_by
from pacmarket.io.markets.fallback import market_in
from pacmarket.io.markets.players_table import read_players
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.model.amendments import change_market, edits_between, find_newcomers, players_are_alike
from pacmarket.model.answers import Answers, Convention
from pacmarket.model.details import Details
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.samples import Samples
from pacmarket.util.errors import InputError
from pacmarket.util.versions import release_in

Evidence = list[Samples | Answers]


class _Readers(NamedTuple):
    """How the files behind one outcome are read.

    Attributes:
        details: The ids, titles and addresses that answers may use in place of names.
        read_evidence: Reads the files of what people said.
        read_market: Reads the tables of the market, as the command that made the outcome did.
    """

    details: Details
    read_evidence: Callable[[list[Any], Outcome, ReadOptions], Evidence]
    read_market: Callable[[Market, Mapping[str, Any], ReadOptions], Market]


def _readers_for(outcome: Outcome, earlier: Sequence[Outcome] = ()) -> _Readers:
    """Return the readers that suit the command which made this outcome."""
    if isinstance(outcome, AllocatedOutcome):
        releases = [
            release_in(other.versions) for other in (outcome, *earlier) if isinstance(other, AllocatedOutcome)
        ]
        return _Readers(
            details=outcome.details,
            read_evidence=_read_answers_as_evidence,
            read_market=partial(market_as_read_by, min(releases)),
        )
    return _Readers(
        details=Details(),
        read_evidence=_read_samples_and_comparisons,
        read_market=partial(market_in, is_learned=True, is_strict=False),
    )


def as_before(options: ReadOptions, convention: Convention) -> ReadOptions:
    """Return the options with the `--ignore` and `--column` flags that an outcome recorded added to them."""
    return replace(
        options, ignore=(*options.ignore, *convention.ignore), column=(*options.column, *convention.columns)
    )


def read_again(sources: Any, outcome: Outcome, options: ReadOptions) -> Answers:
    """Return the answers in some files, read as they were when the outcome was made.

    They may name players who have since left, and may consist of comparisons that nobody has answered.
    """
    market = outcome.market
    context = Context.from_names(
        [*market.players, *outcome.leavers],
        market.answerable.names,
        outcome.convention,
        _readers_for(outcome).details,
        settled=True,
    )
    parsed_sources = read_each_source(sources, context, as_before(options, outcome.convention))
    return merge_sources(parsed_sources, context, allow_unanswered=True)


def read_evidence(sources: Sequence[Any], outcome: Outcome, options: ReadOptions) -> Evidence:
    """Return what an outcome is to be checked against, from files or folders.

    After `allocate`, that is one set of answers. After `learn`, it is samples, or the comparisons of a spot
    check, or both in that order.
    """
    return _readers_for(outcome).read_evidence(list_sources(list(sources)), outcome, options)


def _read_answers_as_evidence(sources: list[Any], outcome: Outcome, options: ReadOptions) -> Evidence:
    return [read_again(sources, outcome, options)]


def _read_samples_and_comparisons(sources: list[Any], outcome: Outcome, options: ReadOptions) -> Evidence:
    """Read the files that compare two bundles as answers, and all the others as samples."""
    comparison_files = [source for source in sources if _holds_comparisons(source, options)]
    sample_files = [source for source in sources if source not in comparison_files]
    evidence: Evidence = []
    if sample_files:
        evidence.append(read_samples(sample_files, outcome.market, options))
    if comparison_files:
        evidence.append(read_again(comparison_files, outcome, options))
    return evidence


def _holds_comparisons(path: Any, options: ReadOptions) -> bool:
    """Return whether a file has the columns `first`, `second` and `prefers`."""

    def score_header(cells: Sequence[str]) -> int:
        return int({"first", "second", "prefers"} <= set(map(headers.key, cells)))

    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        # A pipe can be read only once, so it is not looked into.
        if Path(path).is_file():
            read_table(path, headers.Kind("answers", "", score_header), options, options.sheet)
            return True
    return False


def read_stated(
    outcome: Outcome, earlier: Sequence[Outcome], files: Mapping[str, Any], options: ReadOptions
) -> Market:
    """Return the market that the organiser's files give, for `check` to compare with the outcome's own.

    Whatever they leave out is taken from the outcome, or from an earlier one that they fit exactly. The market's
    provenance says so.

    Args:
        outcome: The outcome that is checked.
        earlier: The outcomes that it amends. The files may date from the first of those.
        files: As `market_in` takes them.
        options: What the user said about the files.
    """
    read_market = _readers_for(outcome, earlier).read_market
    # The organiser saw these warnings when the outcome was made.
    with warnings.catch_warnings(action="ignore"):
        if outcome.amendment is not None:
            for source in (outcome, *earlier):
                with suppress(InputError):
                    market = read_market(source.market, files, options)
                    if not edits_between(source.market, market, Details(), Details(), ()):
                        return market
        return read_market(outcome.market, files, options)


def read_changes(
    outcome: AllocatedOutcome, sources: Any, files: Mapping[str, Any], options: ReadOptions
) -> tuple[Market | None, Answers]:
    """Read what `amend` needs: the market and the answers as they are now.

    Args:
        outcome: The outcome to amend.
        sources: The answers, as files or folders.
        files: The new sources under the keys "players", "goods", "pools" and "rules", with None for each that
            has not changed.
        options: What the organiser said about the files.

    Returns:
        The new market, or None if no file has changed, and the answers.
    """
    options = as_before(options, outcome.convention)
    old_market = outcome.market
    new_market = _read_changed_market(old_market, files, options)
    current = new_market or old_market

    # If all players are alike, a latecomer needs no row in a file of players: it is enough that they answer.
    accepts_newcomers = files["players"] is None and players_are_alike(old_market, outcome.amendment)
    player_names = None
    if not accepts_newcomers:
        player_names = list(dict.fromkeys([*current.players, *old_market.players, *outcome.leavers]))
    good_names = list(dict.fromkeys([*current.answerable.names, *old_market.answerable.names]))
    details = outcome.details.updated(current.provenance.details)
    context = Context.from_names(player_names, good_names, outcome.convention, details)

    answer_files = list_sources(sources, skipped=list(files.values()))
    answers = merge_sources(read_each_source(answer_files, context, options), context)
    if new_market is not None and accepts_newcomers:
        newcomers = find_newcomers(answers.players, [*old_market.players, *outcome.leavers])
        new_market = change_market(new_market, joining=newcomers)
    return new_market, answers


def _read_changed_market(old_market: Market, files: Mapping[str, Any], options: ReadOptions) -> Market | None:
    """Return the old market with the parts that the new files replace, or None if there are no new files."""
    if all(source is None for source in files.values()):
        return None
    fallback = old_market
    if files["players"] is not None:
        # The old rules may name players who have left, so those are removed first. The file is read again
        # below, which gives its warnings.
        with warnings.catch_warnings(action="ignore"):
            listed = read_players(files["players"], options).budgets
        fallback = change_market(old_market, without=set(old_market.players) - listed.keys())
    return market_in(fallback, files, options, is_learned=False, is_strict=True)
