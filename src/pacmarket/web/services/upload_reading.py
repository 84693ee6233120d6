"""Reading the organiser's uploaded files into a market, for the web server's set-up page.

The files are written to a temporary folder and read by the same code as on the command line, so both accept the same
tables. Errors and warnings are returned as text instead of being raised, since the page shows them beside the
columns that the organiser may have to correct.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.io.markets.assembly import market_of
from pacmarket.io.markets.fallback import market_in
from pacmarket.io.markets.goods_table import read_goods
from pacmarket.io.markets.players_table import read_players
from pacmarket.io.markets.pools_table import read_pools
from pacmarket.io.requests import read_request
from pacmarket.model.aims import Aim
from pacmarket.model.answers import Answers, Convention
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market
from pacmarket.model.reading import NO_ANSWER
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.web.services.column_roles import ColumnRole, column_roles
from pacmarket.web.terms import Terms
from pacmarket.web.uploads import Upload


class UploadReport(NamedTuple):
    """What was made of the organiser's files.

    Attributes:
        market: The market that they describe, or None if they were refused.
        answers: The answers in them, or None if they were refused or no answers were uploaded.
        columns: What each column was taken for, by the kind of file.
        notes: Sentences on how the files were read, and warnings.
        error: Why the files were refused, or "" if they were not.
    """

    market: Market | None
    answers: Answers | None
    columns: dict[str, list[ColumnRole]]
    notes: list[str]
    error: str


def read_uploads(
    files: Mapping[str, Upload], terms: Terms, current_market: Market | None, ever_listed: Sequence[str]
) -> UploadReport:
    """Read the organiser's files, and report what they gave.

    Args:
        files: The files by kind: "players", "goods", "rules", "pools" or "answers".
        terms: The organiser's settings, which include default limits and corrections to columns.
        current_market: The market in force, if there is one. It stands in for files that are missing.
        ever_listed: Everybody who was ever a player. Uploaded answers of those who have left are passed over, where
            an unknown name would be an error.
    """
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught_warnings:
        warnings.simplefilter("always")
        paths = {kind: Path(folder, upload.name) for kind, upload in files.items()}
        for kind, path in paths.items():
            path.write_bytes(files[kind].content)

        market = None
        answers = None
        error = ""
        try:
            market, answers = _read_market_and_answers(paths, terms, current_market, ever_listed)
        except PacMarketError as refusal:
            error = str(refusal)

        notes: list[str] = []
        if market is not None:
            notes += market.provenance.unread_rules
        if answers is not None:
            notes += answers.understood
        notes += [str(warning.message) for warning in caught_warnings]
        columns = {
            kind: column_roles(kind, path, terms, answers)
            for kind, path in paths.items()
            if kind not in ("rules", "pools")
        }
    return _without_folder(UploadReport(market, answers, columns, notes, error), Path(folder))


def _read_market_and_answers(
    paths: Mapping[str, Path], terms: Terms, current_market: Market | None, ever_listed: Sequence[str]
) -> tuple[Market, Answers | None]:
    """Return the market that the files describe, and the answers if one of the files holds answers.

    Raises:
        InputError: A file cannot be used, or too few were given.
    """
    players_file = paths.get("players")
    goods_file = paths.get("goods")
    rules_file = paths.get("rules")
    pools_file = paths.get("pools")
    options = terms.read_options
    defaults = {**terms.limits, "rules": rules_file}

    if "answers" in paths:
        # The answers name the players and the goods, so the files that list those are optional.
        are_ranks = {"ranks": True, "ratings": False}.get(terms.answers_are)
        convention = Convention(
            "unwanted", terms.answers_scale or None, are_ranks, tuple(options.ignore), tuple(options.column)
        )
        market, answers, _ = read_request(
            [paths["answers"]],
            players_file,
            goods_file,
            pools_file,
            defaults,
            convention,
            options,
            ever_listed,
        )
        return market, answers

    if players_file is not None and goods_file is not None:
        players = read_players(players_file, options, allocating=True)
        goods = read_goods(goods_file, options, allocating=True, copies=defaults.get("copies"))
        return market_of(players, goods, read_pools(pools_file, options), defaults, options), None

    if current_market is None:
        raise InputError(
            "Give the people and what they choose from, or answers that you collected elsewhere."
        )
    market_files = {"players": players_file, "goods": goods_file, "pools": pools_file, "rules": rules_file}
    market = market_in(current_market, market_files, options, is_learned=False, is_strict=True)
    return market, None


def _without_folder(report: UploadReport, folder: Path) -> UploadReport:
    """Return the report with the temporary folder cut from the file names in its messages."""

    def shorten(message: str) -> str:
        return message.replace(f"{folder}{os.sep}", "")

    answers = report.answers
    if answers is not None:
        answers = Answers.assemble(
            answers.responses, answers.goods, answers.convention, map(shorten, answers.understood)
        )
    notes = [shorten(note) for note in report.notes]
    return report._replace(answers=answers, notes=notes, error=shorten(report.error))


def require_feasible(market: Market) -> None:
    """Raise `InfeasibleError` if no allocation keeps the market's rules, whatever the players answer."""
    no_answers = [NO_ANSWER] * market.n_players
    # A problem needs budgets, but they have no bearing on the rules, so any seed will do.
    _, budgets = draw_ticks(market, 0)
    find_feasible_allocation(Problem.from_readings(market, no_answers, budgets, Aim()))
