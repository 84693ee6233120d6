"""`check`: verify an outcome without trusting whoever made it.

The outcomes of `learn` and of `allocate` promise different things, so each has its own sequence of steps here. Both
begin with what needs no answers: the rules, the lottery and the market. They go on to whatever the given answers allow.
Each step writes what it found into a `Ledger`.

The outcome may be the organiser's own, or the *public copy*, which holds nothing from anybody's answers and may also
withhold who gets what. docs/explanation/checking.md says what can be verified from which files.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from pacmarket.audit.feasibility import feasibility_violations
from pacmarket.audit.result import NO_SAMPLES, Audit
from pacmarket.checking.against_samples import check_samples
from pacmarket.checking.all_players import check_all_players
from pacmarket.checking.allowances import check_allowances
from pacmarket.checking.chain import (
    check_ancestors,
    check_earlier_answers,
    find_ancestors,
    with_whole_history,
)
from pacmarket.checking.given_market import check_market
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.one_player import check_one_player
from pacmarket.checking.public_claims import with_private_rules
from pacmarket.checking.redraw import check_allocated_lottery, check_learned_lottery
from pacmarket.checking.spot_check import SpotResult, judge_spot_check, without_spot_check
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.disclosures import disclosures
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_outcome
from pacmarket.model.responses import Response
from pacmarket.model.rule_limits import enforce_size_of_rules
from pacmarket.model.samples import Samples, require_samples
from pacmarket.model.stated_rules import has_soft_rule
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.numbers import require_fraction
from pacmarket.util.progress import progress_part

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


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
    parent: Outcome | Sequence[Outcome] | None = None,
) -> Audit:
    """Verify an outcome's rules, budgets and lottery, and work out again whatever the given answers allow.

    Fresh samples, or an answered spot check, also bound the loss, with probability 1 - `delta`. No bound is given
    for the samples that the outcome was learned from. Nor is one given, unless `assume_fresh` is set, for samples
    that overlap those more than chance explains.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        samples: `Samples` for an outcome of `learn`. `Answers`, or a dict that makes them, for an outcome of
            `allocate`. `Answers` may also hold a spot check of either.
        delta: The probability with which the bound may fail.
        assume_fresh: Give a bound although the samples overlap those that were learned from.
        market: The real market, to compare with the one that the outcome states.
        player: The name or position of one player to judge alone. Their own answers and the public outcome are
            enough for that.
        holds: The names of that player's goods, if the public outcome withholds who gets what.
        rerun: Given all the answers to `allocate`, run it again and compare. That takes as long as it did before.
        parent: The outcome that this one amends, or that was given to `allocate` as `after`. To verify a chain
            of amendments, give a list of all the earlier outcomes, in any order.

    Returns:
        What was found wrong, what was verified, and what could not be. A faulty outcome raises no error.

    Raises:
        InputError: An argument cannot be used, or does not belong to this outcome.
        ContradictionError: The samples give one bundle two values that differ by more than the noise allows, or a
            value to the empty bundle.
    """
    require_outcome(outcome)
    enforce_size_of_rules(outcome.market)
    delta = require_fraction(delta, "delta")
    if market is not None:
        require_market(market)
    if isinstance(outcome, AllocatedOutcome):
        parents = _as_parents(parent)
        return _check_allocated(
            outcome, samples, delta, market=market, player=player, holds=holds, rerun=rerun, parents=parents
        )
    return _check_learned(
        outcome, samples, delta, market=market, player=player, holds=holds, assume_fresh=assume_fresh
    )


def _as_parents(parent: Outcome | Sequence[Outcome] | None) -> Sequence[Outcome]:
    """Return the argument `parent` as a sequence, whether it is none, one or several outcomes."""
    if parent is None:
        return []
    if isinstance(parent, list | tuple):
        return parent
    return [cast(Outcome, parent)]


def _check_learned(
    outcome: Outcome,
    samples: Samples | Answers | Mapping[Any, Any],
    delta: float,
    *,
    market: Market | None,
    player: Any,
    holds: Iterable[Any] | None,
    assume_fresh: bool,
) -> Audit:
    """Check an outcome of `learn`, on samples or on a spot check. The arguments are those of `check`."""
    if market is not None:
        # `learn` sets aside the rules in the files that only `allocate` can keep.
        market = market.provenance.learnable_market or market
    i = _find_player(outcome, player)
    ledger = Ledger()
    outcome = _check_feasibility(outcome, i, holds, ledger)
    check_learned_lottery(outcome, ledger)
    check_market(outcome, market, ledger)

    with one_blas_thread():
        if not isinstance(samples, Answers):
            samples = require_samples(samples, outcome.market)
            return check_samples(outcome, samples, i, ledger, delta=delta, assume_fresh=assume_fresh)
        spot_result, _ = _split_answers(outcome, samples, i, delta, ledger)
    if spot_result is None:
        raise InputError(
            "answers: they hold no spot check of this outcome. An outcome of `learn` is checked on samples."
        )
    ledger.leave_open(
        "not all the samples were given",
        "The proven values and the outcome's own bounds, which take the samples that it was learned from.",
    )
    return _audit_of_answers(outcome, ledger, spot_result, delta, stated=())


def _check_allocated(
    outcome: AllocatedOutcome,
    samples: Samples | Answers | Mapping[Any, Any],
    delta: float,
    *,
    market: Market | None,
    player: Any,
    holds: Iterable[Any] | None,
    rerun: bool,
    parents: Sequence[Outcome],
) -> Audit:
    """Check an outcome of `allocate` or `amend` on people's answers. The arguments are those of `check`."""
    i = _find_player(outcome, player)
    ledger = Ledger()
    outcome = _check_feasibility(outcome, i, holds, ledger)
    check_allocated_lottery(outcome, ledger)
    check_allowances(outcome, ledger)
    ancestors = find_ancestors(outcome, parents, ledger)
    with_history = with_whole_history(outcome, ancestors)
    stated = tuple(disclosures(with_history))
    real_market = check_market(with_history, market, ledger, ancestors)
    if real_market is not None:
        outcome = with_private_rules(outcome, real_market, ledger)

    with one_blas_thread(), progress_part(0.0, 1.0):
        all_answers = require_answers(samples)
        answers = all_answers.of_those(outcome.market, outcome.leavers) if outcome.leavers else all_answers
        spot_result, responses = _split_answers(outcome, answers, i, delta, ledger)
        own_share = 1 / (1 + len(ancestors))
        if i is None:
            with progress_part(0.0, own_share):
                check_all_players(outcome, responses, ledger, parent=next(iter(ancestors), None), rerun=rerun)
            if any(responses):
                check_earlier_answers(outcome, ancestors, without_spot_check(outcome, all_answers), ledger)
        else:
            name = outcome.market.players[i]
            if not responses[i] and name not in answers.players:
                raise InputError(f"answers: there are none of {quoted(name)}. Give a file with their row.")
            check_one_player(outcome, i, responses[i], ledger)
        with progress_part(own_share, 1.0):
            check_ancestors(ancestors, ledger, rerun=rerun and i is None and any(responses))
    audit = _audit_of_answers(outcome, ledger, spot_result, delta, stated)
    return replace(audit, breaches=tuple(map(str, outcome.breaches)))


def _find_player(outcome: Outcome, player: Any) -> int | None:
    """Return the position of the one player who is to be judged, or None if everybody is."""
    if player is None:
        return None
    return outcome.market.player_names.require_match(player, "player", allow_position=True)


def _check_feasibility(
    outcome: AnyOutcome, i: int | None, holds: Iterable[Any] | None, ledger: Ledger
) -> AnyOutcome:
    """Check supply and the rules, as far as the outcome says who gets what.

    Returns:
        The outcome to go on with. If it withholds who gets what, player i now has the goods that `holds` names.
    """
    is_withheld = outcome.published is not None and outcome.published.withheld
    if not is_withheld:
        faults = list(feasibility_violations(outcome))
        ledger.record("Supply, budgets and holding limits are respected.", faults)
        if not faults and (outcome.allows_gaps or has_soft_rule(outcome.market.stated)):
            ledger.verified.append(
                "The outcome lists every gap and every broken rule with a penalty, and no other."
            )
        if holds is not None:
            raise InputError("holds: this outcome says who gets what. Leave out --holds.")
        return outcome

    ledger.leave_open(
        "the file does not say who gets what",
        "Supply and the others' limits, since the file does not say who gets what.",
    )
    # Its allocation is blank, which would break every minimum. Only an edit of the file can be held against it.
    ledger.faults += [fault for fault in feasibility_violations(outcome) if fault.kind == "edited"]
    if i is None or holds is None:
        raise InputError(
            "outcome: it does not say who gets what. Name yourself with --player, and your goods with --holds 'a;b'."
        )
    allocation = np.zeros(outcome.allocation.shape, bool)
    allocation[i, outcome.market.positions(holds, "holds")] = True
    return replace(outcome, allocation=allocation)


def _split_answers(
    outcome: Outcome, answers: Answers, i: int | None, delta: float, ledger: Ledger
) -> tuple[SpotResult | None, list[Response]]:
    """Judge any spot check of this outcome among the answers, and set its questions aside.

    A spot check is judged only for all players together, and on the organiser's copy of the outcome.

    Returns:
        Its result, or None if none was judged; and each player's other answers, from which the outcome was made.
    """
    spot_result = None
    if i is None and outcome.published is None:
        spot_result = judge_spot_check(outcome, answers.of(outcome.market), delta, ledger)
    return spot_result, without_spot_check(outcome, answers).of(outcome.market)


def _audit_of_answers(
    outcome: Outcome, ledger: Ledger, spot_result: SpotResult | None, delta: float, stated: tuple[str, ...]
) -> Audit:
    """Return the result of a check on `Answers`. Only a spot check can bound the loss then."""
    violations = list(ledger.faults)
    tally = NO_SAMPLES
    loss_bound = None
    no_bound = None
    if spot_result is None:
        no_bound = "these answers are not random draws. For a bound, use `pacmarket ask --kind spot`."
    else:
        violations += spot_result.violations
        tally = spot_result.tally
        if ledger.faults:
            no_bound = "the outcome itself is faulty."
        else:
            loss_bound = spot_result.loss_bound
    return Audit(
        violations=violations,
        loss_bound=loss_bound,
        no_bound=no_bound,
        delta=delta,
        tally=tally,
        burnt=outcome.burnt,
        noise=0.0,
        warnings=tuple(ledger.warnings),
        verified=tuple(ledger.verified),
        unverified=tuple(ledger.unverified),
        reasons=tuple(ledger.reasons),
        of_samples=False,
        reading=ledger.how_answers_were_read,
        stated=stated,
    )
