"""Cells that rate or rank a good: numbers, ticks, or the words of a scale."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.io.answers.context import NO_ANSWER, Context
from pacmarket.io.answers.wording import place_in
from pacmarket.io.answers.words import WORDS
from pacmarket.io.tables.headers import is_number
from pacmarket.io.tables.table import Table, some
from pacmarket.model.answers import NEVER, Response
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import fold_name, quoted
from pacmarket.util.numbers import format_number

_NUMBER = r"-?\d+(?:\.\d+)?"
_RANGE = re.compile(rf"\s*({_NUMBER})\s*(?:-|\u2013|\.\.|to)\s*({_NUMBER})\s*")
_LABELLED = re.compile(r"(-?\d+)\s*[-=:(\u2013]\s*[^\W\d].*")
_PERCENT = re.compile(r"(\d+(?:\.\d+)?) ?%")
# Filled ones count, and hollow ones do not.
_STARS = "\u2605\u2b50\u2606\ufe0f "
# Words that need no --scale.
_PLAIN = {
    word: value for meaning, value in (("yes", 1.0), ("maybe", 0.5), ("no", 0.0)) for word in WORDS[meaning]
}
_BARRED = (NEVER, "conflict")


class Scale(NamedTuple):
    """Its lowest step means not wanted."""

    lowest: float
    highest: float
    words: dict[str, float]

    @property
    def steps(self) -> list[str]:
        """What people choose from: every step, or eleven of a long range."""
        whole = (self.highest - self.lowest).is_integer() and 1 < self.highest - self.lowest <= 20
        count = int(self.highest - self.lowest) + 1 if whole else 11
        return list(self.words) or [f"{step:g}" for step in np.linspace(self.lowest, self.highest, count)]

    @staticmethod
    def parse(text: str) -> "Scale":
        """From text such as `1-7` or `no,maybe,yes`."""
        steps = [fold_name(step) for step in text.split(",")]
        if match := _RANGE.fullmatch(text):
            if float(match[1]) < float(match[2]):
                return Scale(float(match[1]), float(match[2]), {})
        elif all(re.fullmatch(_NUMBER, step) for step in steps):
            numbers = [float(step) for step in steps]
            if len(numbers) > 1 and numbers == sorted(set(numbers)):
                return Scale(numbers[0], numbers[-1], {})
        elif len(set(steps) - {""}) == len(steps) > 1:
            return Scale(0.0, len(steps) - 1.0, {step: float(at) for at, step in enumerate(steps)})
        raise InputError(
            f"scale: {quoted(text)} cannot be used. Give it from worst to best, as in 1-7 or no,maybe,yes."
        )


def _meaning(cell: str, scale: Scale | None) -> float | None:
    """Minus infinity for never, NaN for no answer, and None for a number or an unknown word."""
    word = fold_name(cell)
    if word == NEVER or (word in _BARRED and not (scale and word in scale.words)):
        return -np.inf
    if scale is not None and word in scale.words:
        return scale.words[word]
    if word in NO_ANSWER:
        return np.nan
    if scale is not None and scale.words:
        return None
    if word and not word.strip(_STARS):
        return float(word.count("\u2605") + word.count("\u2b50"))
    labelled = _LABELLED.fullmatch(word) or _PERCENT.fullmatch(word)
    return place_in(word) or (float(labelled[1]) if labelled else _PLAIN.get(word) if scale is None else None)


def _scale_of(context: Context) -> Scale | None:
    return None if context.convention.scale is None else Scale.parse(context.convention.scale)


def holds_answers(table: Table, column: int, context: Context) -> bool:
    """Whether a column is mostly ratings or ranks, and not free text."""
    cells, scale = [cell for cell in table.text(column).head(500) if cell], _scale_of(context)
    return 2 * sum(is_number(cell) or _meaning(cell, scale) is not None for cell in cells) >= max(
        len(cells), 1
    )


class Marks(NamedTuple):
    numbers: Floats  # (rows, columns); NaN for no answer
    never: Bools
    ordinal: bool  # whether the cells say that they are ranks
    worded: bool
    texts: Sequence[str]  # the cells that are more than a number, such as '1 - best'


def read_marks(table: Table, columns: Sequence[int], context: Context, blanks: Sequence[str] = ()) -> Marks:
    """The columns as numbers. Cells that cannot be read are recorded as problems."""
    scale = _scale_of(context)
    texts = {
        cell
        for column in columns
        for cell in table.text(column).unique()
        if not re.fullmatch(r"[-+]?[\d.,' ]*\d|", cell)
    }
    known = {cell: meaning for cell in texts if (meaning := _meaning(cell, scale)) is not None}
    known |= dict.fromkeys(blanks, np.nan)
    unknown = sorted(cell for cell in texts - known.keys() if re.search(r"[^\W\d]{2}|^\W+$", cell))
    numbers, blank = table.numbers(columns, signed=True, words=[*known, *unknown])
    remedy = (
        f"The scale is {context.convention.scale}."
        if scale
        else (
            "Write a number, or give the words from worst to best, as in --scale no,maybe,yes. The "
            f"file has {some(unknown[:7])}."
        )
    )
    percents = [cell for cell in known if _PERCENT.fullmatch(fold_name(cell)) and not (scale and scale.words)]
    mixed = percents if percents and np.nan_to_num(numbers).any() else []
    for at, column in enumerate(columns):
        cells = table.text(column)
        if mixed:
            cause = "{} is a percentage among plain numbers. Write them all in one way."
            table.complain(cells.is_in(mixed).to_numpy(), column, cause)
        if scale is not None and scale.words:
            table.complain(~blank[:, at], column, f"{{}} is not on the scale. {remedy}")
        if known or unknown:
            table.complain(
                cells.is_in(unknown).to_numpy(), column, f"{{}} is no answer that is known. {remedy}"
            )
            for row in np.flatnonzero(cells.is_in(list(known)).to_numpy()).tolist():
                numbers[row, at] = known[cells[row]]
        if scale is not None and not scale.words:
            given = numbers[:, at]
            table.complain(
                np.isfinite(given) & ((given < scale.lowest) | (given > scale.highest)),
                column,
                f"{{}} is not on the scale. {remedy}",
            )
    never = np.isneginf(numbers)
    numbers = np.where(never, np.nan, numbers - (scale.lowest if scale else 0))
    worded = bool(percents) or any(fold_name(cell) in _PLAIN or not cell.strip(_STARS) for cell in known)
    ordinal = any(place_in(cell) and not (scale and scale.words) for cell in known)
    return Marks(numbers, never, ordinal, worded, list(known))


def vet(
    table: Table, columns: Sequence[int], marks: Marks, each: Sequence[Floats], ranks: bool, context: Context
) -> str:
    """Refuse negative ranks, warn of ratings that stand out like typos, and say what the numbers are."""
    numbers = marks.numbers
    if ranks:
        for at, column in enumerate(columns):
            table.complain(
                numbers[:, at] < 0, column, "{} is no rank. Give 1 for the best, or leave it blank."
            )
        return "ranks, where 1 is best"
    if context.convention.scale is not None:
        return f"ratings on the scale {context.convention.scale}, whose lowest step is not wanted"
    positive = numbers[numbers > 0]
    if len(positive) >= 4:
        usual = float(np.quantile(positive, 0.95, method="lower"))
        # A player whose ratings are all large only has a scale of their own.
        large = [(own[own > max(3 * usual, 10)], np.count_nonzero(own > 0)) for own in each]
        odd = {float(number) for own, count in large if len(own) <= max(1, count / 3) for number in own}
        for row, at in np.argwhere(np.isin(numbers, list(odd)))[:5].tolist():
            table.warn(
                f"row {table.rows[row]}, column {quoted(table.header[columns[at]])}: "
                f"{format_number(numbers[row, at])} stands out among ratings "
                f"up to {format_number(usual)}. It was taken as it is. Correct it if it is a typo; --scale "
                "refuses such answers."
            )
    given = numbers[~np.isnan(numbers)]
    return (
        f"ratings from {format_number(given.min())} to {format_number(given.max())}, where more is better"
        if len(given)
        else "ratings"
    )


def response_of(goods: Sequence[str], numbers: Floats, never: Bools, ranks: bool) -> Response:
    """One player's ratings or ranks of these goods."""
    given = {goods[at]: float(numbers[at]) for at in np.flatnonzero(~np.isnan(numbers)).tolist()}
    barred = frozenset(goods[at] for at in np.flatnonzero(never).tolist())
    if ranks:
        return Response(ranks={good: rank for good, rank in given.items() if rank > 0}, never=barred)
    return Response(given, never=barred)
