"""A Sphinx extension that writes the reference of the `pacmarket` command from the command itself.

The page holds a comment as a marker. Before Sphinx parses the page, the marker is replaced by Markdown with a
section for each subcommand, so the manual always says what `--help` says.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer.main
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from pacmarket.cli.entry_point import app as typer_app

PAGE = "reference/command"
MARKER = "<!-- The built manual lists every command's arguments and options here. -->"


def escape(text: str) -> str:
    """Return help text as one line of Markdown, in which flags are code and other marks are only text."""
    pieces = " ".join(text.split()).split("`")
    # The pieces at odd positions lie between backticks, and are code already.
    for position in range(0, len(pieces), 2):
        plain = re.sub(r"([\\*_\[\]<>])", r"\\\1", pieces[position])
        pieces[position] = re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", plain)
    return "`".join(pieces)


def is_argument(parameter: Any) -> bool:
    """Return whether a parameter is given by position, and not by a flag."""
    return bool(parameter.param_type_name == "argument")


def spelling(parameter: Any) -> str:
    """Return a parameter as it is typed, such as `--out FILE` or `--rerun / --no-rerun`."""
    placeholder = str(parameter.metavar or parameter.name.upper())
    if is_argument(parameter):
        return placeholder
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return flags
    return f"{flags} {placeholder}"


def default_note(parameter: Any) -> str:
    """Return a sentence that says whether a parameter is required, or else what its default is."""
    if parameter.required:
        return "Required."
    if parameter.default is None or not parameter.show_default:
        return ""
    if parameter.secondary_opts:
        flags = parameter.opts if parameter.default else parameter.secondary_opts
        return f"Default: `{flags[0]}`."
    if parameter.default is False:
        return ""
    return f"Default: `{parameter.default}`."


def command_blocks(name: str, command: Any) -> Iterator[str]:
    """Yield the blocks of Markdown that describe one subcommand."""
    parameters = [parameter for parameter in command.params if not parameter.hidden]
    arguments = [spelling(parameter) for parameter in parameters if is_argument(parameter)]
    yield f"### pacmarket {name}"
    # As in `--help`, whatever follows a form feed in the docstring is for programmers only.
    description = inspect.cleandoc(command.help or "").partition("\f")[0]
    yield from map(escape, description.split("\n\n"))
    yield f"```text\n{' '.join(['pacmarket', name, *arguments, '[OPTIONS]'])}\n```"
    for parameter in parameters:
        yield f"`{spelling(parameter)}`\n: {escape(parameter.help or '')} {default_note(parameter)}"


def insert_commands(app: Sphinx, page: str, source: list[str]) -> None:
    """Replace the marker in the command's page. Sphinx passes the page's text as a list of one string."""
    if page != PAGE:
        return
    if MARKER not in source[0]:
        raise ExtensionError(f"{PAGE}.md has lost its marker: {MARKER}")
    group: Any = typer.main.get_command(typer_app)
    blocks = [block for name, command in group.commands.items() for block in command_blocks(name, command)]
    source[0] = source[0].replace(MARKER, "\n\n".join(blocks))


def always_outdated(*_: Any) -> list[str]:
    """Have the page read again in every build, since Sphinx cannot see that the command has changed."""
    return [PAGE]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", insert_commands)
    app.connect("env-get-outdated", always_outdated)
    return {"parallel_read_safe": True}
