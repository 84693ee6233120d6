"""What the wording of a header says: which choice it asks for, and whether it asks for wishes or for their opposite.

A form's headers are whole questions, such as 'Which shifts can you not work? (tick all)'. They are matched against
the words in `vocabulary`, after instructions and harmless phrases such as 'at least' have been removed. Guessing a
table's layout relies on this, and so does reading cells such as '2nd choice' and the categories of PrefLib files.
"""

import re
from collections.abc import Iterable

from pacmarket.io.answers.vocabulary import ORDINALS, WORDS, has_word, plain
from pacmarket.util.names import fold_name

# A dash that is not inside round brackets.
DASH = re.compile(r" [-\u2013\u2014] (?![^(]*\))")
# Where a form's header turns from the question to one of its goods.
BEFORE_A_GOOD = re.compile(rf"\[|{DASH.pattern}")
# What follows the question itself is an instruction, such as 'do not tick more than 3' or '1 = not at all'.
_INSTRUCTION = re.compile(r"\(.*?\)|(?<=\w)(\?|[.,;] ).*|\d.*(?:=| to ).*|\d ?=.*")
_HARMLESS = re.compile(
    r"\bat least\b|\b(to|or|and) (the |your )?(least|worst|not)\b|\b(without|no|free of) \w*\s?conflicts?"
)
_CANNOT = re.compile(r"\b(can'?t|can (\w+ )?not|not (available|able))\b")
_CHOICE = "(?:" + "|".join(sorted(WORDS["choice"] - {"choices", "preferences", "wishes"})) + ")"
_ORDINAL = "|".join(stem for stems in ORDINALS for stem in stems.split())
_PLACE = re.compile(
    # On its own, 7a or 3e is a class.
    rf"\b(?:(\d+)(?:st|nd|rd|th|er|ere|(?:e|eme|a|o)(?= ?{_CHOICE}))"
    rf"|({_ORDINAL})(?:e[rs]?|ere|eme|[ao])?)(?: ?{_CHOICE}|$)"
    rf"|\b{_CHOICE} ?(?:#|no ?)?(\d+)\b|(?:^|\u7b2c)(\d+)\.? ?{_CHOICE}"
)
# A number and the word after it, as in '1 = best' or '5 (not at all)'.
_LEGEND = re.compile(
    r"(?<![\d.])(\d+)\s*(?:[=:(\u2013-]\s*|(?:is|being|for|means|as) )(?:(?:the|your|my|am|le|el) )?([^\W\d]+)"
)
_BARE_LEGEND = re.compile(r"(?<![\d.])(1)\W+([^\W\d]+)")


def place_in(text: str) -> int | None:
    """Return the rank in a text such as '2nd preference', 'Choice 2' or 'Zweitwunsch', or None if it has none."""
    match = _PLACE.search(re.sub(r"[\s_()\[\]:?]+", " ", fold_name(plain(text))).strip())
    if match is None:
        return None
    if match[2]:
        return next(at for at, stems in enumerate(ORDINALS, 1) if match[2] in stems.split())
    return int(match[1] or match[3] or match[4])


def _question(header: str) -> str:
    """Return a header in lower case, without instructions and without phrases that only sound negative."""
    text = fold_name(header).replace("_", " ")
    return _HARMLESS.sub("", _INSTRUCTION.sub("", text))


def _bars(text: str) -> bool:
    """Return whether a text has a word such as 'cannot' or 'unavailable', wherever it stands."""
    return has_word(text, "bars") or _CANNOT.search(text) is not None


def bars(header: str) -> bool:
    """Return whether a header asks what somebody cannot take."""
    return _bars(_question(header))


def is_negative(header: str) -> bool:
    """Return whether a header may ask what somebody cannot take, or would rather not."""
    question = _question(header)
    if _bars(question) or has_word(question, "dislikes") or "n't" in question:
        return True
    # In 'Papers (conflicts)' the remark is the question, unless the question plainly asks for wishes.
    return not has_word(question, "ranked", "rated", "choice") and _bars(_HARMLESS.sub("", fold_name(header)))


def asks_for_wishes(header: str) -> bool:
    """Return whether a header is known to ask what somebody wants."""
    return not is_negative(header) and has_word(
        header, "ranked", "rated", "ticked", "choice", "wishful", "top"
    )


def asks_why(header: str) -> bool:
    """Return whether a header asks for a reason."""
    return has_word(_question(header), "why")


def has_legend(texts: Iterable[str]) -> bool:
    """Return whether any of the texts says what some number means, as in '1 = top', in whatever words."""
    return any(_LEGEND.search(fold_name(text)) for text in set(texts))


def one_is_best(texts: Iterable[str]) -> bool | None:
    """Return whether 1 is the best answer, by legends such as '1 = best', '1 (not at all)' or '5 = best'.

    The result is None if the texts do not say, or say both.
    """
    text = fold_name(plain(" \n ".join(set(texts))))
    legend = [(int(number), word) for number, word in (*_LEGEND.findall(text), *_BARE_LEGEND.findall(text))]
    ends = [
        (number, word in WORDS["best"]) for number, word in legend if word in WORDS["best"] | WORDS["worst"]
    ]
    said = {is_best for number, is_best in ends if number == 1} or {
        not is_best for number, is_best in ends if number > 1
    }
    if len(said) == 1:
        return said.pop()
    return None
