"""The subcommand `serve`, which runs a questionnaire in a browser.

A questionnaire lives in a folder. Given `--goods` and `--players`, a new one starts from those files and is open at
once. Given the folder alone, an existing one carries on, or a new one is set up in the browser.

The subcommand's docstring is its text in `--help`. The library is imported inside functions, so `--help` is quick.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.option_groups import with_market_defaults, with_read_options
from pacmarket.cli.terminal import note
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.util.errors import InputError

_DEFAULT_SCALE = "0-5"
# A server that listens on one of these can be reached only from its own machine.
_LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")


@with_read_options(without=["sheet"])
@with_market_defaults
def serve(
    folder: Annotated[
        Path,
        Argument(
            metavar="FOLDER",
            help="Where the answers are kept. Give it alone to set up in a browser, or to carry on.",
        ),
    ],
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    scale: shared.Scale = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The pages' heading.")] = None,
    aim: shared.AimName = DEFAULT_AIM,
    min_choices: shared.MinChoices = 0,
    never: Annotated[bool, Option(help="Whether players may mark a good `never`.")] = True,
    port: Annotated[int, Option(metavar="N", help="0 takes any that is free.")] = 8000,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Where to listen. By default, on this machine alone.")
    ] = "127.0.0.1",
    url: Annotated[
        str | None, Option(metavar="ADDRESS", help="How links start, if people come through a proxy.")
    ] = None,
    *,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> None:
    """Collect answers and hand out results in a browser."""
    try:
        from pacmarket.web import server
    except ModuleNotFoundError as error:
        raise InputError(
            f"serve: {error.name} is not installed. Install pacmarket with its extra, as in pip install '.[web]'."
        ) from None
    from pacmarket.io.answers.scale import Scale
    from pacmarket.model.aims import Aim
    from pacmarket.web.storage.store import Setup
    from pacmarket.web.terms import Terms
    from pacmarket.web.uploads import Upload

    if url is not None and not url.startswith(("http://", "https://")):
        raise InputError("url: this is no web address. Give one like https://example.org/choices.")
    setup = None
    if goods and players:
        scale = scale or _DEFAULT_SCALE
        Scale.parse(scale)  # This refuses a bad scale before anything is stored.
        market = _read_market(players, goods, pools, defaults, read_options)
        # The questionnaire keeps the files, and how they were read, so that the organiser can edit them later.
        paths = {"goods": goods, "players": players, "pools": pools, "rules": defaults.get("rules")}
        files = {
            kind: Upload.from_file(kind, path.name, path.read_bytes()) for kind, path in paths.items() if path
        }
        terms = Terms(
            scale=scale,
            never=never,
            aim=Aim.from_arguments(aim, min_choices).name,
            min_choices=min_choices,
            limits={name: limit for name, limit in defaults.items() if name != "rules"},
            # A layout is the path of a file on this machine, which cannot be stored with the others.
            reading={name: value for name, value in vars(read_options).items() if value and name != "layout"},
        )
        setup = Setup(market, terms, files)
    elif goods or players or pools or scale or defaults:
        raise InputError(
            "serve: a new questionnaire needs both --goods and --players. To carry on, give the folder alone."
        )
    if host not in _LOOPBACK_HOSTS:
        note(
            "Warning: other machines can reach this server, and without a TLS proxy the links travel unencrypted."
        )
    server.serve(folder, setup, title, host, port, url, announce=lambda line: print(line, flush=True))


def _read_market(
    players_file: Path,
    goods_file: Path,
    pools_file: Path | None,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> "pm.Market":
    """Read the market as `allocate` does. `defaults` has the file of rules and the default limits."""
    from pacmarket.io.markets.assembly import market_of
    from pacmarket.io.markets.goods_table import read_goods
    from pacmarket.io.markets.players_table import read_players
    from pacmarket.io.markets.pools_table import read_pools

    goods = read_goods(goods_file, read_options, allocating=True, copies=defaults.get("copies"))
    players = read_players(players_file, read_options, allocating=True)
    return market_of(players, goods, read_pools(pools_file, read_options), defaults, read_options)
