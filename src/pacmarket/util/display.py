"""How results show themselves in a terminal or a notebook.

`report/` registers the wording, so that the model need not import it.
"""

from functools import singledispatch


@singledispatch
def as_text(result: object) -> str:
    """How a result prints."""
    return f"<{type(result).__name__}>"


@singledispatch
def as_html(result: object) -> str | None:
    """How a result shows in a notebook, if not as text."""
    return None


class Displayed:
    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)
