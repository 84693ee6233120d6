"""The commands that make an outcome."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted


@shared.reads()
@shared.takes_defaults
def allocate(
    answers: shared.AnswerFiles,
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    out: shared.OutcomeOut = Path("outcome.json"),
    aim: shared.AimName = DEFAULT_AIM,
    min_choices: shared.MinChoices = 0,
    worst_rank: shared.WorstRank = None,
    scale: shared.Scale = None,
    ranks: shared.Ranks = None,
    blank: shared.Blank = "unwanted",
    seed: shared.Seed = 0,
    words: shared.Words = None,
    language: shared.Language = None,
    after: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The last round's outcome. Among equal budgets, who did worst comes first."
        ),
    ] = None,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Allocate by people's ratings, rankings or rough values."""
    require_writable(out, [*answers, players, goods, pools, defaults.get("rules"), after])

    def solve() -> "pm.Outcome":
        from pacmarket.io.answers.read_answers import convention_of
        from pacmarket.io.requests import read_request

        convention = convention_of(scale, ranks, blank, reading)
        market, given, _ = read_request(answers, players, goods, pools, defaults, convention, reading)
        last = None if after is None else pm.load_outcome(after)
        return pm.allocate(
            market,
            given,
            seed,
            aim,
            min_choices=min_choices,
            worst_rank=worst_rank,
            after=last,
            words=words,
            language=language,
        )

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
        from pacmarket.io.answers.read_answers import convention_of
        from pacmarket.io.requests import read_request
        from pacmarket.report.organiser.aims_table import ANNOUNCE_FIRST, rows_of

        convention = convention_of(scale, ranks, blank, reading)
        market, given, _ = read_request(answers, players, goods, pools, defaults, convention, reading)
        compared = pm.aims(market, given, seed, min_choices=min_choices, worst_rank=worst_rank)
        if as_json:
            return json.dumps({"aims": rows_of(compared), "warning": ANNOUNCE_FIRST})
        return str(compared)

    print(compute(compare))


@shared.reads()
def amend(
    outcome: shared.OutcomeFile,
    answers: shared.AnswerFiles,
    goods: shared.GoodsFile = None,
    players: shared.PlayersFile = None,
    pools: shared.PoolsFile = None,
    rules: shared.RulesFile = None,
    leave: Annotated[
        list[str] | None, Option(metavar="NAME", help="A player who left. Repeat for more.")
    ] = None,
    place: Annotated[list[str] | None, Option(metavar="NAME=GOOD", help="Place a player by hand.")] = None,
    copies: Annotated[
        list[str] | None, Option(metavar="GOOD=N", help="A good's new number of copies.")
    ] = None,
    cancel: Annotated[list[str] | None, Option(metavar="GOOD", help="A good that does not run.")] = None,
    swaps: Annotated[bool, Option("--swaps", help="Also make exchanges that hurt nobody.")] = False,
    out: shared.OutcomeOut = Path("amended.json"),
    as_json: shared.Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Change a published outcome, and take nothing from anybody."""
    require_writable(out, [outcome, *answers, players, goods, pools, rules])
    placed = [_pair(given, "place", "NAME=GOOD") for given in place or ()]
    supply: dict[str, Any] = dict.fromkeys(cancel or (), 0)
    for given in copies or ():
        good, count = _pair(given, "copies", "GOOD=N")
        supply[good] = int(count) if count.isdecimal() else count

    def solve() -> "pm.Outcome":
        from pacmarket.io.requests import read_changes
        from pacmarket.model.outcome import require_allocated

        parent = require_allocated(pm.load_outcome(outcome), shown(outcome))
        files = {"players": players, "goods": goods, "pools": pools, "rules": rules}
        market, given = read_changes(parent, answers, files, reading)
        return pm.amend(parent, given, market, leave=leave or (), place=placed, copies=supply, swaps=swaps)

    _save(solve, out, as_json)


def _pair(given: str, flag: str, form: str) -> tuple[str, str]:
    first, _, second = given.partition("=")
    if not first.strip() or not second.strip():
        raise InputError(f"{flag}: {quoted(given)} cannot be used. Write it as {form}.")
    return first.strip(), second.strip()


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
        from pacmarket.io.formats.outcomes import outcome_json

        content = outcome_json(outcome := solve())
        return json.dumps(json.loads(content)) if as_json else f"{outcome}\n\nWrote {shown(out)}", content

    text, content = compute(work)
    write_files({out: content})
    print(text)
