"""Adapting text to its readers, for an outcome of `allocate`. This is done in two separate ways.

- *Rewording* is for English text. The code writes "player", "good" and "copy", and the organiser's own nouns, such as
  "pupil", "workshop" and "place", are put in afterwards.
- *Translating* is for the players' pages. Their sentences are looked up in a gettext catalogue from `locales/`, and
  avoid those nouns. Numbers and dates follow the language too.

A sentence that is to be translated must be passed to `say` as a literal string, since a test finds them that way.
"""

import gettext
import io
import os
import re
from collections.abc import Iterable
from datetime import date
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.timetable import DAYS_A_WEEK
from pacmarket.model.wording import singular_and_plural
from pacmarket.report.money import count_decimals
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# This environment variable may name a folder of further catalogues, such as nl.po. One there takes the place of ours.
_LOCALES_VARIABLE = "PACMARKET_LOCALES"
# The nouns that are reworded.
_TERM = r"\b(?:players?|goods?|cop(?:y|ies)|bundles?)\b"
# This text is never reworded, since it is the user's own or has to be typed as it stands.
_VERBATIM = (
    r"(?<!\w)'[^']*'(?!\w)",  # a name in quotes
    r"--[\w-]+",  # a flag
    r"`[^`]*`",  # a command
    r"\S+\.\w{3,4}:",  # a file's name, as in 'goods.csv:'
)
# A weekday is written by formatting a date that falls on it. Any Monday will do as the start.
_A_MONDAY = date(2024, 1, 1).toordinal()


class Localiser:
    """Rewords, translates and formats text with the nouns and the language that one outcome was given.

    Attributes:
        language: The code of the players' language, such as "en".

    Raises:
        InputError: There is no usable catalogue for that language.
    """

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self.language = outcome.wording.language
        self._translations = require_language(self.language)
        self._decimals = count_decimals(outcome.tick)
        self._nouns = {"bundle": "selection", "bundles": "selections"}
        for term, noun in zip(("player", "good", "copy"), outcome.wording.words, strict=True):
            self._nouns.update(zip(singular_and_plural(term), singular_and_plural(noun), strict=True))
        self._pattern = _rewording_pattern(outcome.market)

    def reworded(self, text: str) -> str:
        """Return English text with the organiser's nouns for players, goods and copies. Names stay as they are."""
        return self._pattern.sub(self._replacement, text)

    def reword_all(self, texts: Iterable[str]) -> list[str]:
        """Return each of the texts with the organiser's nouns."""
        return [self.reworded(text) for text in texts]

    def _replacement(self, match: re.Match[str]) -> str:
        """Return the text that replaces one match of `_rewording_pattern`."""
        verbatim, article, term = match.groups()
        if verbatim:
            return verbatim
        noun = self._nouns[term.lower()]
        if term[0].isupper():
            noun = noun[0].upper() + noun[1:]
        if not article:
            return noun
        # 'u' is left out, since nouns such as 'user' and 'unit' take 'a'.
        if noun[0] in "aeio":
            article = article[0] + "n "
        return article + noun

    def say(self, message: str, **blanks: object) -> str:
        """Return an English sentence in the players' language, with its blanks, such as {number}, filled in."""
        try:
            return self._translations.gettext(message).format(**blanks)
        except (KeyError, IndexError, ValueError, AttributeError):
            # A translation with a wrong blank must not cost anybody their page.
            return message.format(**blanks)

    def join_names(self, names: Iterable[str]) -> str:
        """Return the names as 'a, b and c', in the players' language."""
        names = list(names)
        if len(names) < 2:
            return "".join(names)
        return self.say("{most} and {last}", most=", ".join(names[:-1]), last=names[-1])

    def format_choice(self, place: int) -> str:
        """Return a phrase such as 'second choice' for a place in a player's ranking, in the players' language."""
        if place == 1:
            return self.say("first choice")
        if place == 2:
            return self.say("second choice")
        if place == 3:
            return self.say("third choice")
        return self.say("choice number {number}", number=place)

    def format_money(self, amount: float) -> str:
        """Return an amount of tokens, as the language writes numbers."""
        from babel.numbers import format_decimal

        pattern = "#,##0"
        if self._decimals:
            pattern += "." + "0" * self._decimals
        # Adding 0.0 turns -0.0 into 0.0.
        return format_decimal(amount + 0.0, pattern, locale=self.language)

    def day(self, day: int, *, in_full: bool = False) -> str:
        """Return a weekday, or a date with its weekday, as the language writes them.

        Args:
            day: 0 to 6 for Monday to Sunday, and otherwise a date's ordinal.
            in_full: Whether to write 'Monday' in place of 'Mon'.
        """
        from babel.dates import format_date

        weekday = "EEEE" if in_full else "EEE"
        if day < DAYS_A_WEEK:
            return format_date(date.fromordinal(_A_MONDAY + day), weekday, locale=self.language)
        return format_date(date.fromordinal(day), f"{weekday} d MMM y", locale=self.language)


def _rewording_pattern(market: Market) -> re.Pattern[str]:
    """Return a pattern whose three groups are text that must stay, or else an optional 'a ' and a noun to reword."""
    names = [*market.players, *market.answerable.names, *(rule.rule for rule in market.stated)]
    # A name such as 'Chess for good players' must stay. The longest come first, since one may contain another.
    names_with_terms = [name for name in names if re.search(_TERM, name, re.IGNORECASE)]
    names_with_terms.sort(key=len, reverse=True)
    exact_names = [f"(?-i:{re.escape(name)})" for name in names_with_terms]
    verbatim = "|".join([*exact_names, *_VERBATIM])
    return re.compile(rf"({verbatim})|(\ba )?({_TERM})", re.IGNORECASE)


def require_language(language: str) -> gettext.NullTranslations:
    """Return the translations into a language, or raise `InputError` if it has no usable catalogue."""
    return _load_catalogue(language, os.environ.get(_LOCALES_VARIABLE, ""))


@cache
def _load_catalogue(language: str, folder: str) -> gettext.NullTranslations:
    """Return the translations into a language, from the user's `folder` if that has them, and otherwise ours."""
    if language == "en":
        return gettext.NullTranslations()
    name = f"{language}.po"
    # No file can lie below the null device, so that stands for no folder.
    users_file = Path(folder or os.devnull, name)
    our_file = files("pacmarket.report").joinpath("locales", name)
    for source in (users_file, our_file):
        if source.is_file():
            return _compile_catalogue(source, language)
    raise InputError(
        f"language: there is no catalogue for {quoted(language)}. Choose en, de, fr or es, or put {name} into a "
        f"folder and name that in {_LOCALES_VARIABLE}."
    )


def _compile_catalogue(source: Traversable, language: str) -> gettext.NullTranslations:
    """Return the translations in a .po file. gettext reads only the compiled form, which is made here in memory."""
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    try:
        mofile.write_mo(compiled, pofile.read_po(io.BytesIO(source.read_bytes()), locale=language))
    except Exception as error:  # Babel raises errors of many kinds
        raise InputError(f"{source.name}: this is no gettext catalogue ({quoted(error)}). Mend it.") from None
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
