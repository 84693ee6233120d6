"""The subcommands that work out who gets what.

`allocate` does it from people's ratings or rankings, and `learn` from exact values of sampled bundles. `amend` adjusts
an outcome to later changes. Each writes an outcome file. `aims` only prints how the possible aims of an allocation
would compare.

A subcommand's docstring is its text in `--help`. The library is imported inside functions, so that `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.option_groups import with_market_defaults, with_read_options
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.util.progress import progress_part


@with_read_options()
@with_market_defaults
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
            metavar="FILE",
            help="The last round's outcome. Who did worst comes first, and it counts toward rest and runs.",
        ),
    ] = None,
    swaps: shared.Swaps = False,
    allow_gaps: shared.AllowGaps = False,
    effort: shared.Effort = 1,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> None:
    """Allocate by people's ratings, rankings or rough values."""
    require_writable(out, [*answers, players, goods, pools, defaults.get("rules"), after])

    def solve() -> "pm.Outcome":
        from pacmarket.io.answers.read_answers import convention_of
        from pacmarket.io.requests import read_request

        convention = convention_of(scale, ranks, blank, read_options)
        with progress_part(0.0, 0.0):
            request = read_request(answers, players, goods, pools, defaults, convention, read_options)
        previous_outcome = None if after is None else pm.load_outcome(after)
        return pm.allocate(
            request.market,
            request.answers,
            seed,
            aim,
            min_choices=min_choices,
            worst_rank=worst_rank,
            after=previous_outcome,
            words=words,
            language=language,
            effort=effort,
            allow_gaps=allow_gaps,
            swaps=swaps,
        )

    _solve_and_save(solve, out, as_json=as_json)


@with_read_options()
@with_market_defaults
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
    allow_gaps: shared.AllowGaps = False,
    effort: shared.Effort = 1,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> None:
    """Compare the aims, and taking turns, on the same answers."""

    def compare() -> str:
        from pacmarket.io.answers.read_answers import convention_of
        from pacmarket.io.requests import read_request
        from pacmarket.report.organiser.aims_table import ANNOUNCE_FIRST, rows_of

        convention = convention_of(scale, ranks, blank, read_options)
        with progress_part(0.0, 0.0):
            request = read_request(answers, players, goods, pools, defaults, convention, read_options)
        comparison = pm.aims(
            request.market,
            request.answers,
            seed,
            min_choices=min_choices,
            worst_rank=worst_rank,
            effort=effort,
            allow_gaps=allow_gaps,
        )
        if as_json:
            return json.dumps({"aims": rows_of(comparison), "warning": ANNOUNCE_FIRST})
        return str(comparison)

    print(compute(compare))


@with_read_options()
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
    rejoin: Annotated[
        list[str] | None, Option(metavar="NAME", help="A player who left, and is back.")
    ] = None,
    place: Annotated[list[str] | None, Option(metavar="NAME=GOOD", help="Place a player by hand.")] = None,
    copies: Annotated[
        list[str] | None, Option(metavar="GOOD=N", help="A good's new number of copies.")
    ] = None,
    cancel: Annotated[list[str] | None, Option(metavar="GOOD", help="A good that does not run.")] = None,
    swaps: shared.Swaps = False,
    allow_gaps: shared.AllowGaps = False,
    effort: shared.Effort = 1,
    out: shared.OutcomeOut = Path("amended.json"),
    as_json: shared.Json = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Change a published outcome, and take nothing from anybody."""
    require_writable(out, [outcome, *answers, players, goods, pools, rules])
    placements = [_split_pair(text, "place", "NAME=GOOD") for text in place or ()]
    # To cancel a good is to leave it no copies.
    new_copies: dict[str, Any] = dict.fromkeys(cancel or (), 0)
    for text in copies or ():
        good, count = _split_pair(text, "copies", "GOOD=N")
        # Text that is no count is passed on as it is, so that the library refuses it in its usual words.
        new_copies[good] = int(count) if count.isdecimal() else count

    def solve() -> "pm.Outcome":
        from pacmarket.io.rereading import read_changes
        from pacmarket.model.outcome import require_allocated

        parent = require_allocated(pm.load_outcome(outcome), shown(outcome))
        market_files = {"players": players, "goods": goods, "pools": pools, "rules": rules}
        with progress_part(0.0, 0.0):
            new_market, new_answers = read_changes(parent, answers, market_files, read_options)
        return pm.amend(
            parent,
            new_answers,
            new_market,
            leave=leave or (),
            rejoin=rejoin or (),
            place=placements,
            copies=new_copies,
            effort=effort,
            allow_gaps=allow_gaps,
            swaps=swaps,
        )

    _solve_and_save(solve, out, as_json=as_json)


def _split_pair(text: str, option: str, expected_form: str) -> tuple[str, str]:
    """Return the two sides of an option's value such as "Ada=Clay", or raise `InputError` if one is missing."""
    left, _, right = text.partition("=")
    if not left.strip() or not right.strip():
        raise InputError(f"{option}: {quoted(text)} cannot be used. Write it as {expected_form}.")
    return left.strip(), right.strip()


@with_read_options()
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
    read_options: ReadOptions,
) -> None:
    """Learn an outcome from exact samples, with the paper's guarantee."""
    require_writable(out, [*samples, players, goods])

    def solve() -> "pm.Outcome":
        market, loaded_samples, top_value_floors = pm.read_input(samples, players, goods, read_options)
        return pm.learn(
            market,
            loaded_samples,
            valuation,
            method,
            seed,
            top_value_floor=top_value_floors,
            noise=noise,
            holdout=holdout,
            delta=delta,
        )

    _solve_and_save(solve, out, as_json=as_json)


def _solve_and_save(solve: Callable[[], "pm.Outcome"], out: Path, *, as_json: bool) -> None:
    """Find an outcome and write it to `out`. Then print its summary, or the whole of it as one line of JSON."""

    def solve_and_format() -> tuple[str, bytes]:
        from pacmarket.io.formats.outcome_writing import outcome_json

        outcome = solve()
        content = outcome_json(outcome)
        if as_json:
            return json.dumps(json.loads(content)), content
        return f"{outcome}\n\nWrote {shown(out)}", content

    text, content = compute(solve_and_format)
    write_files({out: content})
    print(text)
