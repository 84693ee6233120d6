"""How results print in a terminal or a notebook.

Results such as `Outcome` are defined in low layers, but their wording lives in `report/`, which those layers may
not import. A result therefore inherits from `Displayed`, and `report/` registers a function for its class with
`@as_text.register` or `@as_html.register`.
"""

from functools import singledispatch


@singledispatch
def as_text(result: object) -> str:
    """Return the text that a result prints as. This default is used for a class that has registered none."""
    return f"<{type(result).__name__}>"


@singledispatch
def as_html(result: object) -> str | None:
    """Return the HTML that a notebook shows for a result, or None to show its text."""
    return None


class Displayed:
    """A base class that makes a result print through `as_text` and `as_html`."""

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)
