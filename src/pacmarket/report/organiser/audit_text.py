"""What `check` found, in words."""

import textwrap

from pacmarket.audit.result import Audit
from pacmarket.report import wording
from pacmarket.util.display import as_text
from pacmarket.util.names import count_with_noun, printable
from pacmarket.util.numbers import format_percent, round_up

# About a screenful.
_SHOWN_VIOLATIONS = 20


@as_text.register
def _audit(audit: Audit) -> str:
    count = len(audit.violations)
    lines = [*audit.verified, *(_of_samples(audit) if audit.of_samples else _of_answers(audit))]
    text = [
        *([textwrap.fill(printable(audit.reading), 100), ""] if audit.reading else []),
        f"Audit: {count_with_noun(count, 'violation') if count else 'no violations'}",
        *wording.bullets(map(printable, lines)),
    ]
    if count:
        if count > _SHOWN_VIOLATIONS:
            more = [f"... and {count - _SHOWN_VIOLATIONS:,} more."]
        else:
            more = []
        text += [
            "",
            "Violations",
            *(f"  - {line}" for line in [*audit.violations[:_SHOWN_VIOLATIONS], *more]),
        ]
    return "\n".join(
        text
        + wording.sections(
            ("The outcome states", audit.stated),
            ("Not verified", audit.unverified),
            ("Warnings", audit.warnings),
        )
    )


def _of_samples(audit: Audit) -> list[str]:
    tally = audit.tally
    faulty = len(audit.violations) > audit.tally.violations
    return [
        "The outcome itself is faulty."
        if faulty
        else wording.consistency(tally, audit.noise, audit.empty_for),
        f"No held-out bound: {audit.no_bound}"
        if audit.loss_bound is None
        else "Held-out bound: " + wording.loss_bound(audit.loss_bound, tally.unit, audit.delta, audit.noise),
        *([wording.reach(tally)] if tally.samples else []),
        f"{count_with_noun(len(audit.burnt), 'good')} burnt.",
    ]


def _of_answers(audit: Audit) -> list[str]:
    if audit.loss_bound is None:
        return [f"No bound on unseen bundles: {audit.no_bound}"]
    found = (
        f"Spot check: the other bundle was preferred in {audit.tally.violations:,} of "
        f"{count_with_noun(audit.tally.samples, 'draw')}."
    )
    if audit.loss_bound >= 1:
        return [f"{found} The bound is empty."]
    return [
        f"{found} With {format_percent(1 - audit.delta)} confidence, a random player would say that they "
        "prefer a random "
        f"affordable bundle to their own at most {format_percent(round_up(audit.loss_bound))} of the time."
    ]
