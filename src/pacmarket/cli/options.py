"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

OutcomeFile = Annotated[Path, Argument(metavar="OUTCOME", help="An outcome.json written by learn.")]
PlayersFile = Annotated[
    Path, Option(metavar="FILE", help="Columns: player,budget[,max_goods][,top_value_floor].")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed and input give the same result.")]
Delta = Annotated[float, Option(metavar="P", help="The probability with which a bound may fail.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if more than one fits.")]
PlayersSheet = Annotated[str | None, Option(metavar="NAME", help="Likewise for the players.")]
GoodsSheet = Annotated[str | None, Option(metavar="NAME", help="Likewise for the goods.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="For text that is not Unicode, such as cp1250.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="point or comma, for numbers like 1,234.")]
BundleSeparator = Annotated[
    str | None, Option(metavar="MARK", help="What separates a bundle's goods: ; | or ,")
]

Columns = Annotated[
    str | None,
    Option(metavar="NAMES", help="The columns of a ratings file with no header, as in rating,good,player."),
]
DISTRIBUTIONS = "size:5, size:1-10, product:0.5 or skewed:5"
