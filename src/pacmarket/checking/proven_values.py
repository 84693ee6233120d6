"""Checks the proven values of an outcome of `learn`, by proving them again from the given answers.

A player's *proven value* is a lower bound on what their bundle is worth, which follows from their answers and the
declared class of valuations. The proofs that the outcome stores are not trusted. Each claim is proved again, refuted
by an upper bound from the answers, or left open. If these are the answers that the outcome was learned from, it must
not be left open.

The answers come as `Evidence`. It has a *part* for each *panel*, a set of players who all valued the same bundles, and
each of those players is a *column* of the panel.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.outcome import Outcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.names import count_with_noun, format_bundle, quoted
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.monotone import Monotone

# Two proofs of one bound may differ by rounding, by up to this share of the player's largest answer.
_ROUNDING = 1e-6


def derive_proven_values(outcome: Outcome, evidence: Evidence, claimed: Floats, judged: Bools) -> Floats:
    """Return a proven value for each player's bundle, trying ever slower proofs until it reaches their claim.

    Args:
        outcome: The allocation, and the method that made it.
        evidence: The answers.
        claimed: The value to prove for each player. One that is missed only by rounding counts as proved.
        judged: A mask of the players for whom to prove anything.
    """
    held = outcome.allocation & judged[:, None]
    enough = claimed - _ROUNDING * evidence.per_player(lambda part: part.panel.largest)
    derived = np.zeros(len(claimed))
    for thorough in (False, True):
        unproved_bundles = held & (derived < enough)[:, None]
        proofs = evidence.prove(unproved_bundles, thorough)
        derived = np.maximum(derived, [proof.value for proof in proofs])

    # The paper's method `direct` may assume that a player values all goods differently.
    assume_distinct_values = outcome.method == "direct"
    for part, column, i in _players_by_panel(evidence):
        is_unproved = held[i].any() and derived[i] < enough[i]
        if is_unproved and part.confirm(column, held[i], enough[i], assume_distinct_values):
            derived[i] = enough[i]
    return np.where(derived >= enough, np.maximum(derived, claimed), derived)


def check_proven_values(
    outcome: Outcome, evidence: Evidence, judged: Bools, ledger: Ledger, *, is_training_set: bool
) -> None:
    """Check each proven value that the outcome states.

    Args:
        outcome: The organiser's copy.
        evidence: The answers.
        judged: A mask of the players to check.
        ledger: Where the results are recorded.
        is_training_set: Whether these are the answers that the outcome was learned from.
    """
    claimed = outcome.proven_values
    derived = derive_proven_values(outcome, evidence, claimed, judged)
    faults = []
    n_on_floor = 0
    n_open = 0
    for part, column, i in _players_by_panel(evidence):
        held = outcome.allocation[i]
        if not judged[i] or not held.any() or not claimed[i]:
            continue
        max_value = part.at_most(column, held) if len(part.panel) else np.inf
        if claimed[i] > tolerance.preference_threshold(max_value) + _ROUNDING * part.panel.largest[column]:
            objection = f"their answers put it at {max_value:.10g} or less"
            faults.append(_false_claim("refuted", outcome, i, objection, max_value))
        elif derived[i] >= claimed[i]:
            continue
        elif _rests_on_floor(outcome, part, column, i):
            n_on_floor += 1
        elif is_training_set:
            objection = f"their answers prove only {derived[i]:.10g}"
            faults.append(_false_claim("false-proof", outcome, i, objection))
        else:
            n_open += 1

    ledger.faults += faults
    if n_on_floor:
        ledger.leave_open(
            "some values rest on top_value_floor",
            f"The top_value_floor on which {count_with_noun(n_on_floor, 'proven value')} rest.",
        )
    if n_open:
        ledger.leave_open(
            "not all the samples were given",
            f"{count_with_noun(n_open, 'proven value')}, which these answers neither prove nor refute. "
            "Give all those that the outcome was learned from.",
        )
    elif not faults and n_on_floor:
        ledger.verified.append("Every other proven value was derived again from these answers.")
    elif not faults:
        ledger.verified.append("Every proven value was derived again from these answers.")


def _players_by_panel(evidence: Evidence) -> Iterator[tuple[Monotone, int, int]]:
    """Yield each player's part of the evidence, their column in its panel, and their position in the market."""
    for part in evidence.parts:
        for column, i in enumerate(part.panel.players.tolist()):
            yield part, column, i


def _rests_on_floor(outcome: Outcome, part: Monotone, column: int, i: int) -> bool:
    """Return whether player i's claim follows if their `top_value_floor` is true.

    That is a lower bound on the value of their best good, which the user of `learn` declared, and which answers
    cannot verify. It proves the claim if the player holds every good that their answers allow to be worth so much.
    """
    cites_floor = outcome.method == "direct" and bool(outcome.proofs) and outcome.proofs[i].rule == "floor"
    if not cites_floor:
        return False
    max_good_values = tolerance.preference_threshold(part.panel.ceilings[:, column])
    may_be_best = max_good_values >= outcome.proven_values[i]
    return bool(outcome.allocation[i][may_be_best].all())


def _false_claim(
    kind: str, outcome: Outcome, i: int, objection: str, max_value: float | None = None
) -> Violation:
    """Return a violation that quotes player i's proven value, and ends with the `objection` to it."""
    player = outcome.market.players[i]
    bundle = outcome.market.named(outcome.allocation[i])
    claimed = float(outcome.proven_values[i])
    message = (
        f"The bundle {format_bundle(bundle)} of {quoted(player)} is said to be worth {claimed:.10g}, "
        f"but {objection}."
    )
    return Violation(kind, message, player, bundle, value=max_value, proven_value=claimed)
