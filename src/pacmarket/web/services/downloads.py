"""The files that an organiser can download from their page. Each is made when it is asked for.

They are the organiser's own uploads, the players' links and answers, and the files of the result. The answers are
written so that `pacmarket allocate` and `pacmarket check` can read them, which lets anybody verify the result.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.io.formats.public_copy import public_copy
from pacmarket.io.formats.sheets import as_csv
from pacmarket.io.tables.name_lists import separator_for
from pacmarket.model.responses import Comparison
from pacmarket.report.organiser.export import exports
from pacmarket.report.organiser.report_page import report_html
from pacmarket.util.errors import InputError
from pacmarket.web.services.current_answers import chosen_comparisons, saved_answers, spot_comparisons
from pacmarket.web.services.service import Service

_QUESTIONNAIRE_FILES = ("ratings.csv", "comparisons.csv", "spot-check.csv", "links.csv", "not-answered.csv")
_OUTCOME_FILES = (
    "outcome.json",
    "public-outcome.json",
    "report.html",
    "allocation.csv",
    "prices.csv",
    "holders.csv",
    "outcome.xlsx",
    "lists.html",
    "waiting.csv",
)
_NO_SUCH_DOWNLOAD = "There is no such download."


def download_names(service: Service) -> list[str]:
    """Return the names of the files that the organiser's page offers now."""
    names = [*_QUESTIONNAIRE_FILES, *(upload.name for upload in service.store.files().values())]
    outcome = service.outcome
    if outcome is not None:
        names += _OUTCOME_FILES
        if any(outcome.market.meetings):
            names.append("rota.html")
        if outcome.breaches:
            names.append("breaches.csv")
        if any(breach.lacks_holders for breach in outcome.breaches):
            names.append("gaps.csv")
        if outcome.amendment is not None:
            names += ["changes.csv", "parent.json"]
    return names


def download_content(service: Service, name: str) -> bytes:
    """Return the content of one file.

    Raises:
        InputError: There is no file of that name.
        StateError: The file needs a set-up or a result, and there is none yet.
    """
    # A file of the result passes even if there is none, so that the organiser is told what is missing.
    if name not in (*download_names(service), *_OUTCOME_FILES):
        raise InputError(_NO_SUCH_DOWNLOAD)
    for upload in service.store.files().values():
        if upload.name == name:
            return upload.content
    if name == "links.csv":
        return service.links_csv()
    if name == "not-answered.csv":
        return service.links_csv(left_out=service.players_who_answered())
    if name == "ratings.csv":
        return _ratings_csv(service)
    if name == "comparisons.csv":
        return _comparisons_csv(service, chosen_comparisons)
    if name == "spot-check.csv":
        return _comparisons_csv(service, spot_comparisons)
    return _outcome_file(service, name)


def _ratings_csv(service: Service) -> bytes:
    """Return the saved ratings as a table with a row for each player and good."""
    ratings = saved_answers(service.store, service.market).ratings
    rows = [
        (player, good, rating)
        for player, player_ratings in ratings.items()
        for good, rating in player_ratings.items()
    ]
    return as_csv([("player", "good", "rating"), *rows])


def _comparisons_csv(service: Service, select: Callable[[Iterable[Comparison]], list[Comparison]]) -> bytes:
    """Return, as a table, those of each player's saved comparisons that `select` keeps."""
    comparisons = saved_answers(service.store, service.market).comparisons
    separator = separator_for(service.market.goods) + " "
    rows = [("player", "first", "second", "prefers", "draw")]
    for player, player_comparisons in comparisons.items():
        for comparison in select(player_comparisons):
            first = separator.join(comparison.first)
            second = separator.join(comparison.second)
            rows.append((player, first, second, comparison.prefers, comparison.draw))
    return as_csv(rows)


def _outcome_file(service: Service, name: str) -> bytes:
    """Return one of the files of the result."""
    store = service.store
    outcome = service.require_outcome()
    # These files show the lottery's seed. Whoever knows it could fit answers to the draw, so reopening must end.
    if name in ("outcome.json", "public-outcome.json") or name.endswith(".html"):
        store.record_seed_shown()

    if name == "outcome.json":
        return outcome_json(outcome)
    if name == "public-outcome.json":
        return outcome_json(public_copy(outcome, withhold=False))
    if name == "report.html":
        return report_html(outcome, store.terms.title, explanations=True)
    if name == "parent.json":
        return (store.parent_outcome_text() or "").encode()
    content = exports(outcome, "", store.terms.title).get(Path(name))
    if content is None:
        raise InputError(_NO_SUCH_DOWNLOAD)
    return content
