"""The commands that write questions for people to answer."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_blank, require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice


@shared.reads("sheet")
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
    distribution: Annotated[str, Option(metavar="D", help=f"{shared.DISTRIBUTIONS}.")] = "size:1-3",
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
    reading: ReadOptions,
) -> None:
    """Write a questionnaire: random bundles to value, or every good to rate."""
    require_choice("kind", kind, ("bundles", "ratings"))
    if (scale is not None and kind == "bundles") or (shortlists is not None and kind == "ratings"):
        raise InputError(
            "kind: --scale goes with --kind ratings, and --shortlists with bundles. Leave one out."
        )
    require_writable(out, [players, goods, shortlists], folder=per_player and kind == "ratings")

    def draw() -> tuple[str, dict[Path, bytes]]:
        from pacmarket.io.formats.questionnaires import SCALE, questionnaire_tables, survey_table

        market = pm.read_market(players, goods, reading)
        if kind == "ratings":
            tables = questionnaire_tables(market, out, scale or SCALE, per_player)
            return (
                f"Wrote {shown(out)}. Once it is filled in, give it to `pacmarket allocate --scale {scale or SCALE}`.",
                tables,
            )
        listed = None
        if shortlists is not None:
            listed = pm.read_shortlists(shortlists, market, reading)
        drawn = pm.draw_survey(
            market, samples, distribution, per_player=per_player, shortlists=listed, seed=seed
        )
        advice = "Fill in what each bundle is worth, and give the file to `pacmarket learn`."
        return f"{drawn}\n\nWrote {shown(out)}. {advice}", {out: survey_table(drawn, out)}

    _write(*compute(draw), force)


@shared.reads(*shared.NO_MARKET)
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
    reading: ReadOptions,
) -> None:
    """Write the next few questions for each player."""
    require_writable(out, [outcome, *(answers or ())])

    def choose() -> tuple[str, dict[Path, bytes]]:
        from pacmarket.io.formats.questionnaires import questions_table
        from pacmarket.io.requests import read_again, read_evidence

        loaded = pm.load_outcome(outcome)
        given = None
        if answers and kind != "spot":
            given, *more = read_evidence(answers, loaded, reading)
            if more:
                given = read_again(answers, loaded, reading)
        asked = pm.ask(loaded, given, kind, questions, seed)
        from pacmarket.model.outcome import AllocatedOutcome

        if not isinstance(loaded, AllocatedOutcome) and kind == "value":
            verb = "learn"
        else:
            verb = "allocate"
        then = "`pacmarket check` with this outcome"
        if kind != "spot":
            then = f"`pacmarket {verb}` after the earlier answers"
        return f"{asked}\n\nWrote {shown(out)}. Once it is filled in, give it to {then}.", {
            out: questions_table(asked, out)
        }

    _write(*compute(choose), force)


def _write(text: str, files: dict[Path, bytes], force: bool) -> None:
    if not force:
        require_blank(files)
    write_files(files)
    print(text)
