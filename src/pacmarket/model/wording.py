"""The words and the language in which an outcome speaks to people. They never change who gets what."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted, tidy_name

NEUTRAL = ("person", "option", "place")
_A_WORD = re.compile(r"[^\W\d_][\w -]*(/[^\W\d_][\w -]*)?")
_IRREGULAR = {"person": "people", "child": "children", "staff": "staff"}


class Wording(NamedTuple):
    words: tuple[str, ...] = NEUTRAL  # for a player, a good and a copy; each may be 'singular/plural'
    language: str = "en"
    scale: str | None = None  # on which people answered, where their answers no longer show it

    def updated(self, words: str | Sequence[str] | None, language: str | None = None) -> "Wording":
        """With the words and the language that were given, if any were."""
        chosen = self.words
        if words is not None:
            given = [tidy_name(str(word)) for word in (words.split(",") if isinstance(words, str) else words)]
            if not 2 <= len(given) <= len(NEUTRAL) or not all(map(_A_WORD.fullmatch, given)):
                raise InputError(
                    f"words: {quoted(words)} cannot be used. Give a word for a person, one for what they get and one "
                    "for a place in it, as in pupil,workshop,place. Write an unusual plural as in child/children."
                )
            chosen = (*given, *NEUTRAL[len(given) :])
        if language is not None and not re.fullmatch(r"[a-z]{2,3}(_[A-Z]{2})?", language):
            raise InputError(
                f"language: {quoted(language)} cannot be used. Give a code such as de, fr or es."
            )
        return self._replace(words=chosen, language=language or self.language)


def singular_and_plural(word: str) -> tuple[str, str]:
    """The singular and the plural."""
    singular, _, plural = word.partition("/")
    if plural or singular in _IRREGULAR:
        return singular, plural or _IRREGULAR[singular]
    if re.search(r"[^aeiou]y$", singular):
        return singular, singular[:-1] + "ies"
    if singular.endswith(("s", "x", "ch", "sh")):
        return singular, singular + "es"
    return singular, singular + "s"
