"""Sphinx's settings for the manual. `make docs` builds it into build/docs, without network access."""

import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import pacmarket

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "pacmarket"
release = pacmarket.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "command_reference",
]

# Headings get the anchors that GitHub gives them, so that one link works in both places.
myst_heading_anchors = 3
myst_enable_extensions = ["deflist"]
# Convert dashes only. Quotation marks stay straight, since help texts use them to show what to type.
smartquotes_action = "D"
highlight_language = "text"

# In a docstring, single backticks mark code, as they do in Markdown.
default_role = "code"
napoleon_numpy_docstring = False
# An `Attributes:` section becomes a plain list, which cannot clash with a member that has its own docstring.
napoleon_use_ivar = True
# The annotations name internal aliases and NumPy's private types, which would only distract a reader.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pacmarket {release}"
html_show_copyright = False
html_copy_source = False

# The copy button takes the commands of a console block, and leaves out the prompts and the output.
copybutton_prompt_text = "$ "
copybutton_line_continuation_character = "\\"


def keep_colons_in_properties(
    app: Sphinx, kind: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    """Stop napoleon from taking the words before a colon in a property's docstring for its type.

    A leading colon declares an empty type, so the whole first line is then read as the description.
    """
    if kind in ("property", "attribute") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> None:
    """Register the hook above. Its priority is below the default of 500, so it runs before napoleon's."""
    app.connect("autodoc-process-docstring", keep_colons_in_properties, priority=400)
