"""What `check` found, in words."""

from pacmarket.audit.checking import Audit
from pacmarket.report import wording
from pacmarket.report.wording import bullets
from pacmarket.support.display import as_text
from pacmarket.support.names import counted, printable

_SHOWN_VIOLATIONS = 20


@as_text.register
def _audit(audit: Audit) -> str:
    tally, count = audit.tally, len(audit.violations)
    feasible = count == tally.violations
    lines = [
        "Supply, budgets and holding limits are respected." if feasible else "The outcome itself is faulty.",
        wording.consistency(tally, audit.noise),
        f"No held-out bound: {audit.no_bound}"
        if audit.loss_bound is None
        else "Held-out bound: " + wording.loss_bound(audit.loss_bound, tally.unit, audit.delta, audit.noise),
        *([wording.reach(tally)] if tally.samples else []),
        f"{counted(len(audit.burnt), 'good')} burnt.",
    ]
    text = [f"Audit: {counted(count, 'violation') if count else 'no violations'}", *bullets(lines)]
    if count:
        more = [f"... and {count - _SHOWN_VIOLATIONS:,} more."] if count > _SHOWN_VIOLATIONS else []
        text += [
            "",
            "Violations",
            *(f"  - {line}" for line in [*audit.violations[:_SHOWN_VIOLATIONS], *more]),
        ]
    if audit.warnings:
        text += ["", "Warnings", *bullets(map(printable, audit.warnings))]
    return "\n".join(text)
