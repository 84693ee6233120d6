"""The bound on loss that an answered spot check gives."""

from collections.abc import Callable, Sequence

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.answers import Comparison, Response
from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome
from pacmarket.questions.spot import Draws, first_tag, spot_questions, tag
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun, fold_name, format_bundle, quoted

# Each player has their own share of the draws. The binomial tail then still bounds theirs, up to this
# probability (Hoeffding, 1956).
_LARGEST_DELTA = 0.25


def draws_of(outcome: Outcome) -> Callable[[Comparison], Draws | None]:
    """A function that gives a comparison's spot check, if it belongs to one of this outcome."""
    tags = {True: first_tag(outcome), False: tag(outcome)}

    def draws(comparison: Comparison) -> Draws | None:
        found = Draws.marked(comparison.draw)
        if found is not None and found.tag == tags[found.seed is None]:
            return found
        return None

    return draws


def check_spot(
    outcome: Outcome, responses: Sequence[Response], delta: float, ledger: Ledger
) -> tuple[Tally, float, list[Violation]] | None:
    """Every draw counts. One that is unanswered, missing or altered counts as violated."""
    belongs_to = draws_of(outcome)
    market = outcome.market
    marked = [
        (player, one, each)
        for player, own in zip(market.players, responses, strict=True)
        for one in own.comparisons
        if (each := belongs_to(one))
    ]
    sizes = {each for _, _, each in marked}
    if not sizes:
        return None
    if len(sizes) > 1:
        raise InputError("answers: they hold two spot checks of this outcome. Check one at a time.")
    check = sizes.pop()
    bundles = outcome.bundles
    limits.SAMPLES.enforce(draws := check.each * market.n_players, "spot check")
    picks: dict[tuple[str, str, frozenset[frozenset[str]]], list[tuple[frozenset[str] | None, str]]] = {}
    for player, one, _ in (entry for entry in marked if entry[1].prefers):
        sides = {"first": frozenset(one.first), "second": frozenset(one.second)}
        picks.setdefault((player, fold_name(one.draw), frozenset(sides.values())), []).append(
            (sides.get(one.prefers), one.place)
        )
    violations = list[Violation]()
    unanswered = 0
    for player, first, second, mark in spot_questions(outcome, check):
        assert second is not None
        if first == bundles[player]:
            other = second
        else:
            other = first
        given = picks.get((player, mark, frozenset(map(frozenset, (first, second)))), [])
        unanswered += not given
        for place in [place for pick, place in given if pick == frozenset(other)][:1]:
            violations.append(
                Violation(
                    "preferred",
                    f"{place}: {quoted(player)} can afford {format_bundle(other)}, and prefers it to their own.",
                    player,
                    other,
                )
            )
    ledger.verified.append(
        f"The spot check's {count_with_noun(draws, 'draw')} were made again from the outcome."
    )
    if check.seed is None:
        ledger.unverified.append(
            "That nobody chose the spot check's draws by reordering the goods. Ask a new one."
        )
    else:
        ledger.unverified.append(
            f"That the spot check's seed, {check.seed}, was out of the organiser's hands, "
            "and that it is the only one asked."
        )
    if unanswered:
        ledger.warnings.append(
            f"{count_with_noun(unanswered, 'draw')} of the spot check had no answer, which counts as a "
            "violation in the bound."
        )
    violated = len(violations)
    tally = Tally(draws, draws - unanswered, "pair", violated, violated / draws, 1.0)
    return tally, held_out_bound(violated + unanswered, draws, min(delta, _LARGEST_DELTA)), violations
