"""The files that people fill in, laid out so that pacmarket can read them back as they are.

- A *survey* asks what randomly drawn bundles are worth, for `learn`.
- A *questionnaire* asks for a rating of each good, for `allocate`.
- *Questions* follow up on an outcome. They ask for values of bundles, or which of two bundles is preferred.

The column `draw` records how each question came about: the numbers of the random draws that gave it, or the word
"chosen". Only random draws count towards a statistical guarantee.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pacmarket.io.answers.scale import Scale
from pacmarket.io.disk import PathLike, file_names, write_files
from pacmarket.io.formats.sheets import AnswerCells, Row, as_form
from pacmarket.io.tables.name_lists import separator_for
from pacmarket.model.constraints import allowed_goods
from pacmarket.model.market import Market, require_market
from pacmarket.model.responses import NEVER, PREFERS
from pacmarket.questions.question import Questions
from pacmarket.questions.survey import Survey
from pacmarket.util.arrays import Ints

# The scale of ratings, unless the organiser chooses another.
SCALE = "0-10"
_VALUE_PROMPT = "What is this bundle worth to you? Give a number, 0 or more, or leave it blank."
_COMPARISON_PROMPT = "Which would you rather have? Write first, second or same."
_KEEP_DRAWS = "Leave the column 'draw' as it is."
_VALUE_HEADER = ("player", "bundle", "value", "draw")
_COMPARISON_HEADER = ("player", "first", "second", "prefers", "draw")

# For each different question of a survey, which is a player or None and a bundle, the text of its `draw` cell.
_Draws = Mapping[tuple[str | None, tuple[str, ...]], str]


def _column_of(name: str, header: Sequence[str]) -> range:
    """Return the one column with this name, as a range."""
    column = header.index(name)
    return range(column, column + 1)


def _bundle_separator(goods: Sequence[str]) -> str:
    """Return what goes between the goods of a bundle, with a space to make it easier to read."""
    return separator_for(goods) + " "


def write_survey(survey: Survey, path: PathLike) -> None:
    """Write a survey's questions, with blanks for the answers.

    Args:
        survey: What `draw_survey` returned.
        path: The file to write. It must end in .xlsx, .csv or .tsv.

    Raises:
        InputError: If the path has another ending, or the table is too large for a workbook.
        OutputError: If the file cannot be written.
    """
    write_files({Path(path): survey_table(survey, path)})


def survey_table(survey: Survey, path: PathLike) -> bytes:
    """Return the content of the file that `write_survey` writes. A question that was drawn again is asked once."""
    market = survey.market
    numbers = defaultdict(list)
    for number, question in enumerate(survey.questions, 1):
        numbers[question].append(f"#{number}")
    draws = {question: " ".join(labels) for question, labels in numbers.items()}

    if survey.shared:
        rows = _shared_survey_rows(survey, draws)
        answer_columns = range(1, market.n_players + 1)
    else:
        separator = _bundle_separator(market.goods)
        rows = [_VALUE_HEADER]
        rows += [(player, separator.join(goods), None, draw) for (player, goods), draw in draws.items()]
        answer_columns = _column_of("value", _VALUE_HEADER)
    return as_form(path, rows, AnswerCells("samples", answer_columns, _VALUE_PROMPT))


def _shared_survey_rows(survey: Survey, draws: _Draws) -> list[Row]:
    """Return a row per bundle and a blank column per player, for a survey in which all get the same questions."""
    market = survey.market
    separator = _bundle_separator(market.goods)
    blanks = [None] * market.n_players
    rows: list[Row] = [("bundle", *market.players, "draw")]
    rows += [(separator.join(goods), *blanks, draw) for (_, goods), draw in draws.items()]
    # The last column is needed only if a bundle was drawn twice, and is impossible if a player has its name.
    has_repeats = len(draws) < len(survey.questions)
    is_name_taken = "draw" in map(str.casefold, market.players)
    if has_repeats and not is_name_taken:
        return rows
    return [row[:-1] for row in rows]


def write_questions(questions: Questions, path: PathLike) -> None:
    """Write follow-up questions, with blanks for the answers.

    Args:
        questions: What `ask` returned.
        path: The file to write. It must end in .xlsx, .csv or .tsv.

    Raises:
        InputError: If the path has another ending, or the table is too large for a workbook.
        OutputError: If the file cannot be written.
    """
    write_files({Path(path): questions_table(questions, path)})


def questions_table(questions: Questions, path: PathLike) -> bytes:
    """Return the content of the file that `write_questions` writes."""
    separator = _bundle_separator(questions.goods)
    rows: list[Row]
    if questions.kind == "value":
        rows = [_VALUE_HEADER]
        for question in questions:
            rows.append((question.player, separator.join(question.first), None, question.draw))
        cells = AnswerCells("answers", _column_of("value", _VALUE_HEADER), _VALUE_PROMPT)
        instructions = [_VALUE_PROMPT, "Use the scale of your earlier answers.", _KEEP_DRAWS]
    else:
        rows = [_COMPARISON_HEADER]
        for question in questions:
            first = separator.join(question.first)
            second = separator.join(question.second or ())
            rows.append((question.player, first, second, None, question.draw))
        cells = AnswerCells("answers", _column_of("prefers", _COMPARISON_HEADER), _COMPARISON_PROMPT, PREFERS)
        instructions = [_COMPARISON_PROMPT, _KEEP_DRAWS]
    return as_form(path, rows, cells, instructions)


def write_questionnaire(
    market: Market, path: PathLike, *, scale: str = SCALE, per_player: bool = False
) -> list[Path]:
    """Write a blank table on which the players rate the goods.

    Args:
        market: The players and goods. A good that nobody may be given is left out.
        path: The file to write, which must end in .xlsx, .csv or .tsv. With `per_player`, it is a folder.
        scale: The ratings from worst to best, such as "1-7" or "no,maybe,yes".
        per_player: Whether to write a workbook for each player, with only the goods that they may be given.

    Returns:
        The files that were written.

    Raises:
        InputError: If the scale or the path's ending cannot be used.
        OutputError: If a file cannot be written.
    """
    tables = questionnaire_tables(market, path, scale, per_player)
    write_files(tables)
    return list(tables)


def questionnaire_tables(market: Market, path: PathLike, scale: str, per_player: bool) -> dict[Path, bytes]:
    """Return the content of each file that `write_questionnaire` writes, by its path."""
    require_market(market)
    steps = Scale.parse(scale).steps
    worst, best = steps[0], steps[-1]
    choices = [*steps, NEVER]
    prompt = f"Rate from {worst} (not wanted) to {best} (best), or write {NEVER}."
    instructions = (
        f"Rate each one by itself, from {worst} (you do not want it) to {best} (you want it most).",
        "Equal ratings are fine. A blank means that you do not want it.",
        f"Write {NEVER} if you cannot take it at all.",
        "Your ratings are compared only with each other, so rating everything higher gains you nothing.",
    )
    # Nobody is asked about a good that is closed to them, or that they have been assigned already.
    is_asked = allowed_goods(market) & ~market.marks("assigned")

    if not per_player:
        rows = _grid_rows(market, np.flatnonzero(is_asked.any(axis=0)))
        cells = AnswerCells("answers", range(1, len(rows[0])), prompt, choices)
        return {Path(path): as_form(path, rows, cells, instructions)}
    tables = {}
    for i, name in enumerate(file_names(market.players, ".xlsx")):
        rows = _personal_rows(market, market.players[i], np.flatnonzero(is_asked[i]))
        cells = AnswerCells("answers", _column_of("rating", rows[0]), prompt, choices)
        tables[Path(path, name)] = as_form(name, rows, cells, instructions)
    return tables


def _grid_rows(market: Market, goods: Ints) -> list[Row]:
    """Return a row per player under a column per good, with headers such as 'Rating, Mon 9:00 [Clay]'."""
    header = ["player"]
    for good in goods:
        question = f"Rating, {market.meetings[good]}".removesuffix(", ")
        header.append(f"{question} [{market.goods[good]}]")
    return [header, *((player,) for player in market.players)]


def _personal_rows(market: Market, player: str, goods: Ints) -> list[Row]:
    """Return a header and a row per good for one player, with the meeting times if any good has one."""
    rows: list[Row] = [("player", "good", "rating", "meets")]
    rows += [(player, market.goods[good], None, market.meetings[good]) for good in goods]
    if any(market.meetings):
        return rows
    return [row[:-1] for row in rows]
