"""The arguments and options that several subcommands take, so that each is described in the same words everywhere.

Each is a type annotation with a Typer declaration. A subcommand uses it as in `seed: shared.Seed = 0`. Unless the
declaration names the flag, it is made from the name of that parameter.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pacmarket.model.aim_registry import AIMS

# The files to read.
OutcomeFile = Annotated[
    Path, Argument(metavar="OUTCOME", help="An outcome.json written by allocate or learn.")
]
AnswerFiles = Annotated[
    list[Path],
    Argument(
        metavar="ANSWERS...", help="Files or folders of ratings, rankings, bundle values or comparisons."
    ),
]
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

# What the answers or ratings in them mean.
Scale = Annotated[
    str | None,
    Option(metavar="STEPS", help="From worst to best: 1-7, or no,maybe,yes. The lowest is not wanted."),
]
Columns = Annotated[
    str | None,
    Option(metavar="NAMES", help="The columns of a ratings file with no header, as in rating,good,player."),
]
Ranks = Annotated[
    bool | None,
    Option(
        "--ranks/--ratings", help="What numbers or lists are, where they could be either.", show_default=False
    ),
]
Blank = Annotated[str, Option(metavar="MEANING", help="What a blank means: unwanted, unknown or never.")]

# How to find the result.
*_OTHER_AIMS, _LAST_AIM = AIMS
AimName = Annotated[
    str,
    Option("--aim", metavar="AIM", help=f"{', '.join(_OTHER_AIMS)} or {_LAST_AIM}. Announce it beforehand."),
]
MinChoices = Annotated[
    int, Option(metavar="N", help="A shorter list earns no protection from unwanted goods.")
]
Effort = Annotated[
    float, Option(metavar="N", help="Multiplies every limit on the search's work. From 0.1 to 100.")
]
AllowGaps = Annotated[
    bool,
    Option(
        "--allow-gaps", help="Leave as few places unfilled as possible if the goods' minimums cannot be met."
    ),
]
Swaps = Annotated[bool, Option("--swaps", help="Also make exchanges that hurt nobody.")]
WorstRank = Annotated[
    int | None, Option(metavar="N", help="Nobody gets a later choice than this, or nothing.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed and input give the same result.")]
Delta = Annotated[float, Option(metavar="P", help="The probability with which a bound may fail.")]

# What to write, and in which words.
OutcomeOut = Annotated[Path, Option(metavar="FILE", help="Where to write the outcome.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Force = Annotated[bool, Option("--force", help="Replace the file, with any answers in it.")]
Title = Annotated[str, Option(metavar="TEXT", help="The page's heading.")]
Words = Annotated[
    str | None,
    Option(metavar="A,B,C", help="What to call a player, a good and a copy: pupil,workshop,place."),
]
Language = Annotated[str | None, Option(metavar="CODE", help="Of the players' pages: en, de, fr or es.")]

# Examples of distributions over bundles, for the help of the options that take one.
DISTRIBUTION_EXAMPLES = "size:5, size:1-10, product:0.5 or skewed:5"
