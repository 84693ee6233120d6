"""Working out a questionnaire's result, and publishing it.

An allocation can take minutes, so it runs in a thread of its own. It reports its progress and any failure in
`Service.allocation`, which the organiser's page polls. Players see the result only once the organiser publishes it.
"""

import contextvars
import threading
from dataclasses import replace

from pacmarket.allocation.allocate import allocate
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.model.responses import Comparison
from pacmarket.questions.follow_ups import ask
from pacmarket.util import progress
from pacmarket.util.errors import PacMarketError
from pacmarket.web.services.current_answers import answers_to_allocate
from pacmarket.web.services.service import Service
from pacmarket.web.storage.fingerprints import fingerprint
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.saved_outcomes import OUTCOME_CHANGED


def start_allocating(service: Service) -> None:
    """Start an allocation in the background, unless one is running already.

    Raises:
        StateError: The questionnaire is not closed.
    """
    status = service.allocation
    with status.start_lock:
        if service.store.state != "closed":
            raise StateError("Close the questionnaire before you allocate.")
        if status.stage is None:
            status.stage = ("Starting", 0, 0)
            status.failure = ""
            # The thread gets an empty context, so that it shares no listener for progress with the request.
            context = contextvars.Context()
            threading.Thread(target=context.run, args=(_allocate_and_report, service), daemon=True).start()


def _allocate_and_report(service: Service) -> None:
    """Allocate, and keep the service's status up to date."""
    status = service.allocation

    def record_stage(stage: str, done: int, total: int) -> None:
        status.stage = (stage, done, total)

    progress.progress_listener.set(record_stage)
    # This message stays only if an unexpected error ends the thread. Python then prints its traceback.
    status.failure = "This is a fault in pacmarket; the terminal has the details. Please report it."
    try:
        _allocate_and_save(service)
        status.failure = ""
    except PacMarketError as error:
        status.failure = str(error)
    finally:
        status.stage = None


def _allocate_and_save(service: Service) -> None:
    """Allocate from the current answers, and store the outcome. The store refuses it if they change meanwhile."""
    store = service.store
    with service.market_lock:
        market = service.market
        terms = store.terms
        revision, answers = answers_to_allocate(store, market, service.uploaded_answers)
    outcome = allocate(market, answers, store.get("seed"), terms.aim, min_choices=terms.min_choices)
    if service.uploaded_answers is None and not terms.ranking:
        # Every answer is then a rating on the form's scale, so the result pages can quote it by its label.
        outcome = replace(outcome, wording=outcome.wording._replace(scale=terms.scale))
    store.save_outcome(outcome_json(outcome).decode(), revision)


def publish_outcome(service: Service, num_spot_questions: int, seen_fingerprint: str | None) -> None:
    """Show every player their result, and draw the questions of the spot check.

    A *spot check* tests the result by asking players to compare their bundle with random ones that they can afford.

    Args:
        service: The questionnaire.
        num_spot_questions: How many such questions each player gets. It may be 0.
        seen_fingerprint: That of the outcome that the organiser's page showed, or None to skip the test.

    Raises:
        StateError: There is no outcome, it is not the one that the organiser saw, or it is published already.
    """
    outcome = service.require_outcome()
    outcome_text = service.store.get("outcome")
    if seen_fingerprint not in (None, fingerprint(outcome_text)):
        raise StateError(OUTCOME_CHANGED)
    spot_questions = []
    if num_spot_questions:
        for question in ask(outcome, kind="spot", questions=num_spot_questions):
            unanswered = Comparison(question.first, question.second or (), prefers="", draw=question.draw)
            spot_questions.append((question.player, unanswered))
    service.store.publish(outcome_text, spot_questions)
