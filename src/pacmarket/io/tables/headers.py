"""What people call each column, and how a row is recognised as a header.

Every column that pacmarket reads has a standard name, such as "copies", but a file may say "Seats (total)".
Headers are therefore compared by their *key*, which drops case, spaces, punctuation and a final remark in
brackets. A key is looked up first as the standard name, then among the `SYNONYMS`, and then among vaguer words.

A file may have a title above its header. So each kind of table has a function that scores how much a row looks
like its header, and the readers of the file formats use that to find the header, the delimiter and the sheet.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pacmarket.model.rule_columns import RULES
from pacmarket.util.names import tidy_name


def _word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _with_endings(nouns: str) -> frozenset[str]:
    """Return each noun with its usual endings, as in 'student', 'studentid', 'studentname' and 'students'."""
    return frozenset(noun + ending for noun in nouns.split() for ending in ("", "id", "name", "s"))


# The keys that mean each column, by its standard name.
SYNONYMS = {
    "player": _with_endings(
        "player student agent participant person user buyer employee worker member respondent staff"
    ),
    "good": _with_endings("good item course section class shift movie film product resource equipment"),
    "bundle": _word_set("bundle bundles schedule set basket package combination selection shortlist"),
    "value": _word_set("value values rating ratings score utility worth valuation answer stars"),
    "budget": _word_set("budget budgets tokens token points credits money endowment tokenbudget"),
    "max_goods": _word_set("maxgoods max maximum limit quota maxitems maxcourses maxshifts maxsections"),
    "top_value_floor": _word_set("topvaluefloor"),
    "copies": _word_set("copies capacity seats supply quantity qty places units stock count"),
    "groups": _word_set("groups group clashes conflicts"),
    "draw": _word_set("draw draws"),
    "start": _word_set("start starts starttime begin begintime"),
    "end": _word_set("end ends endtime"),
    **{rule.name: _word_set(rule.synonyms) | {rule.name.replace("_", "")} for rule in RULES},
}
# Words for a player or a good that may also head a column about something else, such as a student's 'project'.
OTHER_PLAYER_WORDS = "reviewer nurse volunteer applicant candidate pupil voter attendee doctor heir who"
OTHER_GOOD_WORDS = (
    "project paper workshop activity session seminar module elective option centre center topic task slot"
)
_OTHER_COPIES_WORDS = "cap max maximum limit quota size maxsize maxcapacity maxseats slots spots spaces"
# Keys that are taken for a column only if no header has one of its synonyms. The likeliest comes first.
_FALLBACKS = {
    "player": ("name", "fullname", "id", *OTHER_PLAYER_WORDS.split()),
    "good": ("name", "title", "code", "id", *OTHER_GOOD_WORDS.split()),
    "bundle": tuple(sorted(SYNONYMS["good"])),
    "value": ("points",),
    "copies": tuple(_OTHER_COPIES_WORDS.split()),
}
# Words that leave a header's meaning as it is, as in 'Enrl Capacity' or 'Meeting days'.
_FILLERS = _word_set(
    "enrl enrol enroll enrolment enrollment total number num nr no of available mtg meeting meets zc class course "
    "section project student students people participants per the staff nurses workers reviewers"
)
# The keys of columns that may hold numbers, and yet are neither answers nor rules.
BOOKKEEPING = _word_set(
    "id no nr n row rowid index sample question size timestamp date time note notes comment comments"
)
# What people write at the head of a last row that adds up the others.
TOTALS = _word_set("total totals sum grandtotal overall summe gesamt totaal somme suma")
# A key that is this similar to a synonym, by difflib's ratio, is taken for a misspelling of it.
MISSPELLING_SIMILARITY = 0.85
# A shorter synonym is only one letter away from too many unrelated words.
_MIN_MISSPELT_LENGTH = 5

_NUMBER = re.compile(r"[-+\u2212]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?")
_FINAL_REMARK = re.compile(r"(?<=\S)\s*[(\[][^(\[]*[)\]]\s*$")


def key(header: str) -> str:
    """Return a header without its case, spaces, punctuation, or a final remark in brackets."""
    without_remark = _FINAL_REMARK.sub("", tidy_name(header))
    return re.sub(r"[\W_]+", "", without_remark.casefold())


def words(header: str) -> list[str]:
    """Return a header's words in lower case. A word in camelCase counts as several."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy_name(header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def core(header: str) -> str:
    """Return a key made of only the words that matter, such as 'capacity' for 'Enrl Capacity'."""
    return "".join(word for word in words(header) if word not in _FILLERS)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number in any usual notation."""
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip()) is not None


def long_synonyms(name: str) -> list[str]:
    """Return those synonyms of a standard name that are long enough to recognise when they are misspelt."""
    return [synonym for synonym in SYNONYMS[name] if len(synonym) >= _MIN_MISSPELT_LENGTH]


def candidates(name: str, keys: Sequence[str]) -> list[int]:
    """Return the positions of the headers that fit a column best, which may be none or several.

    Args:
        name: The column's standard name. A header with this very name beats a synonym, which beats a fallback.
        keys: The key of each header.
    """
    fallbacks = [{fallback} for fallback in _FALLBACKS.get(name, ())]
    for accepted in ({key(name)}, SYNONYMS[name], *fallbacks):
        positions = [position for position, header_key in enumerate(keys) if header_key in accepted]
        if positions:
            return positions
    return []


class Kind(NamedTuple):
    """A kind of table, such as that of the players, and how to recognise its header.

    Attributes:
        name: What the table holds, in the plural, such as "players" or "answers".
        usual_header: The header that an error message recommends.
        score_header: Says how much a row looks like this table's header. It gives 0 for a row that cannot be it.
        allows_any_words: Whether the header may consist of words that pacmarket does not know.
        header_row: The header's row from 1, if the user gave it. It is 0 if they said that there is no header.
    """

    name: str
    usual_header: str
    score_header: Callable[[Sequence[str]], int]
    allows_any_words: bool = False
    header_row: int | None = None

    @property
    def file_phrase(self) -> str:
        """What a message calls such a file, as in 'an answers file'."""
        article = "an" if self.name[0] in "aeiou" else "a"
        return f"{article} {self.name} file"


def kind_with_columns(name: str, required: Sequence[str]) -> Kind:
    """Return a kind of table whose header must have all the `required` columns, given by their standard names."""

    def score_header(cells: Sequence[str]) -> int:
        keys = [key(cell) for cell in cells]
        scores = [_score_column(column, keys) for column in required]
        return sum(scores) if all(scores) else 0

    return Kind(name, ",".join(required), score_header)


def kind_of_listing(name: str, subject: str, optional: Sequence[str], usual_header: str) -> Kind:
    """Return a kind of table that has a row for each player, good or pool, under any header.

    Args:
        name: What the table holds, in the plural.
        subject: What each row is: "player", "good" or "pool".
        optional: The standard names of the other columns that it may have.
        usual_header: The header that an error message recommends.
    """

    def score_header(cells: Sequence[str]) -> int:
        filled = [cell for cell in cells if cell.strip()]
        keys = [*map(key, filled), *map(core, filled)]
        known = sum(_score_column(column, keys) for column in (subject, *optional))
        if known or not any(map(is_number, filled)):
            # Known columns count most. A few filled cells are enough to beat a title, which has only one.
            return 2 * known + min(len(filled), 3)
        # A name and its numbers may be the first row of a file of players or goods that has no header.
        if len(filled) > 1 and not is_number(filled[0]) and subject != "pool":
            return 1
        return 0

    return Kind(name, usual_header, score_header, allows_any_words=True)


def _score_column(name: str, keys: Sequence[str]) -> int:
    """Return 2 if one of the keys is a synonym of a standard name, 1 if one is only a fallback, and else 0."""
    if SYNONYMS[name].intersection(keys):
        return 2
    if candidates(name, keys):
        return 1
    return 0
