"""Checks what a public copy claims about the parts that it leaves out, wherever the given files show those parts."""

from collections.abc import Iterator
from dataclasses import replace

from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.edits import EDITED_RULES_FILE, EditKind
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome


def false_count(what: str, stated: int, counted: int, advice: str = "") -> Violation:
    """Return the violation for a count that is wrong. `what` goes after the number, as in "players answered"."""
    return Violation(
        "false-claim", f"The outcome says that {stated:,} {what}, but the files show {counted:,}.{advice}"
    )


def misstated_counts(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """Yield a violation for each claim that the allocation or the readings, which were fitted again, contradict."""
    public = outcome.published
    if public is None:
        return
    n_answered = sum(reading.kind != "none" for reading in outcome.readings)
    if public.answered not in (None, n_answered):
        advice = (
            " To check only some players, name each with --player."
            if n_answered < (public.answered or 0)
            else ""
        )
        yield false_count("players answered", public.answered or 0, n_answered, advice)
    if public.withheld:
        return
    n_gifts = sum(map(len, outcome.gifts.values()))
    if public.gifts not in (None, n_gifts):
        yield false_count("goods were gifts", public.gifts or 0, n_gifts)
    if public.cancelled is not None and set(public.cancelled) != set(outcome.cancelled):
        yield Violation(
            "false-claim", "The goods that the outcome lists as cancelled are not those that nobody holds."
        )


def with_private_rules(outcome: AllocatedOutcome, real: Market, ledger: Ledger) -> AllocatedOutcome:
    """Return a public copy with the private rules of the `real` market put back, which is otherwise its own.

    A false claim to have such rules, or to have none, is recorded as a fault.
    """
    public = outcome.published
    if public is None or not real.stated or real.provenance.lacks_rules_file:
        return outcome
    if outcome.amendment is not None and EDITED_RULES_FILE in outcome.amendment.edits(EditKind.RULES):
        return outcome  # nothing shows whether the given rules are from before that edit or after it
    has_private_rules = any(map(real.is_private, real.stated))
    if has_private_rules != public.private_rules:
        claim = "some rules are private, but none" if public.private_rules else "no rule is private, but one"
        ledger.faults.append(
            Violation("false-claim", f"The outcome says that {claim} of the given rules is.")
        )
    if not has_private_rules:
        return replace(outcome, published=public._replace(private_rules=False))
    # A public copy lists the players and goods by name.
    market = real.reordered(*real.name_order)
    if (market.players, market.goods) != (outcome.market.players, outcome.market.goods):
        return outcome
    return replace(outcome, market=market, published=public._replace(private_rules=False))
