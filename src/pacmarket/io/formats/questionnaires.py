"""The files that people fill in: a survey of bundles, a questionnaire of ratings, and follow-up questions."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.io.answers.scale import Scale
from pacmarket.io.disk import PathLike, file_names, write_files
from pacmarket.io.formats.sheets import Entry, as_table
from pacmarket.io.tables.lists import separator_for
from pacmarket.model.answers import NEVER, PREFERS
from pacmarket.model.constraints import allowed_goods
from pacmarket.model.market import Market, require_market
from pacmarket.questions.question import Questions
from pacmarket.questions.survey import Survey

SCALE = "0-10"
_WORTH = "What is this bundle worth to you? Give a number, 0 or more, or leave it blank."
_KEEP = "Leave the column 'draw' as it is."


def write_survey(survey: Survey, path: PathLike) -> None:
    """Write the questions, with blanks for the answers, as .xlsx, .csv or .tsv.

    Args:
        survey: what `draw_survey` returned.
        path: the file to write.
    """
    write_files({Path(path): survey_table(survey, path)})


def survey_table(survey: Survey, path: PathLike) -> bytes:
    """A bundle that was drawn again is asked once, and the column `draw` numbers its draws."""
    market = survey.market
    draws = defaultdict(list)
    for number, question in enumerate(survey.questions, 1):
        draws[question].append(f"#{number}")
    join = (separator_for(market.goods) + " ").join
    blanks = [None] * market.n_players
    rows: list[Sequence[Any]]
    if survey.shared:
        # Here the draws need a record only if one came again. A player's name may stand in the column's way.
        named = "draw" in map(str.casefold, market.players)
        rows = [
            ("bundle", *market.players, "draw"),
            *((join(goods), *blanks, " ".join(own)) for (_, goods), own in draws.items()),
        ]
        if named or len(draws) == len(survey.questions):
            rows = [row[:-1] for row in rows]
    else:
        rows = [
            ("player", "bundle", "value", "draw"),
            *((player, join(goods), None, " ".join(own)) for (player, goods), own in draws.items()),
        ]
    return as_table(
        path,
        rows,
        Entry("samples", range(1, market.n_players + 1) if survey.shared else range(2, 3), None, _WORTH),
    )


def write_questions(questions: Questions, path: PathLike) -> None:
    """Write what `ask` returned, with blanks for the answers, as .xlsx, .csv or .tsv.

    Args:
        questions: what `ask` returned.
        path: the file to write.
    """
    write_files({Path(path): questions_table(questions, path)})


def questions_table(questions: Questions, path: PathLike) -> bytes:
    """The file that `write_questions` writes."""
    join = (separator_for(questions.goods) + " ").join
    rows: list[Sequence[Any]]
    if questions.kind == "value":
        rows = [
            ("player", "bundle", "value", "draw"),
            *((one.player, join(one.first), None, one.draw) for one in questions),
        ]
        return as_table(
            path,
            rows,
            Entry("answers", range(2, 3), None, _WORTH),
            (_WORTH, "Use the scale of your earlier answers.", _KEEP),
        )
    rows = [("player", "first", "second", "prefers", "draw")]
    rows += [(one.player, join(one.first), join(one.second or ()), None, one.draw) for one in questions]
    prompt = "Which would you rather have? Write first, second or same."
    return as_table(path, rows, Entry("answers", range(3, 4), PREFERS, prompt), (prompt, _KEEP))


def write_questionnaire(
    market: Market, path: PathLike, *, scale: str = SCALE, per_player: bool = False
) -> list[Path]:
    """Write a sheet on which every player rates every good once; `per_player`, a folder with a workbook for each.

    Args:
        market: the players and goods.
        path: the file to write.
        scale: its steps from worst to best, such as "1-7" or "no,maybe,yes".
        per_player: write a workbook for each player.
    """
    tables = questionnaire_tables(market, path, scale, per_player)
    write_files(tables)
    return list(tables)


def questionnaire_tables(market: Market, path: PathLike, scale: str, per_player: bool) -> dict[Path, bytes]:
    """The files that `write_questionnaire` writes."""
    require_market(market)
    steps = Scale.parse(scale).steps
    allowed = allowed_goods(market) & ~market.marks("assigned")
    prompt = f"Rate from {steps[0]} (not wanted) to {steps[-1]} (best), or write {NEVER}."
    instructions = (
        f"Rate each one by itself, from {steps[0]} (you do not want it) to {steps[-1]} (you want it most).",
        "Equal ratings are fine. A blank means that you do not want it.",
        f"Write {NEVER} if you cannot take it at all.",
        "Your ratings are compared only with each other, so rating everything higher gains you nothing.",
    )
    choices = [*steps, NEVER]
    meets = market.meetings
    rows: list[Sequence[Any]]
    if not per_player:
        offered = np.flatnonzero(allowed.any(axis=0)).tolist()
        prompts = [f"Rating, {when}".removesuffix(", ") for when in meets]
        rows = [
            ("player", *(f"{prompts[g]} [{market.goods[g]}]" for g in offered)),
            *zip(market.players),
        ]
        return {
            Path(path): as_table(
                path, rows, Entry("answers", range(1, len(offered) + 1), choices, prompt), instructions
            )
        }
    tables = {}
    for player, name, own in zip(market.players, file_names(market.players, ".xlsx"), allowed, strict=True):
        rows = [
            ("player", "good", "rating", "meets"),
            *((player, market.goods[g], None, meets[g]) for g in np.flatnonzero(own)),
        ]
        if not any(meets):
            rows = [row[:3] for row in rows]
        tables[Path(path, name)] = as_table(
            name, rows, Entry("answers", range(2, 3), choices, prompt), instructions
        )
    return tables
