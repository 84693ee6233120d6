"""The subcommands that write a file of questions for people to fill in: `survey` at first, and `ask` to follow up.

A subcommand's docstring is its text in `--help`. The library is imported inside functions, so that `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.option_groups import MARKET_FILE_OPTIONS, with_read_options
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_blank, require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice


@with_read_options(without=["sheet"])
def survey(
    players: Annotated[Path, Option(metavar="FILE", help="Columns: player[,budget][,max_goods].")],
    goods: Annotated[Path, Option(metavar="FILE", help="Columns: good[,copies][,groups].")],
    out: Annotated[
        Path,
        Option(metavar="FILE", help="The .xlsx, .csv or .tsv to write; for ratings per player, a folder."),
    ],
    kind: Annotated[
        str, Option(metavar="K", help="bundles, for learn; or ratings of every good, for allocate.")
    ] = "bundles",
    scale: shared.Scale = None,
    samples: Annotated[int, Option(metavar="M", help="How many bundles each player is asked about.")] = 30,
    distribution: Annotated[str, Option(metavar="D", help=f"{shared.DISTRIBUTION_EXAMPLES}.")] = "size:1-3",
    per_player: Annotated[
        bool,
        Option("--per-player", help="Draw other bundles for each player; or a file of ratings for each."),
    ] = False,
    shortlists: Annotated[
        Path | None, Option(metavar="FILE", help="Columns: player,good. Ask each player only about these.")
    ] = None,
    seed: shared.Seed = 0,
    force: shared.Force = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Write a questionnaire: random bundles to value, or every good to rate."""
    require_choice("kind", kind, ("bundles", "ratings"))
    if (scale is not None and kind == "bundles") or (shortlists is not None and kind == "ratings"):
        raise InputError(
            "kind: --scale goes with --kind ratings, and --shortlists with bundles. Leave one out."
        )
    require_writable(out, [players, goods, shortlists], folder=per_player and kind == "ratings")

    def make_ratings_form() -> tuple[str, dict[Path, bytes]]:
        from pacmarket.io.formats.questionnaires import SCALE, questionnaire_tables

        market = pm.read_market(players, goods, read_options)
        steps = scale or SCALE
        files = questionnaire_tables(market, out, steps, per_player)
        return (
            f"Wrote {shown(out)}. Once it is filled in, give it to `pacmarket allocate --scale {steps}`.",
            files,
        )

    def make_bundles_form() -> tuple[str, dict[Path, bytes]]:
        from pacmarket.io.formats.questionnaires import survey_table

        market = pm.read_market(players, goods, read_options)
        goods_by_player = None
        if shortlists is not None:
            goods_by_player = pm.read_shortlists(shortlists, market, read_options)
        drawn_survey = pm.draw_survey(
            market, samples, distribution, per_player=per_player, shortlists=goods_by_player, seed=seed
        )
        advice = "Fill in what each bundle is worth, and give the file to `pacmarket learn`."
        return f"{drawn_survey}\n\nWrote {shown(out)}. {advice}", {out: survey_table(drawn_survey, out)}

    message, files = compute(make_ratings_form if kind == "ratings" else make_bundles_form)
    _write_blank_forms(files, force=force)
    print(message)


@with_read_options(without=MARKET_FILE_OPTIONS)
def ask(
    outcome: shared.OutcomeFile,
    out: Annotated[Path, Option(metavar="FILE", help="The .xlsx, .csv or .tsv to write.")],
    answers: Annotated[
        list[Path] | None, Argument(metavar="ANSWERS...", help="All the answers so far.")
    ] = None,
    kind: Annotated[
        str, Option(metavar="K", help="compare or value, to improve the outcome; spot, to bound its loss.")
    ] = "compare",
    questions: Annotated[int, Option(metavar="N", help="The most for each player.")] = 5,
    seed: shared.Seed = 0,
    force: shared.Force = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Write the next few questions for each player."""
    require_writable(out, [outcome, *(answers or ())])

    def make_form() -> tuple[str, dict[Path, bytes]]:
        from pacmarket.io.formats.questionnaires import questions_table

        loaded_outcome = pm.load_outcome(outcome)
        answers_so_far = None
        if answers and kind != "spot":
            answers_so_far = _read_answers_so_far(answers, loaded_outcome, read_options)
        new_questions = pm.ask(loaded_outcome, answers_so_far, kind, questions, seed)
        next_step = _next_step(loaded_outcome, kind)
        message = f"{new_questions}\n\nWrote {shown(out)}. Once it is filled in, give it to {next_step}."
        return message, {out: questions_table(new_questions, out)}

    message, files = compute(make_form)
    _write_blank_forms(files, force=force)
    print(message)


def _read_answers_so_far(
    paths: list[Path], outcome: "pm.Outcome", read_options: ReadOptions
) -> "pm.Answers | pm.Samples":
    """Read the answers that led to an outcome, and any later ones, as one collection."""
    from pacmarket.io.rereading import read_again, read_evidence

    answers, *other_answers = read_evidence(paths, outcome, read_options)
    if other_answers:
        # After `learn`, values and comparisons come back apart. Only `Answers` can hold both.
        return read_again(paths, outcome, read_options)
    return answers


def _next_step(outcome: "pm.Outcome", kind: str) -> str:
    """Return the words that say which command takes the answers to questions of this kind."""
    if kind == "spot":
        return "`pacmarket check` with this outcome"
    # Either command can use more values, but only `allocate` can use comparisons.
    command = outcome.command if kind == "value" else "allocate"
    return f"`pacmarket {command}` after the earlier answers"


def _write_blank_forms(files: dict[Path, bytes], *, force: bool) -> None:
    """Write files to fill in. Without `force`, refuse to replace one that may hold answers."""
    if not force:
        require_blank(files)
    write_files(files)
