"""`check`: verify an outcome without trusting whoever made it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.audit.feasibility import faults
from pacmarket.audit.result import NO_SAMPLES, Audit
from pacmarket.checking.answers import check_everybody, check_one
from pacmarket.checking.ledger import Ledger, check_lottery, check_market
from pacmarket.checking.parents import as_amended, check_parent
from pacmarket.checking.samples import check_samples
from pacmarket.checking.spot import check_spot, draws_of
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.disclosures import disclosures
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_outcome
from pacmarket.model.samples import Samples, require_samples
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.numbers import require_fraction

_NO_DRAWS = "these answers are not random draws. For a bound, use `pacmarket ask --kind spot`."


def check(
    outcome: Outcome,
    samples: Samples | Answers | Mapping[Any, Any],
    delta: float = 0.05,
    *,
    assume_fresh: bool = False,
    market: Market | None = None,
    player: Any = None,
    holds: Iterable[Any] | None = None,
    rerun: bool = True,
    parent: Outcome | None = None,
) -> Audit:
    """Recheck the rules, the budgets and the lottery, and derive again whatever the given answers allow.

    Fresh samples, or an answered spot check, also bound the loss, with probability 1 - `delta`. The bound is
    withheld for the samples that the outcome was learned from, and, unless `assume_fresh`, for samples that
    overlap those beyond chance.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        delta: the probability with which the bound may fail.
        assume_fresh: give a bound although the samples look like the learned ones.
        samples: `Samples` for an outcome of `learn`; `Answers` for one of `allocate`, or for a spot check.
        market: the real market, to compare with the one that the outcome states.
        player: judge only this player, for which their own answers and the public outcome are enough.
        holds: that player's goods, if the public outcome withholds them.
        rerun: with all the answers to `allocate`, run it again and compare. That takes as long as it did.
        parent: the outcome that this one amends, or that was given as `after`.
    """
    require_outcome(outcome)
    delta = require_fraction(delta, "delta")
    ledger = Ledger()
    stated = outcome.market
    real = market
    if market is not None:
        require_market(market)
        if not isinstance(outcome, AllocatedOutcome):
            market = market.provenance.learnable_market or market
        else:
            market = real = as_amended(market, outcome)
        if outcome.published is not None:
            market = market.without_private_rules()
    i = None
    if player is not None:
        i = stated.player_names.require_match(player, "player", allow_position=True)
    if outcome.published is not None and outcome.published.withheld:
        ledger.unverified.append("Supply and the others' limits, since the file does not say who gets what.")
        ledger.faults += [fault for fault in faults(outcome) if fault.kind == "edited"]
        outcome = _holding(outcome, i, holds)
    else:
        ledger.settle("Supply, budgets and holding limits are respected.", list(faults(outcome)))
        if holds is not None:
            raise InputError("holds: this outcome says who gets what. Leave out --holds.")
    check_lottery(outcome, ledger)
    check_market(stated, market, ledger)
    if isinstance(outcome, AllocatedOutcome):
        ledger.parent = check_parent(outcome, parent, ledger)
    with one_blas_thread():
        if not isinstance(outcome, AllocatedOutcome) and not isinstance(samples, Answers):
            return check_samples(outcome, require_samples(samples, stated), delta, assume_fresh, i, ledger)
        return _check_answers(outcome, require_answers(samples), delta, i, real, ledger, rerun)


def _holding(outcome: Outcome, i: int | None, holds: Iterable[Any] | None) -> Outcome:
    if i is None or holds is None:
        raise InputError(
            "outcome: it does not say who gets what. Name yourself with --player, and your goods with --holds 'a;b'."
        )
    allocation = np.zeros(outcome.allocation.shape, bool)
    allocation[i, outcome.market.positions(holds, "holds")] = True
    return replace(outcome, allocation=allocation)


def _check_answers(
    outcome: Outcome,
    answers: Answers,
    delta: float,
    i: int | None,
    real: Market | None,
    ledger: Ledger,
    rerun: bool,
) -> Audit:
    market = outcome.market
    if isinstance(outcome, AllocatedOutcome) and outcome.amendment is not None:
        answers = answers.of_those(market, outcome.amendment.left)
    belongs_to = draws_of(outcome)
    spot = None
    if not (i is not None or outcome.published):
        spot = check_spot(outcome, answers.of(market), delta, ledger)
    # A spot check of this outcome came after it, so it is no part of the readings.
    responses = answers.without(lambda one: belongs_to(one) is not None).of(market)
    if not isinstance(outcome, AllocatedOutcome) and spot is None:
        raise InputError(
            "answers: they hold no spot check of this outcome. An outcome of `learn` is checked on samples."
        )
    if not isinstance(outcome, AllocatedOutcome):
        ledger.unverified.append(
            "The proven values and the outcome's own bounds, which take the samples that it was learned from."
        )
    elif i is None:
        check_everybody(outcome, responses, real, ledger, rerun=rerun)
    elif not responses[i] and market.players[i] not in answers.players:
        raise InputError(
            f"answers: there are none of {quoted(market.players[i])}. Give a file with their row."
        )
    else:
        check_one(outcome, i, responses[i], ledger)
    tally, bound, preferred = spot or (NO_SAMPLES, None, [])
    if ledger.faults and spot:
        no_bound = "the outcome itself is faulty."
    elif spot:
        no_bound = None
    else:
        no_bound = _NO_DRAWS
    return Audit(
        [*ledger.faults, *preferred],
        None if no_bound else bound,
        no_bound,
        delta,
        tally,
        outcome.burnt,
        0.0,
        tuple(ledger.warnings),
        tuple(ledger.verified),
        tuple(ledger.unverified),
        of_samples=False,
        reading=ledger.reading,
        stated=tuple(disclosures(outcome)) if isinstance(outcome, AllocatedOutcome) else (),
    )
