"""The commands that make an outcome."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.files.disk import require_writable, shown, write_files
from pacmarket.files.tables.options import ReadOptions


@shared.reads()
@shared.takes_defaults
def allocate(
    answers: shared.AnswerFiles,
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    out: shared.OutcomeOut = Path("outcome.json"),
    aim: shared.AimName = "wanted",
    min_choices: shared.MinChoices = 0,
    worst_rank: shared.WorstRank = None,
    scale: shared.Scale = None,
    ranks: shared.Ranks = None,
    blank: shared.Blank = "unwanted",
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Allocate by people's ratings, rankings or rough values."""
    require_writable(out, [*answers, players, goods, pools, defaults.get("rules")])

    def solve() -> "pm.Outcome":
        from pacmarket.files.answers import convention_of
        from pacmarket.files.requests import read_request

        convention = convention_of(scale, ranks, blank, reading)
        market, given, _ = read_request(answers, players, goods, pools, defaults, convention, reading)
        return pm.allocate(market, given, seed, aim, min_choices=min_choices, worst_rank=worst_rank)

    _save(solve, out, as_json)


@shared.reads()
@shared.takes_defaults
def aims(
    answers: shared.AnswerFiles,
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    min_choices: shared.MinChoices = 0,
    worst_rank: shared.WorstRank = None,
    scale: shared.Scale = None,
    ranks: shared.Ranks = None,
    blank: shared.Blank = "unwanted",
    seed: shared.Seed = 0,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Compare the aims, and taking turns, on the same answers."""

    def compare() -> str:
        from pacmarket.files.answers import convention_of
        from pacmarket.files.requests import read_request
        from pacmarket.report.aims import ANNOUNCE_FIRST, rows_of

        convention = convention_of(scale, ranks, blank, reading)
        market, given, _ = read_request(answers, players, goods, pools, defaults, convention, reading)
        compared = pm.aims(market, given, seed, min_choices=min_choices, worst_rank=worst_rank)
        if as_json:
            return json.dumps({"aims": rows_of(compared), "warning": ANNOUNCE_FIRST})
        return str(compared)

    print(compute(compare))


@shared.reads()
def learn(
    samples: Annotated[
        list[Path],
        Argument(metavar="SAMPLES...", help="Columns: player,bundle,value; or bundle and one per player."),
    ],
    players: Annotated[
        Path, Option(metavar="FILE", help="Columns: player[,budget][,max_goods][,top_value_floor].")
    ],
    out: shared.OutcomeOut = Path("outcome.json"),
    goods: Annotated[
        Path | None,
        Option(metavar="FILE", help="Columns: good[,copies][,groups]. Default: those in the samples."),
    ] = None,
    valuation: Annotated[
        str,
        Option(
            metavar="V",
            help="Your assumption: unit-demand, single-minded, additive, submodular, subadditive or monotone.",
        ),
    ] = "monotone",
    method: Annotated[
        str, Option(metavar="M", help="certified, or the paper's direct or indirect.")
    ] = "certified",
    seed: shared.Seed = 0,
    noise: Annotated[float, Option(metavar="E", help="How far each answer may be from the truth.")] = 0.0,
    holdout: Annotated[
        float | None, Option(metavar="SHARE", help="Keep this share of the samples back, to bound the loss.")
    ] = None,
    delta: shared.Delta = 0.05,
    as_json: shared.Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Learn an outcome from exact samples, with the paper's guarantee."""
    require_writable(out, [*samples, players, goods])

    def solve() -> "pm.Outcome":
        market, answers, floors = pm.read_input(samples, players, goods, reading)
        return pm.learn(
            market,
            answers,
            valuation,
            method,
            seed,
            top_value_floor=floors,
            noise=noise,
            holdout=holdout,
            delta=delta,
        )

    _save(solve, out, as_json)


def _save(solve: Callable[[], "pm.Outcome"], out: Path, as_json: bool) -> None:
    def work() -> tuple[str, bytes]:
        from pacmarket.files.stored.outcomes import outcome_json

        content = outcome_json(outcome := solve())
        return json.dumps(json.loads(content)) if as_json else f"{outcome}\n\nWrote {shown(out)}", content

    text, content = compute(work)
    write_files({out: content})
    print(text)
