"""Whole sets of options that several subcommands take, each of which arrives as one argument.

Typer makes one option from each parameter of a function. Many subcommands take the same dozen options on how to read
files, and should not each have to list them. So a subcommand declares a single parameter, and a decorator from here
shows it to Typer as the separate options::

    @with_read_options()
    def inspect(..., *, read_options: ReadOptions) -> None:
"""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pacmarket.cli.shared_options import RulesFile
from pacmarket.io.tables.options import ReadOptions

Command = Callable[..., None]

# How to read files that could be read in more than one way. Each is an argument of `ReadOptions`.
_READ_OPTIONS = {
    "sheet": Annotated[
        str | None, Option(metavar="NAME", help="The workbook's sheet, if more than one fits.")
    ],
    "players_sheet": Annotated[str | None, Option(metavar="NAME", help="The players' sheet in a workbook.")],
    "goods_sheet": Annotated[str | None, Option(metavar="NAME", help="The goods' sheet in a workbook.")],
    "good_name": Annotated[
        str | None,
        Option(metavar="COLUMNS", help="The columns that make up a good's name: 'Subject Catalog-Section'."),
    ],
    "ignore": Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A column to leave out. Repeatable.")
    ],
    "column": Annotated[
        list[str] | None,
        Option(
            metavar="HEADER=ROLE", help="A column's role, by its header, position or pattern. Repeatable."
        ),
    ],
    "layout": Annotated[
        Path | None, Option(metavar="FILE", help="A layout that `pacmarket inspect --out` wrote.")
    ],
    "header_row": Annotated[
        int | None, Option(metavar="N", min=0, help="The answers' header row; 0 if they have none.")
    ],
    "encoding": Annotated[
        str | None, Option(metavar="NAME", help="For text that is not Unicode, such as cp1250.")
    ],
    "decimal": Annotated[str | None, Option(metavar="MARK", help="point or comma, for numbers like 1,234.")],
    "bundle_separator": Annotated[
        str | None, Option(metavar="MARK", help="What separates a bundle's goods: ; | or ,")
    ],
}
# Those of them that are of no use to a subcommand that reads no file of players or goods.
MARKET_FILE_OPTIONS = ("players_sheet", "goods_sheet", "good_name")

# The file of rules, and the limits that hold wherever the files of players and goods give none.
_MARKET_DEFAULTS = {
    "rules": RulesFile,
    "copies": Annotated[
        int | None, Option(metavar="N", help="Copies of each good, where no file says. Default: 1.")
    ],
    "min_copies": Annotated[
        int | None, Option(metavar="N", help="Likewise, the fewest players that a good needs.")
    ],
    "max_goods": Annotated[
        int | None, Option(metavar="N", help="Likewise, the most goods for a player. Default: any.")
    ],
    "min_goods": Annotated[int | None, Option(metavar="N", help="Likewise, the fewest.")],
    "max_credits": Annotated[
        float | None, Option(metavar="C", help="Likewise, the most credits for a player.")
    ],
    "min_credits": Annotated[float | None, Option(metavar="C", help="Likewise, the fewest.")],
}


def with_read_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Return a decorator that gives a subcommand the options on how to read files, apart from those named.

    The subcommand gets them as a `ReadOptions`, in its parameter `read_options`.
    """
    options = {name: option for name, option in _READ_OPTIONS.items() if name not in without}
    return lambda command: _expand_parameter(command, "read_options", options, ReadOptions)


def with_market_defaults(command: Command) -> Command:
    """Give a subcommand `--rules`, and the default limits such as `--max-goods`.

    The subcommand gets those that the user gave as a dict, in its parameter `defaults`.
    """
    return _expand_parameter(command, "defaults", _MARKET_DEFAULTS, dict)


def _expand_parameter(
    command: Command, parameter_name: str, options: dict[str, Any], combine: Callable[..., Any]
) -> Command:
    """Return a version of a subcommand that takes several options in place of one of its parameters.

    Args:
        command: The subcommand's function.
        parameter_name: The parameter to replace.
        options: The annotation of each option, by its name. Every one defaults to None.
        combine: Makes the parameter's value. It gets the options that the user gave, as keyword arguments.
    """

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        option_values = {name: arguments.pop(name) for name in options}
        given_options = {name: value for name, value in option_values.items() if value is not None}
        arguments[parameter_name] = combine(**given_options)
        command(**arguments)

    # Typer reads the signature and the annotations, so both must show the new parameters.
    signature = inspect.signature(command)
    parameters = [
        parameter for parameter in signature.parameters.values() if parameter.name != parameter_name
    ]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in options.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
