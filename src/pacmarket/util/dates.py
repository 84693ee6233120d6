"""Finding dates in text, and rewriting them in the form 2027-03-02, which has only one meaning.

Most forms are clear by themselves, such as 2027/03/02 and 2 Mar 2027. In 02/03/2027, the day or the month may come
first. A date that does not exist is always left as it is.
"""

import re
from contextlib import suppress
from datetime import date

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, len(name))
}
_MONTH = rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_CLEAR_FORMS = tuple(
    re.compile(rf"\b{form}\b", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[./-])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"{_DAY}[ /-]?{_MONTH},?[ /-](?P<year>\d{{4}})",
        rf"{_DAY}-{_MONTH}-(?P<year>\d\d)",
        rf"{_MONTH} {_DAY},? (?P<year>\d{{4}})",
    )
)
# A year of two digits is accepted only between slashes, since 10.11.12 and 10-11-12 may be other things.
NUMERIC_DATE = re.compile(
    r"\b(?P<first>\d\d?)(?P<mark>[./-])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|(?<=/)\d\d)\b"
)
_CENTURY = 2000


def with_clear_dates_rewritten(text: str) -> str:
    """Return the text with each date that is clear by itself in ISO form."""

    def rewrite(match: re.Match[str]) -> str:
        month = _MONTH_NUMBERS.get(match["month"].casefold()) or int(match["month"])
        return _in_iso_form(match, month, int(match["day"]))

    for form in _CLEAR_FORMS:
        text = form.sub(rewrite, text)
    return text


def with_dates_rewritten(text: str, *, month_first: bool) -> str:
    """Return the text with all of its dates in ISO form. `month_first` says how to read one such as 02/03/2027."""

    def rewrite(match: re.Match[str]) -> str:
        first, second = int(match["first"]), int(match["second"])
        return _in_iso_form(match, first, second) if month_first else _in_iso_form(match, second, first)

    return NUMERIC_DATE.sub(rewrite, with_clear_dates_rewritten(text))


def _in_iso_form(match: re.Match[str], month: int, day: int) -> str:
    year = int(match["year"])
    if len(match["year"]) == 2:
        year += _CENTURY
    with suppress(ValueError):
        return date(year, month, day).isoformat()
    return match.group()
