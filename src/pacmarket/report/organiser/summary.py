"""How an `Outcome` prints: as text in a terminal, and as a table in a notebook.

Importing this module registers both. The outcome's *view* supplies the content, which differs between the outcomes of
`learn` and of `allocate`. The *public copy* of an outcome has no answers to summarise, and prints as one line.
"""

import html
from collections.abc import Iterable

from pacmarket.model.outcome import Outcome
from pacmarket.report.organiser.summary_text import mention_omitted_players
from pacmarket.report.views import view_of
from pacmarket.util.display import as_html, as_text

# A notebook shows only so many players, as pandas does with rows.
_MAX_NOTEBOOK_ROWS = 60


@as_text.register
def _outcome_as_text(outcome: Outcome) -> str:
    view = view_of(outcome)
    if outcome.published is not None:
        return f"Public outcome: {view.headline}"
    return view.summary()


@as_html.register
def _outcome_as_html(outcome: Outcome) -> str | None:
    """Return the table of players with some notes below it, or None to make the notebook show the text."""
    if outcome.published is not None:
        return None
    view = view_of(outcome)
    table = view.notebook_table(_MAX_NOTEBOOK_ROWS)
    caption = _elements("caption", [view.headline])
    header = _elements("th", table.header)
    body = "".join(f"<tr>{_elements('td', row)}</tr>" for row in table.rows)
    omitted = _elements("p", mention_omitted_players(outcome, len(table.rows)))
    notes = _elements("li", view.notebook_notes())
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{caption}'
        f"<thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>"
        f"{omitted}<ul>{notes}</ul></div>"
    )


def _elements(tag: str, texts: Iterable[str]) -> str:
    """Return an HTML element with this tag for each of the texts, which are escaped."""
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
