"""Judges an answered spot check, and bounds the loss by it.

In a *spot check*, each player is shown random bundles that they can afford, and says whether they prefer each to their
own. The *loss* is the probability that a random player does. The questions follow from the outcome and a seed, so they
are drawn again here, and the answers are looked up for those. A question that is unanswered, missing or altered
counts against the bound, so an organiser gains nothing by dropping the answers that they dislike.

Each question carries a *mark* in its `draw` cell. That says which spot check it belongs to, by a *tag* that stands for
the outcome, the number of questions for each player, and the seed.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.answers import Answers
from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome
from pacmarket.model.responses import Comparison, Response
from pacmarket.questions.spot_draws import Draws, first_tag, spot_questions, tag
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun, fold_name, format_bundle, quoted

# Each player has draws of their own, so the draws are not identically distributed. The binomial tail still bounds
# their sum as long as delta is at most this (Hoeffding, 1956).
_MAX_DELTA = 0.25

# What identifies a question: its player, its mark, and its two bundles in either order.
_QuestionKey = tuple[str, str, frozenset[frozenset[str]]]


class SpotResult(NamedTuple):
    """What a spot check showed.

    Attributes:
        tally: The numbers of draws, of answers and of violations.
        loss_bound: The Clopper-Pearson bound on the loss.
        violations: One for each draw that its player prefers to their own bundle.
    """

    tally: Tally
    loss_bound: float
    violations: list[Violation]


def without_spot_check(outcome: Outcome, answers: Answers) -> Answers:
    """Return the answers without any spot check of this outcome. That came later, so it played no part in it."""
    spot_check_of = _spot_check_finder(outcome)
    return answers.without(lambda comparison: spot_check_of(comparison) is not None)


def judge_spot_check(
    outcome: Outcome, responses: Sequence[Response], delta: float, ledger: Ledger
) -> SpotResult | None:
    """Return the result of the spot check among the players' responses, or None if they hold none of this outcome.

    Raises:
        InputError: They hold more than one.
    """
    spot_check_of = _spot_check_finder(outcome)
    spot_checks = set()
    answers_by_question = defaultdict(list)
    for player, response in zip(outcome.market.players, responses, strict=True):
        for comparison in response.comparisons:
            spot_check = spot_check_of(comparison)
            if spot_check is None:
                continue
            spot_checks.add(spot_check)
            if comparison.prefers:
                key = _question_key(player, fold_name(comparison.draw), comparison.first, comparison.second)
                answers_by_question[key].append(comparison)
    if not spot_checks:
        return None
    if len(spot_checks) > 1:
        raise InputError("answers: they hold two spot checks of this outcome. Check one at a time.")
    spot_check = spot_checks.pop()

    # A player who can afford no other bundle is not asked, and their draws count as not violated.
    n_draws = spot_check.each * outcome.market.n_players
    limits.SAMPLES.enforce(n_draws, "spot check")
    violations, n_unanswered = _look_up_answers(outcome, spot_check, answers_by_question)
    _note_in_ledger(spot_check, n_draws, n_unanswered, ledger)
    tally = Tally(
        samples=n_draws,
        answers=n_draws - n_unanswered,
        unit="pair",
        violations=len(violations),
        loss=len(violations) / n_draws,
        affordable_share=1.0,
    )
    loss_bound = held_out_bound(len(violations) + n_unanswered, n_draws, min(delta, _MAX_DELTA))
    return SpotResult(tally, loss_bound, violations)


def _spot_check_finder(outcome: Outcome) -> Callable[[Comparison], Draws | None]:
    """Return a function that gives the spot check of this outcome that a comparison belongs to, or else None."""
    # Spot checks of version 0.2 have no seed, and made their tag in another way.
    tag_without_seed = first_tag(outcome)
    tag_with_seed = tag(outcome)

    def spot_check_of(comparison: Comparison) -> Draws | None:
        spot_check = Draws.marked(comparison.draw)
        if spot_check is None:
            return None
        expected_tag = tag_without_seed if spot_check.seed is None else tag_with_seed
        return spot_check if spot_check.tag == expected_tag else None

    return spot_check_of


def _question_key(player: str, mark: str, first: Sequence[str], second: Sequence[str]) -> _QuestionKey:
    return player, mark, frozenset([frozenset(first), frozenset(second)])


def _look_up_answers(
    outcome: Outcome, spot_check: Draws, answers_by_question: dict[_QuestionKey, list[Comparison]]
) -> tuple[list[Violation], int]:
    """Draw the questions again. Return the violations among their answers, and how many have no answer."""
    bundles = outcome.bundles
    violations = []
    n_unanswered = 0
    for player, first, second, mark in spot_questions(outcome, spot_check):
        assert second is not None  # a spot check always compares two bundles
        drawn_bundle = second if first == bundles[player] else first
        answers = answers_by_question.get(_question_key(player, mark, first, second), [])
        if not answers:
            n_unanswered += 1
        # A question that was answered several times is violated, once, if any of its answers says so.
        for answer in answers:
            if _preferred_bundle(answer) == frozenset(drawn_bundle):
                message = (
                    f"{answer.place}: {quoted(player)} can afford {format_bundle(drawn_bundle)}, and prefers it to "
                    "their own."
                )
                violations.append(Violation("preferred", message, player, drawn_bundle))
                break
    return violations, n_unanswered


def _preferred_bundle(answer: Comparison) -> frozenset[str] | None:
    """Return the goods of the bundle that the player picked, or None if they like both the same."""
    if answer.prefers == "first":
        return frozenset(answer.first)
    if answer.prefers == "second":
        return frozenset(answer.second)
    return None


def _note_in_ledger(spot_check: Draws, n_draws: int, n_unanswered: int, ledger: Ledger) -> None:
    """Record that the draws were made again, and what still has to be taken on trust."""
    ledger.verified.append(
        f"The spot check's {count_with_noun(n_draws, 'draw')} were made again from the outcome."
    )
    if spot_check.seed is None:
        ledger.leave_open(
            "the organiser may have chosen the spot check",
            "That nobody chose the spot check's draws by reordering the goods. Ask a new one.",
        )
    else:
        ledger.leave_open(
            "the organiser may have chosen the spot check",
            f"That the spot check's seed, {spot_check.seed}, was out of the organiser's hands, "
            "and that it is the only one asked.",
        )
    if n_unanswered:
        ledger.warnings.append(
            f"{count_with_noun(n_unanswered, 'draw')} of the spot check had no answer, which counts as a "
            "violation in the bound."
        )
