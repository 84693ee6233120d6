"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import AIMS

OutcomeFile = Annotated[
    Path, Argument(metavar="OUTCOME", help="An outcome.json written by allocate or learn.")
]
OutcomeOut = Annotated[Path, Option(metavar="FILE", help="Where to write the outcome.")]
PlayersFile = Annotated[
    Path | None, Option(metavar="FILE", help="Columns: player, and any of budget, max_goods and the rules.")
]
GoodsFile = Annotated[
    Path | None, Option(metavar="FILE", help="Columns: good, and any of copies, groups and the rules.")
]
PoolsFile = Annotated[Path | None, Option(metavar="FILE", help="Columns: pool,copies.")]
RulesFile = Annotated[
    Path | None, Option(metavar="FILE", help="Columns: rule,players,goods,per,min,max,within_days.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed and input give the same result.")]
Delta = Annotated[float, Option(metavar="P", help="The probability with which a bound may fail.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Force = Annotated[bool, Option("--force", help="Replace the file, with any answers in it.")]
Title = Annotated[str, Option(metavar="TEXT", help="The page's heading.")]
Scale = Annotated[
    str | None,
    Option(metavar="STEPS", help="From worst to best: 1-7, or no,maybe,yes. The lowest is not wanted."),
]
Columns = Annotated[
    str | None,
    Option(metavar="NAMES", help="The columns of a ratings file with no header, as in rating,good,player."),
]
AnswerFiles = Annotated[
    list[Path],
    Argument(
        metavar="ANSWERS...", help="Files or folders of ratings, rankings, bundle values or comparisons."
    ),
]
Ranks = Annotated[
    bool | None,
    Option(
        "--ranks/--ratings", help="What numbers or lists are, where they could be either.", show_default=False
    ),
]
Blank = Annotated[str, Option(metavar="MEANING", help="What a blank means: unwanted, unknown or never.")]
Words = Annotated[
    str | None,
    Option(metavar="A,B,C", help="What to call a player, a good and a copy: pupil,workshop,place."),
]
Language = Annotated[str | None, Option(metavar="CODE", help="Of the players' pages: en, de, fr or es.")]
*_OTHER_AIMS, _LAST_AIM = AIMS
AimName = Annotated[
    str,
    Option("--aim", metavar="AIM", help=f"{', '.join(_OTHER_AIMS)} or {_LAST_AIM}. Announce it beforehand."),
]
MinChoices = Annotated[
    int, Option(metavar="N", help="A shorter list earns no protection from unwanted goods.")
]
WorstRank = Annotated[
    int | None, Option(metavar="N", help="Nobody gets a later choice than this, or nothing.")
]
DISTRIBUTIONS = "size:5, size:1-10, product:0.5 or skewed:5"

_READING = {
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
_DEFAULTS = {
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
Command = Callable[..., None]


def _group(
    parameter: str, options: dict[str, Any], build: Callable[..., Any]
) -> Callable[[Command], Command]:
    """Show a command's `parameter` as several options."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            values = {name: value for name in options if (value := given.pop(name)) is not None}
            command(**given, **{parameter: build(**values)})

        signature = inspect.signature(command)
        kind = inspect.Parameter.KEYWORD_ONLY
        kept = [own for own in signature.parameters.values() if own.name != parameter]
        added = [
            inspect.Parameter(name, kind, default=None, annotation=option) for name, option in options.items()
        ]
        run.__signature__ = signature.replace(parameters=kept + added)  # type: ignore[attr-defined]
        run.__annotations__ = {own.name: own.annotation for own in kept + added}
        return run

    return decorate


def reads(*without: str) -> Callable[[Command], Command]:
    """Gives the command's `reading`."""
    return _group(
        "reading", {name: option for name, option in _READING.items() if name not in without}, ReadOptions
    )


NO_MARKET = ("players_sheet", "goods_sheet", "good_name")
takes_defaults = _group("defaults", _DEFAULTS, dict)
