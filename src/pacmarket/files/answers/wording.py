"""Which way a question points. One that asks what people do not want must never be read as their wishes."""

import re
from collections.abc import Iterable

from pacmarket.support.names import folded

DASH = re.compile(" [-\u2013\u2014] ")
# Where a form's header turns from the question to one of its goods.
BEFORE_A_GOOD = re.compile(rf"\[|{DASH.pattern}")
# What follows the question itself is an instruction, such as 'do not tick more than 3' or '1 = not at all'.
_INSTRUCTION = re.compile(r"\(.*?\)|(?<=\w)(\?|[.,;] ).*|\d.*(?:=| to ).*|\d ?=.*")
_HARMLESS = re.compile(r"\bat least\b|\b(to|or|and) (the |your )?(least|worst|not)\b")
_BARS = re.compile(
    r"\b(never|cannot|can'?t|can (\w+ )?not|unable|unavailable|not (available|able)|conflicts?|barred|impossible)\b"
)
_DISLIKES = re.compile(r"\b(not|avoid|least|dislikes?|worst|unwanted|veto(es)?|exclude|busy)\b|n't\b")
_WISHES = re.compile(r"\b(rank(ing)?|rate|rating|score|choice|preference)s?\b")
_ONE_IS = r"(?<![\d.])1\W+(?:(?:is|being|for|means|as) )?(?:(?:the|your|my) )?"
_ONE_IS_BEST = re.compile(_ONE_IS + r"(best|most|top|highest|first|favou?rite)\b")
_ONE_IS_WORST = re.compile(_ONE_IS + r"(worst|least|lowest|not)\b")
_REASON = re.compile(r"\b(why|reasons?|explain|explanation|motivation|justif\w+)\b")


def _question(header: str) -> str:
    text = folded(header).replace("_", " ")
    return _HARMLESS.sub("", _INSTRUCTION.sub("", text))


def bars(header: str) -> bool:
    """Whether it asks what somebody cannot take."""
    return _BARS.search(_question(header)) is not None


def is_negative(header: str) -> bool:
    """Whether it may ask what somebody cannot take, or would rather not."""
    question = _question(header)
    # In 'Papers (conflicts)' the remark is the question, unless the question plainly asks for wishes.
    scope = question if _WISHES.search(question) else f"{question} {folded(header).replace('_', ' ')}"
    return bool(_BARS.search(scope) or _DISLIKES.search(question))


def asks_why(header: str) -> bool:
    return _REASON.search(_question(header)) is not None


def one_is_best(texts: Iterable[str]) -> bool | None:
    """By such words as '1 = best' or '1 (not at all)'. None if they do not say, or say both."""
    text = "\n".join(map(folded, set(texts)))
    best, worst = (pattern.search(text) is not None for pattern in (_ONE_IS_BEST, _ONE_IS_WORST))
    return None if best == worst else best
