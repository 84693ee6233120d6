"""The entry point of the `pacmarket` command: the Typer application, with all its subcommands.

Typer makes each subcommand's options from the annotations of its function, and its help from the docstring.
"""

from collections.abc import Callable
from typing import Annotated

import typer

import pacmarket
from pacmarket.cli import (
    asking,
    demo,
    inspecting,
    reporting,
    sample_bounds,
    serving,
    simulating,
    solving,
    verifying,
)
from pacmarket.cli.exit_status import with_exit_status
from pacmarket.cli.terminal import reserve_standard_output

app = typer.Typer(
    name="pacmarket",
    help="Divide indivisible goods by token prices, from ratings, rankings or samples, with a checked guarantee.",
    epilog="Exit status: 0 done, 1 check found violations, 2 bad input, 3 pacmarket or a solver failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# In the order in which `--help` lists them.
_COMMANDS: tuple[Callable[..., None], ...] = (
    demo.demo,
    inspecting.inspect,
    solving.allocate,
    solving.aims,
    solving.amend,
    solving.learn,
    verifying.check,
    reporting.explain,
    reporting.report,
    reporting.publish,
    asking.survey,
    asking.ask,
    serving.serve,
    sample_bounds.bound,
    simulating.simulate,
    simulating.experiment,
)
for _command in _COMMANDS:
    # Without `short_help`, the list of subcommands would cut each docstring short.
    app.command(short_help=_command.__doc__)(with_exit_status(_command))


def _print_version_and_exit(is_requested: bool) -> None:
    """Handle `--version`. Typer calls this whether or not the flag is given."""
    if is_requested:
        print(f"pacmarket {pacmarket.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version_and_exit, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # This function only declares the options that come before a subcommand.
    pass


def main() -> None:
    """Run the `pacmarket` command with the arguments of this process."""
    reserve_standard_output()
    app(prog_name="pacmarket")
