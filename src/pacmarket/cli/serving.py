"""The command that runs a questionnaire in a browser."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pacmarket.cli import options as shared
from pacmarket.cli.terminal import note
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.util.errors import InputError


@shared.reads("sheet")
@shared.takes_defaults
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
    reading: ReadOptions,
) -> None:
    """Collect answers and hand out results in a browser."""
    try:
        from pacmarket.web import server, store, terms
    except ModuleNotFoundError as error:
        raise InputError(
            f"serve: {error.name} is not installed. Install pacmarket with its extra, as in pip install '.[web]'."
        ) from None
    from pacmarket.io.answers.scale import Scale
    from pacmarket.io.markets.reading import market_of, read_goods, read_players, read_pools
    from pacmarket.model.aims import Aim

    if url is not None and not url.startswith(("http://", "https://")):
        raise InputError("url: this is no web address. Give one like https://example.org/choices.")
    setup = None
    if goods and players:
        Scale.parse(scale := scale or "0-5")
        things = read_goods(goods, reading, allocating=True, copies=defaults.get("copies"))
        market = market_of(
            read_players(players, reading, allocating=True),
            things,
            read_pools(pools, reading),
            defaults,
            reading,
        )
        paths = {"goods": goods, "players": players, "pools": pools, "rules": defaults.get("rules")}
        files = {
            kind: terms.upload(kind, path.name, path.read_bytes()) for kind, path in paths.items() if path
        }
        chosen = terms.Terms(
            scale=scale,
            never=never,
            aim=Aim.from_arguments(aim, min_choices).name,
            min_choices=min_choices,
            limits={name: given for name, given in defaults.items() if name != "rules" and given is not None},
            reading={name: given for name, given in vars(reading).items() if given and name != "layout"},
        )
        setup = store.Setup(market, chosen, files)
    elif goods or players or pools or scale or defaults:
        raise InputError(
            "serve: a new questionnaire needs both --goods and --players. To carry on, give the folder alone."
        )
    if host not in ("127.0.0.1", "localhost", "::1"):
        note(
            "Warning: other machines can reach this server, and without a TLS proxy the links travel unencrypted."
        )
    server.serve(folder, setup, title, host, port, url, lambda line: print(line, flush=True))
