"""Speaking to people: in the organiser's words for players and goods, and in the players' language."""

import gettext
import io
import os
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.timetable import DAYS_A_WEEK
from pacmarket.model.wording import singular_and_plural
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# A folder of further catalogues, such as nl.po. One there takes the place of ours.
LOCALES = "PACMARKET_LOCALES"
_TERMS = r"players?|goods?|cop(?:y|ies)|bundles?"
# Text in quotes, flags and commands are the user's own, or have to be typed as they stand.
_VERBATIM = r"(?<!\w)'[^']*'(?!\w)|--[\w-]+|`[^`]*`|\S+\.\w{3,4}:"
# 1 January 2024 was a Monday.
_A_MONDAY = 738886


@cache
def catalogue(language: str, folder: str) -> gettext.NullTranslations:
    """The translations into a language, from `folder` if it has them."""
    from babel.messages import mofile, pofile

    if language == "en":
        return gettext.NullTranslations()
    name = f"{language}.po"
    for source in (Path(folder or os.devnull, name), files("pacmarket.report").joinpath("locales", name)):
        if source.is_file():
            compiled = io.BytesIO()
            try:
                mofile.write_mo(compiled, pofile.read_po(io.BytesIO(source.read_bytes()), locale=language))
            except Exception as error:  # Babel's are of many kinds
                raise InputError(
                    f"{name}: this is no gettext catalogue ({quoted(error)}). Mend it."
                ) from None
            return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
    raise InputError(
        f"language: there is no catalogue for {quoted(language)}. Choose en, de, fr or es, or put {name} into a "
        f"folder and name that in {LOCALES}."
    )


def require_language(language: str) -> gettext.NullTranslations:
    """The translations, which must exist."""
    return catalogue(language, os.environ.get(LOCALES, ""))


class Voice:
    """How one outcome speaks."""

    def __init__(self, outcome: AllocatedOutcome) -> None:
        market = outcome.market
        self.language = outcome.wording.language
        self._translations = require_language(self.language)
        self._decimals = decimals_of(outcome)
        self._words = {"bundle": "selection", "bundles": "selections"}
        for term, word in zip(("player", "good", "copy"), outcome.wording.words, strict=True):
            self._words.update(zip(singular_and_plural(term), singular_and_plural(word), strict=True))
        term = rf"\b(?:{_TERMS})\b"
        names = [*market.players, *market.answerable.names, *(rule.rule for rule in market.stated)]
        alike = sorted(
            (name for name in names if re.search(term, name, re.IGNORECASE)), key=len, reverse=True
        )
        kept = "|".join([*(f"(?-i:{re.escape(name)})" for name in alike), _VERBATIM])
        self._pattern = re.compile(rf"({kept})|(\ba )?({term})", re.IGNORECASE)

    def reworded(self, text: str) -> str:
        """English text with the organiser's words for players, goods and copies. Names stay as they are."""

        def word(match: re.Match[str]) -> str:
            verbatim, article, term = match.groups()
            if verbatim:
                return verbatim
            new = self._words[term.lower()]
            if term[0].isupper():
                new = new[0].upper() + new[1:]
            if article and new[0] in "aeio":
                article = article[0] + "n "
            return (article or "") + new

        return self._pattern.sub(word, text)

    def all_reworded(self, texts: Iterable[str]) -> list[str]:
        """Each of them."""
        return list(map(self.reworded, texts))

    def say(self, message: str, **parts: object) -> str:
        """A sentence in the players' language, with its blanks filled in."""
        try:
            return self._translations.gettext(message).format(**parts)
        except (KeyError, IndexError, ValueError, AttributeError):
            # A translation with a wrong blank must not cost anybody their page.
            return message.format(**parts)

    def listed(self, names: Iterable[str]) -> str:
        """As in 'a, b and c'."""
        *most, last = [*names] or [""]
        if not most:
            return last
        return self.say("{most} and {last}", most=", ".join(most), last=last)

    def money(self, amount: float) -> str:
        """An amount of tokens, as the language writes numbers."""
        from babel.numbers import format_decimal

        return format_decimal(amount + 0.0, f"#,##0.{'0' * self._decimals}".rstrip("."), locale=self.language)

    def day(self, day: int, *, in_full: bool = False) -> str:
        """A weekday, or a date with its weekday."""
        from datetime import date

        from babel.dates import format_date

        weekday = "EEEE" if in_full else "EEE"
        if day < DAYS_A_WEEK:
            return format_date(date.fromordinal(_A_MONDAY + day), weekday, locale=self.language)
        return format_date(date.fromordinal(day), f"{weekday} d MMM y", locale=self.language)


def decimals_of(outcome: AllocatedOutcome) -> int:
    """Enough for the tick. Three would make 100.903 look like thousands, so those become four."""
    decimals = max(-outcome.tick.adjusted(), 0)
    return decimals + (decimals == 3)
