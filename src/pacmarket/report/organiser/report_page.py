"""`write_report`: the organiser's report on an outcome, as one HTML file that needs no network.

It shows who gets what, the prices and the guarantee, and may explain each player's result. The outcome's *view*
supplies the template, and whatever else differs between the outcomes of `learn` and of `allocate`.
"""

from pathlib import Path

from pacmarket.io.disk import PathLike, write_files
from pacmarket.model.outcome import Outcome
from pacmarket.report.price_rows import price_rows
from pacmarket.report.rendering import DEFAULT_TITLE, require_reportable
from pacmarket.report.views import view_of

# Both the report and the command that writes it give this warning.
ORGANISERS_COPY = (
    "This is the organiser's copy. It gives away what named people answered, so do not pass it on. "
    "For pages to share, use `pacmarket publish`."
)


def write_report(
    outcome: Outcome, path: PathLike, *, title: str = DEFAULT_TITLE, explanations: bool = True
) -> None:
    """Write the organiser's report, as one HTML file.

    Even without the explanations, it gives away what players answered. For pages to share, use `publish`.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        path: The file to write.
        title: The page's heading.
        explanations: Whether to explain each player's result.

    Raises:
        InputError: The outcome is the public copy, was edited, or is not feasible.
        OutputError: The file cannot be written.
    """
    write_files({Path(path): report_html(outcome, title, explanations)})


def report_html(outcome: Outcome, title: str, explanations: bool) -> bytes:
    """Return the content of the file that `write_report` writes."""
    require_reportable(outcome)
    view = view_of(outcome)
    return view.render(
        view.report_template,
        title=title,
        notice=ORGANISERS_COPY.replace("`", ""),
        goods=price_rows(outcome),
        # The table of who gets what is made from the explanations, even if they are not shown.
        explanations=list(view.explain_all(range(outcome.market.n_players))),
        show_explanations=explanations,
        **view.guarantee_parts(),
        **view.report_parts(),
    )
