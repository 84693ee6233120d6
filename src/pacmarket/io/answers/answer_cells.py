"""Reading the cells in which people rate or rank a good. These are called *marks*.

Besides a number, a mark may be a word of the organiser's scale, yes or no, a row of stars, a percentage, a place
such as '2nd choice', a labelled number such as '5 - love it', or 'never'. All become numbers here. Whether those
are ratings, where more is better, or ranks, where 1 is best, is for the caller to say.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.header_wording import place_in
from pacmarket.io.answers.scale import Scale
from pacmarket.io.answers.vocabulary import NO_ANSWER_WORDS, WORDS
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.headers import is_number
from pacmarket.io.tables.number_columns import read_numbers
from pacmarket.io.tables.table import Table
from pacmarket.model.responses import NEVER, Response
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.names import fold_name, quoted
from pacmarket.util.numbers import format_number

_NUMBER_OR_BLANK = re.compile(r"[-+]?[\d.,' ]*\d|")
# Two letters in a row, or only symbols. Any other text is more likely a mistyped number.
_LIKE_A_WORD = re.compile(r"[^\W\d]{2}|^\W+$")
_LABELLED_NUMBER = re.compile(r"(-?\d+)\s*[-=:(\u2013]\s*[^\W\d].*")
_PERCENTAGE = re.compile(r"(\d+(?:\.\d+)?) ?%")
_FILLED_STARS = "\u2605\u2b50"
# A row of stars may also have hollow ones, the selector that makes them emoji, and spaces.
_STAR_CHARACTERS = _FILLED_STARS + "\u2606\ufe0f "
# The ratings of the words that need no scale.
_YES_NO_RATINGS = {
    word: rating for meaning, rating in (("yes", 1.0), ("maybe", 0.5), ("no", 0.0)) for word in WORDS[meaning]
}
# Stands for 'never' among the numbers while they are being read.
_BARRED = -np.inf
# This many of a column's rows are enough to tell whether it holds marks.
_ROWS_TESTED = 500

# A rating may be a typo, such as 55 for 5, if it is above 10 and over three times what 95% of the ratings stay within.
_USUAL_QUANTILE = 0.95
_OUTLIER_FACTOR = 3
_MAX_ORDINARY_RATING = 10
# Fewer ratings than this do not show what is usual.
_MIN_RATINGS_FOR_OUTLIERS = 4
_MAX_OUTLIER_WARNINGS = 5


class Marks(NamedTuple):
    """Some columns of ratings or ranks, as numbers.

    Attributes:
        numbers: Shape (rows, columns). NaN stands for no answer or 'never'. A scale is shifted to start at 0.
        never: Shape (rows, columns). Whether each cell says that the player cannot take the good.
        ordinal: Whether some cells are places, such as '2nd choice', which shows that they are ranks.
        worded: Whether some cells are yes or no, stars or percentages, which shows that they are ratings.
        texts: The different cells that were understood and are not plain numbers, such as '1 - best'.
    """

    numbers: Floats
    never: Bools
    ordinal: bool
    worded: bool
    texts: Sequence[str]


def _organisers_scale(context: Context) -> Scale | None:
    if context.convention.scale is None:
        return None
    return Scale.parse(context.convention.scale)


def _value_of_text(cell: str, scale: Scale | None) -> float | None:
    """Return the number that a text stands for, NaN for no answer, or `_BARRED`.

    The result is None for a plain number, and for a text that is not understood.
    """
    word = fold_name(cell)
    scale_words = scale.words if scale else {}
    if word == NEVER:
        return _BARRED
    if word in scale_words:
        return scale_words[word]
    if word == "conflict":
        return _BARRED
    if word in NO_ANSWER_WORDS:
        return np.nan
    if scale_words:
        return None  # a scale of words allows nothing else
    if word and not word.strip(_STAR_CHARACTERS):
        return float(sum(map(word.count, _FILLED_STARS)))
    if place := place_in(word):
        return place
    if match := _LABELLED_NUMBER.fullmatch(word) or _PERCENTAGE.fullmatch(word):
        return float(match[1])
    if scale is None:
        return _YES_NO_RATINGS.get(word)
    return None


def holds_answers(table: Table, column: int, context: Context) -> bool:
    """Return whether at least half of a column's first filled cells are marks. An empty column has none."""
    cells = [cell for cell in table.text(column).head(_ROWS_TESTED) if cell]
    scale = _organisers_scale(context)
    n_marks = sum(is_number(cell) or _value_of_text(cell, scale) is not None for cell in cells)
    return n_marks > 0 and 2 * n_marks >= len(cells)


def read_marks(table: Table, columns: Sequence[int], context: Context, blanks: Sequence[str] = ()) -> Marks:
    """Read some columns as numbers. Cells that cannot be read, or are off the scale, are recorded as problems.

    Args:
        table: The table, which collects the problems.
        columns: The columns to read.
        context: It has the organiser's scale, if there is one.
        blanks: Further cells that mean no answer, such as "-99".
    """
    scale = _organisers_scale(context)
    is_word_scale = scale is not None and bool(scale.words)
    values, unknown = _interpret_texts(table, columns, scale, blanks)
    numbers, blank = read_numbers(table, columns, allow_negative=True, skipped_words=[*values, *unknown])
    percentages = [] if is_word_scale else [text for text in values if _PERCENTAGE.fullmatch(fold_name(text))]
    # So far, `numbers` has only the plain ones. Beside 50%, it is unclear whether 5 means 5% or 500%.
    has_mixed_percentages = bool(percentages) and np.nan_to_num(numbers).any()

    if scale is not None:
        remedy = f"The scale is {context.convention.scale}."
    else:
        remedy = (
            "Write a number, or give the words from worst to best, as in --scale no,maybe,yes. "
            f"The file has {list_briefly(unknown)}."
        )
    off_scale = f"{{}} is not on the scale. {remedy}"
    for index, column in enumerate(columns):
        cells = table.text(column)
        column_numbers = numbers[:, index]  # a view, through which the texts' values are filled in
        if has_mixed_percentages:
            cause = "{} is a percentage among plain numbers. Write them all in one way."
            table.add_problem(cells.is_in(percentages).to_numpy(), column, cause)
        if is_word_scale:
            # Words were skipped as blanks, so whatever is left is a number.
            table.add_problem(~blank[:, index], column, off_scale)
        if unknown:
            table.add_problem(
                cells.is_in(unknown).to_numpy(), column, f"{{}} is no answer that is known. {remedy}"
            )
        if values:
            for row in np.flatnonzero(cells.is_in(list(values)).to_numpy()).tolist():
                column_numbers[row] = values[cells[row]]
        if scale is not None and not is_word_scale:
            is_outside = (column_numbers < scale.lowest) | (column_numbers > scale.highest)
            table.add_problem(np.isfinite(column_numbers) & is_outside, column, off_scale)

    never = numbers == _BARRED
    lowest = scale.lowest if scale else 0
    return Marks(
        numbers=np.where(never, np.nan, numbers - lowest),
        never=never,
        ordinal=not is_word_scale and any(map(place_in, values)),
        worded=bool(percentages) or any(map(_is_yes_no_or_stars, values)),
        texts=list(values),
    )


def _interpret_texts(
    table: Table, columns: Sequence[int], scale: Scale | None, blanks: Sequence[str]
) -> tuple[Mapping[str, float], list[str]]:
    """Return the values of the cells that are more than a number and are understood, and the unknown words."""
    texts = {
        cell
        for column in columns
        for cell in table.text(column).unique()
        if not _NUMBER_OR_BLANK.fullmatch(cell)
    }
    values = {text: value for text in texts if (value := _value_of_text(text, scale)) is not None}
    values |= dict.fromkeys(blanks, np.nan)
    unknown = sorted(text for text in texts - values.keys() if _LIKE_A_WORD.search(text))
    return values, unknown


def _is_yes_no_or_stars(cell: str) -> bool:
    return fold_name(cell) in _YES_NO_RATINGS or not cell.strip(_STAR_CHARACTERS)


def check_and_describe_marks(
    table: Table,
    columns: Sequence[int],
    marks: Marks,
    by_player: Sequence[Floats],
    context: Context,
    *,
    are_ranks: bool,
) -> str:
    """Record negative ranks as problems, warn of ratings that look like typos, and say what the numbers are.

    Args:
        table: The table, which collects the problems.
        columns: The columns from which the marks were read.
        marks: The marks.
        by_player: The same numbers, as an array for each player.
        context: It has the organiser's scale, if there is one.
        are_ranks: Whether the numbers are ranks and not ratings.

    Returns:
        A phrase for the user, such as "ratings from 0 to 5, where more is better".
    """
    numbers = marks.numbers
    if are_ranks:
        cause = "{} is no rank. Give 1 for the best, or leave it blank."
        for index, column in enumerate(columns):
            table.add_problem(numbers[:, index] < 0, column, cause)
        return "ranks, where 1 is best"
    if context.convention.scale is not None:
        return f"ratings on the scale {context.convention.scale}, whose lowest step is not wanted"
    _warn_of_outliers(table, columns, numbers, by_player)
    ratings = numbers[~np.isnan(numbers)]
    if not len(ratings):
        return "ratings"
    return (
        f"ratings from {format_number(ratings.min())} to {format_number(ratings.max())}, where more is better"
    )


def _warn_of_outliers(
    table: Table, columns: Sequence[int], numbers: Floats, by_player: Sequence[Floats]
) -> None:
    """Warn of the first few ratings that are far larger than nearly all others."""
    positive = numbers[numbers > 0]
    if len(positive) < _MIN_RATINGS_FOR_OUTLIERS:
        return
    usual_maximum = float(np.quantile(positive, _USUAL_QUANTILE, method="lower"))
    threshold = max(_OUTLIER_FACTOR * usual_maximum, _MAX_ORDINARY_RATING)
    outliers: set[float] = set()
    for ratings in by_player:
        large = ratings[ratings > threshold]
        # A player with several large ratings, over a third of theirs, merely has a scale of their own.
        if len(large) <= max(1, np.count_nonzero(ratings > 0) / 3):
            outliers.update(large.tolist())
    for row, index in np.argwhere(np.isin(numbers, list(outliers)))[:_MAX_OUTLIER_WARNINGS].tolist():
        table.warn(
            f"row {table.row_numbers[row]}, column {quoted(table.header[columns[index]])}: "
            f"{format_number(numbers[row, index])} stands out among ratings up to {format_number(usual_maximum)}. "
            "It was taken as it is. Correct it if it is a typo; --scale refuses such answers."
        )


def response_from_marks(goods: Sequence[str], numbers: Floats, never: Bools, *, are_ranks: bool) -> Response:
    """Return one player's response, from their mark for each of these goods. A rank of 0 counts as no answer."""
    answers = {goods[index]: float(numbers[index]) for index in np.flatnonzero(~np.isnan(numbers)).tolist()}
    barred = frozenset(goods[index] for index in np.flatnonzero(never).tolist())
    if are_ranks:
        return Response(ranks={good: rank for good, rank in answers.items() if rank > 0}, never=barred)
    return Response(ratings=answers, never=barred)
