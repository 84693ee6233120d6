"""The public functions that find an outcome from samples, and audit it before they return it.

In a market equilibrium, nobody can afford a bundle that they prefer to their own. With only samples of the players'
values, that cannot be verified. What can be verified is *consistency*: no player can afford a sample that they valued
above their *proven value*, which is a lower bound on their own bundle that follows from their answers. The paper
shows that a consistent outcome is probably approximately an equilibrium: its *loss*, the chance that somebody can
afford and prefers a freshly drawn bundle, is small if there were enough samples.

`learn` checks its arguments, lets a learner propose an allocation and prices, proves each player's value, and has
the audit check the result. This is the only module of `learning` that uses the audit, so no search shares its logic.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pacmarket.audit.bounds import sample_bound
from pacmarket.audit.consistency import Findings, examine, fresh_bound
from pacmarket.audit.preferred import preferred_samples
from pacmarket.engine.threads import one_blas_thread
from pacmarket.learning.arguments import (
    choose_learner,
    drop_unlearnable_columns,
    hold_out_samples,
    read_desired_sets,
    read_top_value_floors,
    require_market_for_algorithm_3,
    require_separate_budgets,
)
from pacmarket.learning.assumptions import describe_assumptions
from pacmarket.learning.learner import Proposal, Task
from pacmarket.learning.paper.algorithm_3_single_minded import algorithm_3
from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import NO_PROOF, Guarantee, Proof, Term
from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market, require_market
from pacmarket.model.order import Order
from pacmarket.model.outcome import LearnedOutcome, Outcome
from pacmarket.model.sample_hashes import canonical_order
from pacmarket.model.samples import Samples, require_samples
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import AuditError, PacMarketWarning
from pacmarket.util.names import count_with_noun, require_choice
from pacmarket.util.numbers import require_fraction, require_non_negative, require_whole_number
from pacmarket.util.progress import report_progress
from pacmarket.valuations.class_registry import CLASSES
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.monotone import stronger_proof
from pacmarket.valuations.panels import Panel

_PROOF_SOLVER_FAILED = (
    "The LP solver failed on some players' answers. Their proven values come from weaker rules, "
    "and a contradiction in their answers may have gone unseen."
)


class _AuditFindings(NamedTuple):
    """How an outcome fared on each set of samples.

    Attributes:
        training: On all the samples that it was learned from.
        drawn: On those of them that were drawn at random. Only they count towards a bound on the loss.
        held_out: On the samples that were kept from the learner, if any were.
    """

    training: Findings
    drawn: Findings
    held_out: Findings | None


def learn(
    market: Market,
    samples: Samples,
    valuation: str = "monotone",
    method: str = "certified",
    seed: int = 0,
    *,
    top_value_floor: float | Sequence[float] | Mapping[Any, float] | Floats | None = None,
    noise: float = 0.0,
    holdout: float | None = None,
    delta: float = 0.05,
) -> Outcome:
    """Find an allocation and prices under which nobody can afford a sample that they prefer to their own bundle.

    Such an outcome is called consistent. Its loss is the chance that somebody can afford a freshly drawn bundle and
    prefers it. The outcome carries bounds on the loss, which hold if the samples were drawn at random.

    Args:
        market: The players, their budgets and the goods.
        samples: The bundles that the players valued, with their values.
        valuation: What you assume of every player's values: "unit-demand", "single-minded", "additive",
            "submodular", "subadditive" or "monotone". A narrower class proves more, but the proofs rest on it.
        method: "certified" is a search that covers every class, several copies of a good, limits on bundles, and
            missing or noisy answers. "direct" runs the paper's Algorithm 2, 3, 4 or 5, for the first four classes
            in that order. "indirect" runs its Algorithm 1 for unit-demand values, and may be inconsistent.
        seed: Decides the lottery that separates equal budgets, the held-out samples and the search.
        top_value_floor: A lower bound on the value of each player's best good, which the paper calls c. Give one
            number, one for each player, or a dict by name. Only Algorithm 5 uses it.
        noise: How far each answer may be from the truth, in the units of the answers.
        holdout: The share of the samples to keep from the learner. They give a second bound on the loss, which is
            usually much tighter.
        delta: The probability with which each bound may fail.

    Returns:
        The audited outcome, with the allocation, the prices, each player's proven value, the bounds in
        `guarantee`, and the `assumptions` that they rest on.

    Raises:
        InputError: If an argument cannot be used, or the method does not cover this class, market or samples.
        ContradictionError: If some player's answers contradict the class by more than the noise.
        AuditError: If the outcome fails the audit. That is a fault in pacmarket.
    """
    require_market(market)
    notes_on_files = market.provenance.notes
    market = drop_unlearnable_columns(market)
    samples = require_samples(samples, market)
    seed = require_whole_number(seed, "seed")
    noise = require_non_negative(noise, "noise")
    delta = require_fraction(delta, "delta")
    learner = choose_learner(method, valuation, market, samples, noise)
    floors = read_top_value_floors(market, top_value_floor)
    budgets = draw_budgets(market, seed)
    if learner.paper_markets_only:
        require_separate_budgets(market, budgets)
    training, held_out = hold_out_samples(market, samples, holdout, seed)

    with one_blas_thread():
        # The paper's algorithms take the earliest of equals, so they see the input in its own order. Other learners
        # see it sorted by name, so that their outcome does not depend on the order of a file's rows and columns.
        order = None if learner.paper_markets_only else Order.by_name(market)
        players = np.arange(market.n_players) if order is None else order.players

        # Held-out answers must fit the class too, and a player's explanation covers them. The learner never sees them.
        evidence = _gather_evidence(market, samples, valuation, noise, order)
        evidence.require_fit()
        all_answers = [part.panel for part in evidence.parts]
        if held_out is not None:
            evidence = _gather_evidence(market, training, valuation, noise, order)

        task = Task(evidence.market, budgets[players], evidence, floors[players], seed)
        proposal = learner.propose(task)
        outcome = _outcome_with_proofs(task, proposal, method, all_answers)
        if order is not None:
            outcome = order.undo(outcome, market)
        findings = _audit(outcome, training, held_out, must_be_consistent=learner.promises_consistency)

    new_warnings = proposal.warnings
    if any(part.solver_failed for part in evidence.parts):
        new_warnings += (_PROOF_SOLVER_FAILED,)
    for message in new_warnings:
        warnings.warn(message, PacMarketWarning, stacklevel=2)
    return replace(
        outcome,
        assumptions=(*describe_assumptions(samples, valuation, noise), *proposal.assumptions),
        warnings=(*notes_on_files, *new_warnings),
        guarantee=_guarantee(market, findings, proposal, delta),
        fingerprint=Fingerprint.from_samples(market, samples),
        estimated_welfare=proposal.estimated_welfare,
        estimated_regret=proposal.estimated_regret,
    )


def smallest_noise(market: Market, samples: Samples, valuation: str = "monotone") -> float:
    """Return the least `noise` with which `learn` accepts these answers as fitting a class of valuations.

    Args:
        market: The players and goods.
        samples: The bundles that the players valued, with their values.
        valuation: The name of the class, as for `learn`.

    Returns:
        The noise, rounded up to four digits. It is 0 if the answers fit as they are.

    Raises:
        InputError: If the class is unknown, or the samples do not suit the market.
    """
    require_market(market)
    require_choice("valuation", valuation, CLASSES)
    with one_blas_thread():
        evidence = Evidence(market, require_samples(samples, market), valuation, noise=0.0)
        return evidence.noise_to_cover(evidence.misfits())


def single_minded_equilibrium(market: Market, desired: Any, seed: int = 0) -> Outcome:
    """Find an exact equilibrium for single-minded players whose desired sets are known, by the paper's Algorithm 3.

    A single-minded player values a bundle at 1 if it contains their desired set, and at 0 otherwise.

    Args:
        market: The players, their budgets and the goods. It must have single copies, and no limits on bundles.
        desired: Each player's desired set. Give a boolean array of shape (players, goods), or the names of each
            player's goods, in a list in the market's order or in a dict by player.
        seed: Decides the lottery that separates equal budgets.

    Returns:
        The audited outcome. Each player either holds their desired set or cannot afford it.

    Raises:
        InputError: If the market is not of that kind, a desired set is empty or names an unknown good, or two
            budgets differ only by rounding.
        AuditError: If the outcome fails the audit. That is a fault in pacmarket.
    """
    require_market(market)
    market = drop_unlearnable_columns(market)
    require_market_for_algorithm_3(market)
    desired_sets = read_desired_sets(market, desired)
    seed = require_whole_number(seed, "seed")
    budgets = draw_budgets(market, seed)
    require_separate_budgets(market, budgets)

    proposal = algorithm_3(budgets, desired_sets)
    is_satisfied = np.asarray((proposal.allocation >= desired_sets).all(axis=1))
    outcome = LearnedOutcome(
        market, proposal.allocation, proposal.prices, is_satisfied, budgets, "single-minded", "direct", seed
    )
    # With each desired set as its player's one sample, a consistent outcome is an exact equilibrium.
    answers = [(market.players[i], market.named(goods), 1.0) for i, goods in enumerate(desired_sets)]
    findings = examine(outcome, Samples.from_observations(market, answers))
    _require_pass(findings, outcome.method, must_be_consistent=True)

    proofs = [NO_PROOF] * market.n_players
    for i in np.flatnonzero(is_satisfied).tolist():
        goods = tuple(np.flatnonzero(desired_sets[i]).tolist())
        proofs[i] = Proof(1.0, "desired", (Term(goods, 1.0),))
    return replace(
        outcome,
        proofs=tuple(proofs),
        assumptions=("The desired sets are as given, so this is an exact equilibrium.",),
    )


def _gather_evidence(
    market: Market, samples: Samples, valuation: str, noise: float, order: Order | None
) -> Evidence:
    """Return what the samples prove. If there is an `order`, players, goods and samples are sorted first."""
    if order is not None:
        samples = samples.reordered(canonical_order(market, samples), order.players, order.goods)
        market = market.reordered(order.players, order.goods)
    return Evidence(market, samples, valuation, noise)


def _outcome_with_proofs(task: Task, proposal: Proposal, method: str, all_answers: list[Panel]) -> Outcome:
    """Return a proposal as an outcome, with each player's proven value and the samples that they prefer.

    A player gets the class's quick proof, or the learner's own proof if that is stronger.
    """
    evidence = task.evidence
    proofs = evidence.prove(proposal.allocation, thorough=False)
    for player, learners_proof in proposal.proofs.items():
        proofs[player] = stronger_proof(proofs[player], learners_proof)

    report_progress("Auditing")
    outcome = LearnedOutcome(
        market=task.market,
        allocation=proposal.allocation,
        prices=proposal.prices,
        proven_values=np.array([proof.value for proof in proofs]),
        budgets=task.budgets,
        valuation=evidence.valuation,
        method=method,
        seed=task.seed,
        noise=evidence.noise,
        proofs=tuple(proofs),
    )
    return replace(outcome, preferred=preferred_samples(outcome, all_answers))


def _audit(
    outcome: Outcome, training: Samples, held_out: Samples | None, *, must_be_consistent: bool
) -> _AuditFindings:
    """Examine the outcome on each set of samples, and raise `AuditError` if it fails on those it was learned from."""
    on_training = examine(outcome, training)
    _require_pass(on_training, outcome.method, must_be_consistent=must_be_consistent)
    on_drawn = on_training
    if training.chosen is not None:
        on_drawn = examine(outcome, training.drawn)
    on_held_out = None
    if held_out is not None:
        on_held_out = examine(outcome, held_out)
    return _AuditFindings(on_training, on_drawn, on_held_out)


def _require_pass(findings: Findings, method: str, *, must_be_consistent: bool) -> None:
    """Raise `AuditError` if the outcome breaks a rule of the market, or is inconsistent although it must not be."""
    failures: Sequence[object]
    if must_be_consistent:
        failures = findings.violations
    else:
        failures = findings.violations.faults
    if failures:
        raise AuditError(
            f"The method '{method}' gave an outcome with {count_with_noun(len(failures), 'violation')}, so it was not "
            f"returned. The first: {failures[0]} This is a fault in pacmarket, not in your input. "
            "Please report it; another seed or method may avoid it."
        )


def _guarantee(market: Market, findings: _AuditFindings, proposal: Proposal, delta: float) -> Guarantee:
    """Return the bounds on the loss that the findings justify, with the learner's bound on efficiency."""
    # The bound from the number of samples holds only for a consistent outcome.
    bound_from_samples = None
    if not findings.training.violations:
        bound_from_samples = sample_bound(market, findings.drawn.tally.samples, delta)
    held_out_tally = None
    held_out_bound = None
    if findings.held_out is not None:
        held_out_tally = findings.held_out.tally
        held_out_bound = fresh_bound(findings.held_out, delta)
    return Guarantee(
        delta=delta,
        learned=findings.drawn.tally,
        sample_bound=bound_from_samples,
        held_out=held_out_tally,
        held_out_bound=held_out_bound,
        efficiency_bound=proposal.efficiency_bound,
        efficiency_condition=proposal.efficiency_condition,
    )
