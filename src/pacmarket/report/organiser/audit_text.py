"""How an `Audit`, the result of `check`, prints. Importing this module registers the text.

Its first line gives one of three verdicts. It then says what was verified, lists the violations, and ends with what
could not be verified. The *loss* is the probability that a player can afford a random bundle and prefers it to their
own. Fresh samples give a bound on it, and so does a *spot check*, in which players compare their bundle with random
ones.
"""

import textwrap

from pacmarket.audit.result import Audit
from pacmarket.report.learned_guarantee import describe_affordable_share, describe_consistency, loss_bound
from pacmarket.report.terminal_text import LINE_WIDTH, bullets, sections
from pacmarket.util.display import as_text
from pacmarket.util.names import count_with_noun, printable
from pacmarket.util.numbers import format_percent, round_up

# This is about a screenful.
_MAX_VIOLATIONS = 20


@as_text.register
def _audit_as_text(audit: Audit) -> str:
    lines = [printable(_verdict(audit))]
    if audit.reading:
        # A player should see at once how their answers were understood, since all the rest depends on that.
        lines += ["", textwrap.fill(printable(audit.reading), LINE_WIDTH), ""]

    n_violations = len(audit.violations)
    findings = _describe_samples(audit) if audit.of_samples else [_describe_spot_check(audit)]
    lines += bullets(map(printable, [*audit.breaches, *audit.verified, *findings]))

    if n_violations:
        lines += ["", "Violations"]
        lines += [f"  - {violation}" for violation in audit.violations[:_MAX_VIOLATIONS]]
    if n_violations > _MAX_VIOLATIONS:
        lines.append(f"  - ... and {n_violations - _MAX_VIOLATIONS:,} more.")

    lines += sections(
        {"The outcome states": audit.stated, "Not verified": audit.unverified, "Warnings": audit.warnings}
    )
    return "\n".join(lines)


def _verdict(audit: Audit) -> str:
    """Return the first line. It is never wrapped, so that whoever reads only that line sees the reasons."""
    if audit.complete:
        verdict = "no violations; fully verified"
    elif audit.passed:
        verdict = (
            f"no violations found, but not fully verified: {'; '.join(audit.reasons or audit.unverified)}"
        )
    else:
        verdict = count_with_noun(len(audit.violations), "violation")
    if audit.breaches:
        verdict += (
            f". It has {count_with_noun(len(audit.breaches), 'gap or broken rule', 'gaps or broken rules')}"
        )
    return f"Audit: {verdict}"


def _describe_samples(audit: Audit) -> list[str]:
    """Return sentences on how the outcome fared on the samples, and on the bound that they give."""
    tally = audit.tally
    # The tally counts only the preferred samples, so any further violation is a fault of the outcome.
    if len(audit.violations) > tally.violations:
        sentences = ["The outcome itself is faulty."]
    else:
        sentences = [describe_consistency(tally, audit.noise, audit.empty_for)]
    if audit.loss_bound is None:
        sentences.append(f"No held-out bound: {audit.no_bound}")
    else:
        sentences.append(
            f"Held-out bound: {loss_bound(audit.loss_bound, tally.unit, audit.delta, audit.noise)}"
        )
    if tally.samples:
        sentences.append(describe_affordable_share(tally))
    sentences.append(f"{count_with_noun(len(audit.burnt), 'good')} burnt.")
    return sentences


def _describe_spot_check(audit: Audit) -> str:
    """Return a text on the spot check and its bound, or on why the answers give no bound."""
    if audit.loss_bound is None:
        return f"No bound on unseen bundles: {audit.no_bound}"
    result = (
        f"Spot check: the other bundle was preferred in {audit.tally.violations:,} of "
        f"{count_with_noun(audit.tally.samples, 'draw')}."
    )
    if audit.loss_bound >= 1:
        return f"{result} The bound is empty."
    return (
        f"{result} With {format_percent(1 - audit.delta)} confidence, a random player would say that they prefer a "
        f"random affordable bundle to their own at most {format_percent(round_up(audit.loss_bound))} of the time."
    )
