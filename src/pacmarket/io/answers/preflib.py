"""Reading the files of PrefLib, a public collection of preference data.

Such a file has header lines, and then a line for each different vote, after the number of voters who cast it:

    # ALTERNATIVE NAME 1: Clay
    # ALTERNATIVE NAME 2: Radio
    # ALTERNATIVE NAME 3: Judo
    5: 2,{1,3}

The alternatives are the goods. A vote is a list of *tiers*, best first, and braces hold a tier of several. In
.soc, .soi, .toc and .toi files, the tiers are ranks. In a .cat file, there is a tier for each category that the
header names, such as Yes, Maybe and No, and these become ratings. The voters are named 1, 2, ... in order.
"""

import re
from collections.abc import Mapping, Sequence

from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.header_wording import bars
from pacmarket.io.answers.roster import Roster
from pacmarket.io.tables.encodings import detect_encoding
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.responses import Response
from pacmarket.util import limits
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import quoted, tidy_name

PREFLIB_SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")
_HEADER_LINE = re.compile(rb"(?m)^# (DATA TYPE|ALTERNATIVE NAME \d+):")
# Such a line comes within this many bytes of the start.
_HEADER_BYTES = 5000
_TIER = r"\{\s*(?:\d+\s*(?:,\s*\d+\s*)*)?\}|\d+"
_VOTE = re.compile(rf"(?P<count>\d{{1,9}})\s*:\s*(?P<tiers>(?:(?:{_TIER})\s*(?:,\s*|$))*)")
# Wording a message for an unknown name is slow, so only this many voters are checked against the list of players.
_MAX_VOTERS_CHECKED = 1000


def is_preflib(data: bytes, place: str) -> bool:
    """Return whether a file's name or its first lines show that it is PrefLib's."""
    return place.lower().endswith(PREFLIB_SUFFIXES) or _HEADER_LINE.search(data[:_HEADER_BYTES]) is not None


def read_preflib(data: bytes, place: str, context: Context, options: ReadOptions) -> ParsedAnswers:
    """Return the voters' rankings, or their ratings by category.

    Args:
        data: The file's content.
        place: How messages name the file.
        context: The players and goods that the file may name.
        options: What the user said about the files. Only the encoding matters.

    Raises:
        InputError: With all the problems in the file.
    """
    text = data.decode(detect_encoding(data, place, options.encoding, ()))
    lines = [line.strip() for line in text.rstrip("\x1a").splitlines()]  # old editors end a file with Ctrl-Z
    header = _read_header(lines)
    problems: list[str] = []
    goods = _read_alternatives(header, place, context.goods, problems)
    categories = [name for key, name in header.items() if key.startswith("CATEGORY NAME ")]
    has_categories = bool(categories) or header.get("DATA TYPE", place[-3:]).lower() == "cat"
    is_barring = [bars(name) for name in categories]

    responses: list[Response] = []
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        vote = _parse_vote(line, goods, len(categories))
        if vote is None:
            problems.append(_bad_vote_message(f"{place}, row {number}", line, has_categories=has_categories))
            continue
        count, tiers = vote
        limits.PLAYERS.enforce(len(responses) + count, place)
        limits.ALLOCATION.enforce((len(responses) + count) * len(goods), place)
        ranks = {good: float(rank) for rank, tier in enumerate(tiers, 1) for good in tier}
        if has_categories:
            response = _rate_by_category(ranks, is_barring or [False] * len(tiers), frozenset(goods.values()))
        else:
            response = Response(ranks=ranks)
        responses += [response] * count

    stated_count = header.get("NUMBER VOTERS", str(len(responses)))
    if not problems and stated_count != str(len(responses)):
        problems.append(
            f"{place}: it has {len(responses):,} voters, but its header says {stated_count}. Check that it is whole."
        )
    voters = _name_voters(len(responses), place, context.players, problems)
    raise_problems(problems)
    description = _describe_categories(categories, is_barring) if has_categories else "PrefLib rankings"
    return ParsedAnswers(
        dict(zip(voters, responses, strict=True)), list(goods.values()), description, rows=len(responses)
    )


def _read_header(lines: Sequence[str]) -> dict[str, str]:
    """Return the value of each line `# KEY: value`, by its key in upper case."""
    header = {}
    for line in lines:
        if line.startswith("#"):
            key, _, value = line[1:].partition(":")
            header[tidy_name(key).upper()] = tidy_name(value)
    return header


def _read_alternatives(
    header: Mapping[str, str], place: str, roster: Roster, problems: list[str]
) -> dict[str, str]:
    """Return the good for each alternative's number. An unknown one is added to `problems`, and gives ""."""
    names = {key.split()[-1]: name for key, name in header.items() if key.startswith("ALTERNATIVE NAME ")}
    if not names:
        raise InputError(
            f"{place}: it names no alternatives. A PrefLib file has lines like '# ALTERNATIVE NAME 1: Clay'."
        )
    limits.GOODS.enforce(len(names), place)
    goods = roster.resolve(list(names.values()))
    for name, good in zip(names.values(), goods, strict=True):
        if good is None:
            problems.append(f"{place}: {roster.unknown_message(name)}")
    if None not in goods and len(set(goods)) < len(goods):
        problems.append(f"{place}: two alternatives have one name. Give each its own.")
    return {number: good or "" for number, good in zip(names, goods, strict=True)}


def _parse_vote(line: str, goods: Mapping[str, str], n_categories: int) -> tuple[int, list[list[str]]] | None:
    """Return how many voters a line stands for, and the goods in each of its tiers.

    The result is None if the line is malformed, has an unknown or repeated alternative, or does not have a tier
    for each of the named categories.
    """
    match = _VOTE.fullmatch(line)
    if match is None:
        return None
    tiers = [re.findall(r"\d+", tier) for tier in re.findall(_TIER, match["tiers"])]
    numbers = [number for tier in tiers for number in tier]
    if any(number not in goods for number in numbers) or len(set(numbers)) < len(numbers):
        return None
    if n_categories and len(tiers) != n_categories:
        return None
    return int(match["count"]), [[goods[number] for number in tier] for tier in tiers]


def _bad_vote_message(place: str, line: str, *, has_categories: bool) -> str:
    where = " in every category" if has_categories else ""
    return (
        f"{place}: {quoted(line)} cannot be read. Write a count, a colon, and known alternatives "
        f"once each{where}, as in '2: 1,{{3,4}}'."
    )


def _name_voters(count: int, place: str, roster: Roster, problems: list[str]) -> list[str]:
    """Return the player for each of so many voters. An unknown one is added to `problems`, and gives ""."""
    numbers = [str(number) for number in range(1, count + 1)]
    voters = roster.resolve(numbers)
    for number, voter in zip(numbers, voters[:_MAX_VOTERS_CHECKED], strict=False):
        if voter is None:
            problems.append(f"{place}: {roster.unknown_message(number)}")
    return [voter or "" for voter in voters]


def _category_ratings(is_barring: Sequence[bool]) -> list[int | None]:
    """Return each category's rating, or None for one that bars its goods, such as 'Conflict'.

    The ratings count down to 0, which means not wanted. If only one category is rated, it gets 1.
    """
    best_rating = max(is_barring.count(False) - 1, 1)
    ratings = iter(range(best_rating, -1, -1))
    return [None if barring else next(ratings) for barring in is_barring]


def _bars_omitted_goods(is_barring: Sequence[bool]) -> bool:
    """Return whether a vote bars the goods that it omits.

    It does if a category exists for unwanted goods, as with reviewers' bids, which omit their conflicts of interest.
    If only one category is rated, a vote lists just what is approved, and the rest is merely not wanted.
    """
    return is_barring.count(False) != 1


def _rate_by_category(
    ranks: Mapping[str, float], is_barring: Sequence[bool], all_goods: frozenset[str]
) -> Response:
    """Return a voter's ratings, given the number from 1 of the category into which they put each good."""
    category_ratings = _category_ratings(is_barring)
    ratings = {}
    for good, rank in ranks.items():
        rating = category_ratings[int(rank) - 1]
        if rating is not None:
            ratings[good] = float(rating)
    considered = all_goods if _bars_omitted_goods(is_barring) else frozenset(ranks)
    return Response(ratings=ratings, never=considered.difference(ratings))


def _describe_categories(categories: Sequence[str], is_barring: Sequence[bool]) -> str:
    """Return a phrase that tells the user how the categories were rated."""
    ratings = ", ".join(
        f"{name} {'barred' if rating is None else rating}"
        for name, rating in zip(categories, _category_ratings(is_barring), strict=True)
    )
    omitted = "barred" if _bars_omitted_goods(is_barring) else "not wanted"
    return f"PrefLib categories, rated {ratings or 'down to 0'}; what a line leaves out is {omitted}"
