"""`learn`: validate, choose a learner, audit, return."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.audit.bounds import sample_bound
from pacmarket.audit.consistency import Findings, examine, fresh_bound
from pacmarket.audit.preferred import preferred_samples
from pacmarket.engine.threads import one_blas_thread
from pacmarket.learning.learner import Learner, Proposal, Task, require_separate_budgets
from pacmarket.learning.methods import LEARNERS, METHODS, learner_for
from pacmarket.learning.paper.algorithm_3_single_minded import algorithm_3
from pacmarket.model.fingerprint import Fingerprint, canonical_order, split_holdout
from pacmarket.model.guarantee import NO_PROOF, Guarantee, Proof, Term
from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market, entry_per_name, require_market
from pacmarket.model.order import Order
from pacmarket.model.outcome import LearnedOutcome, Outcome
from pacmarket.model.samples import Samples, require_samples
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import AuditError, InputError, PacMarketWarning
from pacmarket.util.names import count_with_noun, quoted, require_choice
from pacmarket.util.numbers import format_number, require_fraction, require_non_negative, require_whole_number
from pacmarket.util.progress import report_progress
from pacmarket.valuations import CLASSES
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.monotone import stronger_proof

_USE_CERTIFIED = "Use the method 'certified', which covers every market."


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
    """An allocation and prices under which nobody can afford a sample that they prefer to their own bundle.

    Args:
        market: the players and goods.
        samples: the bundles that were valued.
        valuation: what you assume of every player's values. The proven values rest on it.
        method: "certified", or the paper's "direct" or "indirect". Only the last can be inconsistent.
        seed: decides the lottery, the held-out samples and the search.
        top_value_floor: Algorithm 5's c_i, at most the value of each player's best good. Other learners
            ignore it.
        noise: how far each answer may be from the truth.
        holdout: the share of the samples to keep from the learner, and bound the loss with.
        delta: the probability with which each bound may fail.
    """
    require_market(market)
    provenance = market.provenance
    market = _learnable(market)
    samples = require_samples(samples, market)
    seed = require_whole_number(seed, "seed")
    noise = require_non_negative(noise, "noise")
    delta = require_fraction(delta, "delta")
    learner = _choose(method, valuation, market, samples, noise)
    floors = _floors(market, top_value_floor)
    budgets = draw_budgets(market, seed)
    if learner.paper_markets_only:
        require_separate_budgets(market, budgets)
    training, held_out = _split(market, samples, holdout, seed)

    with one_blas_thread():
        # The paper's algorithms take the earliest of equals. The others must not depend on a file's order.
        order = None
        if not learner.paper_markets_only:
            order = Order.by_name(market)
        evidence = _evidence(market, samples, valuation, noise, order)
        evidence.require_fit()
        # Explanations answer for all that a player said, held out or not.
        panels = [part.panel for part in evidence.parts]
        if held_out is not None:
            evidence = _evidence(market, training, valuation, noise, order)
        if order is None:
            players = np.arange(market.n_players)
        else:
            players = order.players
        proposal = learner.propose(Task(evidence.market, budgets[players], evidence, floors[players], seed))
        proofs = _proofs(evidence, proposal)

        report_progress("Auditing")
        proven = np.array([proof.value for proof in proofs])
        outcome: Outcome = LearnedOutcome(
            evidence.market,
            proposal.allocation,
            proposal.prices,
            proven,
            budgets[players],
            valuation,
            method,
            seed,
            noise,
            proofs=proofs,
        )
        outcome = replace(outcome, preferred=preferred_samples(outcome, panels))
        if order is not None:
            outcome = order.undo(outcome, market)
        findings = examine(outcome, training)
        _require_pass(findings, method, learner.promises_consistency)
        if training.chosen is None:
            drawn = findings
        else:
            drawn = examine(outcome, training.drawn)
        fresh = None
        if held_out is not None:
            fresh = examine(outcome, held_out)

    notes = proposal.warnings
    if any(part.solver_failed for part in evidence.parts):
        notes += (
            "The LP solver failed on some players' answers. Their proven values come from weaker rules, "
            "and a contradiction in their answers may have gone unseen.",
        )
    for note in notes:
        warnings.warn(note, PacMarketWarning, stacklevel=2)
    bound = None
    if not findings.violations:
        bound = sample_bound(market, drawn.tally.samples, delta)
    return replace(
        outcome,
        assumptions=(*_assumptions(samples, valuation, noise), *proposal.assumptions),
        warnings=(*provenance.notes, *notes),
        guarantee=Guarantee(
            delta,
            drawn.tally,
            bound,
            None if fresh is None else fresh.tally,
            None if fresh is None else fresh_bound(fresh, delta),
            *proposal.efficiency,
        ),
        fingerprint=Fingerprint.from_samples(market, samples),
        estimated_welfare=proposal.estimates[0],
        estimated_regret=proposal.estimates[1],
    )


def smallest_noise(market: Market, samples: Samples, valuation: str = "monotone") -> float:
    """The least `noise` with which `learn` accepts these answers, rounded up; 0 if they fit as they are.

    Args:
        market: the players and goods.
        samples: the bundles that were valued.
        valuation: the class of the players' values.
    """
    require_market(market)
    require_choice("valuation", valuation, CLASSES)
    with one_blas_thread():
        evidence = Evidence(market, require_samples(samples, market), valuation, 0.0)
        return evidence.noise_to_cover(evidence.misfits())


def single_minded_equilibrium(market: Market, desired: Any, seed: int = 0) -> Outcome:
    """Algorithm 3 on known desired sets, each worth 1.

    `desired` is a bool array (players, goods), or each player's goods in a dict or a list.

    Args:
        market: the players and goods.
        desired: each player's set.
        seed: the same seed and input give the same result.
    """
    require_market(market)
    market = _learnable(market)
    if market.extensions:
        raise InputError(
            f"market: Algorithm 3 does not cover {', '.join(market.extensions)}. {_USE_CERTIFIED}"
        )
    sets = np.zeros((market.n_players, market.n_goods), bool)
    for i, goods in enumerate(entry_per_name(desired, market.player_names, "desired")):
        place = f"desired set of {quoted(market.players[i])}"
        marks = np.asarray(goods)
        is_mask = marks.dtype == np.bool_ and marks.shape == (market.n_goods,)
        sets[i, marks if is_mask else market.positions(goods, place)] = True
        if not sets[i].any():
            raise InputError(f"{place}: it is empty. Name at least one good, or leave the player out.")
    seed = require_whole_number(seed, "seed")
    budgets = draw_budgets(market, seed)
    require_separate_budgets(market, budgets)
    proposal = algorithm_3(budgets, sets)

    satisfied = np.asarray((proposal.allocation >= sets).all(axis=1))
    outcome = LearnedOutcome(
        market, proposal.allocation, proposal.prices, satisfied, budgets, "single-minded", "direct", seed
    )
    # With each desired set as its player's one sample, consistent means an exact equilibrium.
    known = Samples.from_observations(
        market,
        [(player, market.named(goods), 1.0) for player, goods in zip(market.players, sets, strict=True)],
    )
    _require_pass(examine(outcome, known), "direct", True)
    proofs = tuple(
        Proof(1.0, "desired", (Term(tuple(np.flatnonzero(goods).tolist()), 1.0),)) if met else NO_PROOF
        for goods, met in zip(sets, satisfied, strict=True)
    )
    return replace(
        outcome,
        proofs=proofs,
        assumptions=("The desired sets are as given, so this is an exact equilibrium.",),
    )


def _learnable(market: Market) -> Market:
    """Without the rules that came from extra columns, and that only `allocate` can keep."""
    for message in market.provenance.not_kept:
        warnings.warn(message, PacMarketWarning, stacklevel=3)
    return market.provenance.learnable_market or market


def _choose(method: str, valuation: str, market: Market, samples: Samples, noise: float) -> Learner:
    require_choice("valuation", valuation, CLASSES)
    require_choice("method", method, METHODS)
    if market.beyond_learning:
        raise InputError(
            f"market: `learn` cannot honour {', '.join(market.beyond_learning)}. Use `pacmarket allocate`, which does."
        )
    learner = learner_for(method, valuation)
    if learner is None:
        covered = ", ".join(str(name) for known, name in LEARNERS if known == method)
        raise InputError(f"method: '{method}' covers {covered} values, not {valuation}. {_USE_CERTIFIED}")
    beyond = list(market.extensions)
    if not samples.complete:
        beyond.append("missing values")
    if noise > 0:
        beyond.append("noise")
    if learner.paper_markets_only and beyond:
        raise InputError(
            f"method: '{method}' is the paper's, and does not cover {', '.join(beyond)}. {_USE_CERTIFIED}"
        )
    return learner


def _floors(market: Market, given: object) -> Floats:
    if given is None:
        return np.zeros(market.n_players)
    entries = zip(market.players, entry_per_name(given, market.player_names, "top_value_floor"), strict=True)
    return np.array(
        [
            0.0 if floor is None else require_non_negative(floor, f"top_value_floor of {quoted(name)}")
            for name, floor in entries
        ]
    )


def _split(
    market: Market, samples: Samples, holdout: float | None, seed: int
) -> tuple[Samples, Samples | None]:
    if holdout is None or (isinstance(holdout, int | float) and holdout == 0):
        return samples, None
    if samples.chosen is not None:
        raise InputError(
            "holdout: chosen questions give away the answers that led to them, so none of those can be held out. "
            "Leave out --holdout, and check the outcome on a fresh survey."
        )
    draws = int(samples.draws.max(initial=-1)) + 1
    count = round(require_fraction(holdout, "holdout") * draws)
    if count == draws > 0:
        raise InputError(
            f"holdout: {holdout:g} of {count_with_noun(draws, 'draw')} leaves none to learn from. Give a smaller share."
        )
    return split_holdout(market, samples, count, seed)


def _evidence(
    market: Market, samples: Samples, valuation: str, noise: float, order: Order | None
) -> Evidence:
    if order is not None:
        samples = samples.reordered(canonical_order(market, samples), *order)
        market = market.reordered(*order)
    return Evidence(market, samples, valuation, noise)


def _proofs(evidence: Evidence, proposal: Proposal) -> tuple[Proof, ...]:
    """For each player, the class's quick proof, or the learner's own if that is stronger."""
    proofs = evidence.prove(proposal.allocation, thorough=False)
    for player, own in proposal.proofs.items():
        proofs[player] = stronger_proof(proofs[player], own)
    return tuple(proofs)


def _require_pass(findings: Findings, method: str, consistent: bool) -> None:
    failures: Sequence[object]
    if consistent:
        failures = findings.violations
    else:
        failures = findings.violations.faults
    if failures:
        raise AuditError(
            f"The method '{method}' gave an outcome with {count_with_noun(len(failures), 'violation')}, so it was not "
            f"returned. The first: {failures[0]} This is a fault in pacmarket, not in your input. "
            "Please report it; another seed or method may avoid it."
        )


def _assumptions(samples: Samples, valuation: str, noise: float) -> tuple[str, ...]:
    if samples.chosen is None:
        chosen = ""
    else:
        chosen = " Chosen questions do not count as draws."
    samples = samples.drawn
    if samples.who is None:
        draws = "bundles"
    else:
        draws = "(player, bundle) pairs"
    if samples.complete:
        blanks = ""
    else:
        blanks = " Whether a question is answered does not depend on the answer."
    return (
        f"Every player's values are {valuation}: {CLASSES[valuation].meaning}.",
        f"Each answer is within {format_number(noise)} of the truth." if noise else "The answers are exact.",
        f"For the bounds on unseen bundles: the sampled {draws} were drawn at random, independently, "
        f"and fresh ones are drawn in the same way.{blanks}{chosen}",
    )
