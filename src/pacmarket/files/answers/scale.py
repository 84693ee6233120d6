"""Cells that rate or rank a good: numbers, ticks, or the words of a scale."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.files.answers import wording
from pacmarket.files.answers.layout import NO_ANSWER, Context, has_word
from pacmarket.files.tables.headers import is_number
from pacmarket.files.tables.table import Table, some
from pacmarket.model.answers import NEVER, Response
from pacmarket.support.arrays import Bools, Floats
from pacmarket.support.errors import InputError
from pacmarket.support.names import folded, quoted
from pacmarket.support.numbers import short

_NUMBER = r"-?\d+(?:\.\d+)?"
_RANGE = re.compile(rf"\s*({_NUMBER})\s*(?:-|\u2013|\.\.|to)\s*({_NUMBER})\s*")
_LABELLED = re.compile(r"(-?\d+)\s*[-=:(\u2013]\s*[^\W\d].*")
_PERCENT = re.compile(r"(\d+(?:\.\d+)?) ?%")
# Filled ones count, and hollow ones do not.
_STARS = "\u2605\u2b50\u2606\ufe0f "
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_CHOICE = r"(?:choice|preference|pref|priority|rank|pick|wish)"
_PLACE = re.compile(
    rf"\b(?:(\d+)(?:st|nd|rd|th)|({'|'.join(_ORDINALS)}))(?: {_CHOICE}|$)|\b{_CHOICE} ?#?(\d+)\b|^(\d+)\.? {_CHOICE}"
)
# Words that need no --scale.
_PLAIN = (
    dict.fromkeys(("yes", "y", "x", "true", "\u2713", "\u2714"), 1.0)
    | dict.fromkeys(("no", "n", "false"), 0.0)
    | {"maybe": 0.5}
)
_BARRED = (NEVER, "conflict")
ASK = "Say which with --ranks or --ratings (ranks= in Python)."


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
        steps = [folded(step) for step in text.split(",")]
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


def place_in(text: str) -> int | None:
    """The rank in '2nd preference' or 'Choice 2'."""
    match = _PLACE.search(re.sub(r"[\s_()\[\]:?]+", " ", folded(text)).strip())
    if match is None:
        return None
    return _ORDINALS.index(match[2]) + 1 if match[2] else int(match[1] or match[3] or match[4])


def _meaning(cell: str, scale: Scale | None) -> float | None:
    """Minus infinity for never, NaN for no answer, and None for a number or an unknown word."""
    word = folded(cell)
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


def read_marks(table: Table, columns: Sequence[int], context: Context) -> Marks:
    scale = _scale_of(context)
    texts = {
        cell
        for column in columns
        for cell in table.text(column).unique()
        if not re.fullmatch(r"[-+]?[\d.,' ]*\d|", cell)
    }
    known = {cell: meaning for cell in texts if (meaning := _meaning(cell, scale)) is not None}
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
    percents = [cell for cell in known if _PERCENT.fullmatch(folded(cell)) and not (scale and scale.words)]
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
    worded = bool(percents) or any(folded(cell) in _PLAIN or not cell.strip(_STARS) for cell in known)
    ordinal = any(place_in(cell) and not (scale and scale.words) for cell in known)
    return Marks(numbers, never, ordinal, worded, list(known))


def are_ranks(
    table: Table, marks: Marks, each: Sequence[Floats], labels: Sequence[str], goods: int, context: Context
) -> bool:
    """`each` has one player's numbers, and `labels` the headers that may tell. Never guesses."""
    convention = context.convention
    flagged = convention.scale is not None or convention.ranks is not None
    if not flagged:
        _refuse_negative_questions(table, marks, labels)
    if marks.ordinal or marks.worded:
        return marks.ordinal
    by_header, by_cells = wording.one_is_best(labels), wording.one_is_best(marks.texts)
    if flagged:
        if (not convention.ranks) in (by_header, by_cells) and not context.settled:
            end = "worst" if convention.ranks else "best"
            table.warn(f"it says that 1 is {end}. Your flag says the opposite, and was followed.")
        return bool(convention.ranks)
    if by_header is not None:
        return by_header
    # One player's cells may not tell, and they must be read alike when that player checks their result.
    if by_cells and not context.settled:
        table.refuse()
        raise InputError(f"{table.place}: its cells say that 1 is best, so they seem to be ranks. {ASK}")
    ranked, rated = (
        has_word(labels, "rank ranks ranking ranked"),
        has_word(labels, "rate rating ratings score scores value values stars points utility worth"),
    )
    if ranked != rated:
        return ranked
    given = [own[own > 0] for own in each if (own > 0).any()]
    like_ranks = sum(_is_ranking(own, goods) for own in given)
    if like_ranks >= 0.7 * len(given) and any(own.max() > own.min() for own in given) and not context.settled:
        table.refuse()
        raise InputError(
            f"{table.place}: its numbers may be ranks, where 1 is best, or ratings, where more is better. {ASK}"
        )
    return False


def _refuse_negative_questions(table: Table, marks: Marks, labels: Sequence[str]) -> None:
    negative = next(filter(wording.is_negative, labels), None)
    if negative is not None and (marks.numbers > 0).any():
        table.refuse()
        raise InputError(
            f"{table.place}: {quoted(negative.strip(' []-'))} seems to ask what people do not want, so more may not be "
            "better. Give the steps from worst to best, as in --scale yes,no, or add --ratings if more is better. "
            "To bar goods, write 'never' in their cells."
        )


def _is_ranking(numbers: Floats, goods: int) -> bool:
    distinct = np.unique(numbers)
    if distinct[0] != 1 or distinct[-1] > goods or (distinct != distinct.round()).any():
        return False
    as_in_a_race = (np.searchsorted(np.sort(numbers), distinct) + 1 == distinct).all()
    return bool(
        as_in_a_race
        or len(distinct) == len(numbers)
        or (distinct[-1] == len(distinct) and 2 * len(distinct) >= len(numbers))
    )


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
                f"{short(numbers[row, at])} stands out among ratings "
                f"up to {short(usual)}. It was taken as it is. Correct it if it is a typo; --scale "
                "refuses such answers."
            )
    given = numbers[~np.isnan(numbers)]
    return (
        f"ratings from {short(given.min())} to {short(given.max())}, where more is better"
        if len(given)
        else "ratings"
    )


def response_of(goods: Sequence[str], numbers: Floats, never: Bools, ranks: bool) -> Response:
    given = {goods[at]: float(numbers[at]) for at in np.flatnonzero(~np.isnan(numbers)).tolist()}
    barred = frozenset(goods[at] for at in np.flatnonzero(never).tolist())
    if ranks:
        return Response(ranks={good: rank for good, rank in given.items() if rank > 0}, never=barred)
    return Response(given, never=barred)
