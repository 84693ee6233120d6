"""The nouns and the language that an outcome's pages use. They never change who gets what.

A pupil should read "workshop" and "place", and not "good" and "copy". The organiser chooses such words.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted, tidy_name

# The words for a player, a good and a copy if the organiser chooses none.
NEUTRAL = ("person", "option", "place")
# A noun, perhaps followed by a slash and its plural.
_NOUN = re.compile(r"[^\W\d_][\w -]*(/[^\W\d_][\w -]*)?")
# A code such as 'de' or 'pt_BR'.
_LANGUAGE_CODE = re.compile(r"[a-z]{2,3}(_[A-Z]{2})?")
_IRREGULAR_PLURALS = {"person": "people", "child": "children", "staff": "staff"}


class Wording(NamedTuple):
    """How an outcome's pages speak.

    Attributes:
        words: The nouns for a player, a good and a copy. Each may be given as 'singular/plural'.
        language: The code of the language of the players' pages.
        scale: The scale on which people answered, such as 'no,maybe,yes', so that pages can quote its words.
    """

    words: tuple[str, ...] = NEUTRAL
    language: str = "en"
    scale: str | None = None

    def updated(self, words: str | Sequence[str] | None, language: str | None = None) -> "Wording":
        """Return the wording with other nouns or another language. None keeps what it has.

        Raises:
            InputError: The words or the language code cannot be used.
        """
        new_words = self.words if words is None else _parse_words(words)
        if language is not None and not _LANGUAGE_CODE.fullmatch(language):
            raise InputError(
                f"language: {quoted(language)} cannot be used. Give a code such as de, fr or es."
            )
        return self._replace(words=new_words, language=language or self.language)


def _parse_words(words: str | Sequence[str]) -> tuple[str, ...]:
    """Return three nouns from a list, or from text such as 'pupil,workshop,place'. The third may be left out."""
    items = words.split(",") if isinstance(words, str) else words
    nouns = [tidy_name(str(item)) for item in items]
    if not 2 <= len(nouns) <= len(NEUTRAL) or not all(map(_NOUN.fullmatch, nouns)):
        raise InputError(
            f"words: {quoted(words)} cannot be used. Give a word for a person, one for what they get and one "
            "for a place in it, as in pupil,workshop,place. Write an unusual plural as in child/children."
        )
    return (*nouns, *NEUTRAL[len(nouns) :])


def singular_and_plural(word: str) -> tuple[str, str]:
    """Return both forms of a noun. Unless it is given as 'singular/plural', the plural follows English rules."""
    singular, _, plural = word.partition("/")
    if plural:
        return singular, plural
    if singular in _IRREGULAR_PLURALS:
        return singular, _IRREGULAR_PLURALS[singular]
    if re.search(r"[^aeiou]y$", singular):
        return singular, singular[:-1] + "ies"
    if singular.endswith(("s", "x", "ch", "sh")):
        return singular, singular + "es"
    return singular, singular + "s"
