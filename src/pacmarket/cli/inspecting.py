"""The subcommand `inspect`, which shows how files of answers are read, before anything is allocated.

It prints the *role* that each column was given, such as the player's name or a first choice. With `--out` it saves
those roles as a *layout*, a file that the organiser can correct and give to other subcommands.

The subcommand's docstring is its text in `--help`. The library is imported inside functions, so `--help` is quick.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pacmarket.cli import shared_options as shared
from pacmarket.cli.option_groups import with_market_defaults, with_read_options
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError


@with_read_options()
@with_market_defaults
def inspect(
    answers: shared.AnswerFiles,
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the layout, to edit and give to --layout.")
    ] = None,
    scale: shared.Scale = None,
    ranks: shared.Ranks = None,
    blank: shared.Blank = "unwanted",
    *,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> None:
    """Show how each column of the answers is understood."""
    from pacmarket.io.answers.read_answers import convention_of
    from pacmarket.io.formats.layout_file import layouts_toml
    from pacmarket.io.requests import read_request
    from pacmarket.report.organiser.inspection import inspection

    if out is not None:
        require_writable(out, [*answers, players, goods, pools, defaults.get("rules")])
    convention = convention_of(scale, ranks, blank, read_options)
    request = read_request(answers, players, goods, pools, defaults, convention, read_options)
    # These name the columns that seem to state a rule, but are not applied.
    for sentence in request.market.provenance.unread_rules:
        print(sentence)
    print(inspection(request.parts))
    print("\nTo give a column another role, add --column HEADER=ROLE.")
    if out is not None:
        layouts = request.answers.convention.layouts
        if not layouts:
            raise InputError("out: these answers are no table, so they need no layout. Leave --out out.")
        write_files({out: layouts_toml(layouts)})
        print(f"Wrote {shown(out)}")
