"""What all the HTML pages need: the Jinja environment for `templates/`, and an outcome that is fit to be shown.

The questionnaire's server builds on the same environment.
"""

from functools import cache
from typing import TYPE_CHECKING

from pacmarket.audit.feasibility import feasibility_violations
from pacmarket.model.outcome import Outcome, require_organisers_copy
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun
from pacmarket.util.numbers import format_number, format_percent

if TYPE_CHECKING:
    import jinja2

# The heading of a page, unless the organiser gives another.
DEFAULT_TITLE = "Market outcome"


@cache
def templates() -> "jinja2.Environment":
    """Return the environment. It escapes all text, since names come from users' files."""
    # Jinja is slow to import, and most commands write no page.
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pacmarket.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        short=format_number,
        percent=format_percent,
        counted=count_with_noun,
        # Jinja's `map` takes only filters. This one lets it call a function: `lines | map("apply", reword)`.
        apply=lambda value, function: function(value),
    )
    return environment


def require_reportable(outcome: Outcome) -> None:
    """Raise `InputError` if an outcome is the public copy, was edited, or is not feasible."""
    require_organisers_copy(outcome)
    fault = next(feasibility_violations(outcome), None)
    if fault is not None:
        raise InputError(f"outcome: it is not feasible, so it cannot be reported. {fault} Make it again.")
