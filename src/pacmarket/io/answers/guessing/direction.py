"""Guessing which way the numbers point: whether they are ranks, where 1 is best, or ratings, where more is better.

A wrong guess gives everybody what they like least, so it is never made in silence. The user's flags decide first,
and then words in the cells and headers, such as '2nd' or '1 = best'. If those say nothing, the numbers are taken
for ratings, unless most players' numbers could be a ranking. Then the table is refused, and the user has to say.
"""

import re
from collections.abc import Sequence

import numpy as np

from pacmarket.io.answers import answer_cells, header_wording
from pacmarket.io.answers.guessing.columns import Columns, Doubt
from pacmarket.io.answers.vocabulary import has_word
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

ASK = "Say which with --ranks or --ratings (ranks= in Python)."
# If this share of the players' numbers could be a ranking, they may well be one.
_LIKE_RANKS = 0.7


def are_ranks(
    columns: Columns, marks: answer_cells.Marks, each: Sequence[Floats], labels: Sequence[str], goods: int
) -> bool:
    """Return whether a table's numbers are ranks, and note a doubt in `columns` if that is not certain.

    Args:
        columns: The table, with its roles given.
        marks: Its answers as numbers.
        each: The same numbers, as an array for each player.
        labels: What the headers ask, without the names of goods or players in them.
        goods: How many goods there are, which no rank can exceed.

    Raises:
        InputError: If they could be either, or the question seems to ask what people do not want.
    """
    table = columns.table
    context = columns.context
    convention = context.convention
    if columns.numbers is not None:
        return columns.numbers == "ranks"
    flagged = convention.scale is not None or convention.ranks is not None
    if not flagged:
        _refuse_negative_questions(columns, marks, labels)
    if marks.ordinal:
        return True
    question = next((label.strip(" []-:") for label in labels if re.search(r"[^\W\d]{2}", label)), "")
    is_unknown = (
        question
        and not flagged
        and not header_wording.asks_for_wishes(question)
        and not has_word(question, "marks")
    )
    if marks.worded:
        if is_unknown:
            remedy = "If a yes means wanted, add --ratings. If not, give the steps from worst to best: --scale yes,no."
            columns.doubts.append(Doubt(f"it is not clear that {quoted(question)} asks for wishes", remedy))
        return False
    by_header = header_wording.one_is_best(labels)
    by_cells = header_wording.one_is_best(marks.texts)
    if flagged:
        if (not convention.ranks) in (by_header, by_cells) and not context.settled:
            end = "worst" if convention.ranks else "best"
            table.warn(f"it says that 1 is {end}. Your flag says the opposite, and was followed.")
        return bool(convention.ranks)
    if by_header is not None:
        return by_header
    # One player's cells may not tell, and they must be read alike when that player checks their result.
    if by_cells and not context.settled:
        table.raise_problems()
        raise InputError(f"{table.place}: its cells say that 1 is best, so they seem to be ranks. {ASK}")
    ranked = has_word(labels, "ranked")
    if ranked == has_word(labels, "rated"):
        _refuse_rankings(columns, each, goods)
        ranked = False
    if (
        header_wording.has_legend(labels)
        or is_unknown
        or (by_cells is None and header_wording.has_legend(marks.texts))
    ):
        cause = "its words do not make clear which end of the scale is best"
        columns.doubts.append(
            Doubt(
                cause,
                "Add --ranks if 1 is best, or --ratings if more is better.",
                numbers="ratings" if ranked else "ranks",
            )
        )
    return ranked


def _refuse_rankings(columns: Columns, each: Sequence[Floats], goods: int) -> None:
    given = [own[own > 0] for own in each if (own > 0).any()]
    like_ranks = sum(_is_ranking(own, goods) for own in given)
    if (
        like_ranks >= _LIKE_RANKS * len(given)
        and any(own.max() > own.min() for own in given)
        and not columns.context.settled
    ):
        columns.table.raise_problems()
        raise InputError(
            f"{columns.table.place}: its numbers may be ranks, where 1 is best, or ratings, where more is better. {ASK}"
        )


def _refuse_negative_questions(columns: Columns, marks: answer_cells.Marks, labels: Sequence[str]) -> None:
    negative = next(filter(header_wording.is_negative, set(labels)), None)
    if negative is not None and (marks.numbers > 0).any():
        columns.table.raise_problems()
        raise InputError(
            f"{columns.table.place}: {quoted(negative.strip(' []-'))} seems to ask what people do not want, "
            "so more may "
            "not be better. Give the steps from worst to best, as in --scale yes,no, or add --ratings if more is "
            "better. To bar goods, write 'never' in their cells."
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
