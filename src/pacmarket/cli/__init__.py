"""The command: arguments in, one library call, text out. Each command imports the library when it runs."""

from collections.abc import Callable
from typing import Annotated

import typer

import pacmarket
from pacmarket.cli import asking, demo, inspecting, outcomes, researcher, serving, solving, terminal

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
_COMMANDS: tuple[Callable[..., None], ...] = (
    demo.demo,
    inspecting.inspect,
    solving.allocate,
    solving.aims,
    solving.amend,
    solving.learn,
    outcomes.check,
    outcomes.explain,
    outcomes.report,
    outcomes.publish,
    asking.survey,
    asking.ask,
    serving.serve,
    researcher.bound,
    researcher.simulate,
    researcher.experiment,
)
for _command in _COMMANDS:
    app.command(short_help=_command.__doc__)(terminal.guarded(_command))


def _version(wanted: bool) -> None:
    if wanted:
        print(f"pacmarket {pacmarket.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """The `pacmarket` command."""
    terminal.reserve_standard_output()
    app(prog_name="pacmarket")
