"""PrefLib's orders (.soc, .soi, .toc, .toi) and categories (.cat). Voters are named 1, 2, ... in the file's order."""

import re

from pacmarket.io.answers.context import Context, Found
from pacmarket.io.answers.wording import bars
from pacmarket.io.tables import encodings
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.answers import Response
from pacmarket.util import limits
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import quoted, tidy_name

SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")
_TIER = r"\{\s*(?:\d+\s*(?:,\s*\d+\s*)*)?\}|\d+"
_LINE = re.compile(rf"(\d{{1,9}})\s*:\s*((?:(?:{_TIER})\s*(?:,\s*|$))*)")


def is_preflib(data: bytes, place: str) -> bool:
    """Whether a file's name or its first lines are PrefLib's."""
    return (
        place.lower().endswith(SUFFIXES)
        or re.search(rb"(?m)^# (DATA TYPE|ALTERNATIVE NAME \d+):", data[:5000]) is not None
    )


def read(data: bytes, place: str, context: Context, options: ReadOptions) -> Found:
    """The voters' rankings, or their ratings by category."""
    lines = [
        line.strip()
        for line in data.decode(encodings.detect(data, place, options.encoding, ()))
        .rstrip("\x1a")
        .splitlines()
    ]
    facts = {
        tidy_name(key).upper(): tidy_name(fact)
        for line in lines
        if line.startswith("#")
        for key, _, fact in [line[1:].partition(":")]
    }
    named = {key.split()[-1]: name for key, name in facts.items() if key.startswith("ALTERNATIVE NAME ")}
    if not named:
        raise InputError(
            f"{place}: it names no alternatives. A PrefLib file has lines like '# ALTERNATIVE NAME 1: Clay'."
        )
    limits.GOODS.enforce(len(named), place)
    spelt = context.goods.resolve(list(named.values()))
    problems = [
        f"{place}: {context.goods.unknown(name)}"
        for name, good in zip(named.values(), spelt, strict=True)
        if good is None
    ]
    if not problems and len(set(spelt)) < len(spelt):
        problems.append(f"{place}: two alternatives have one name. Give each its own.")
    goods = {number: good or "" for number, good in zip(named, spelt, strict=True)}
    categories = [name for key, name in facts.items() if key.startswith("CATEGORY NAME ")]
    by_category = bool(categories) or facts.get("DATA TYPE", place[-3:]).lower() == "cat"
    # A category of conflicts bars its goods. The others count down to 0, unless there is only one.
    is_bar = [bars(name) for name in categories]
    responses: list[Response] = []
    for row, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        match = _LINE.fullmatch(line)
        tiers = [re.findall(r"\d+", tier) for tier in re.findall(_TIER, match[2])] if match else []
        listed = [number for tier in tiers for number in tier]
        if (
            match is None
            or not goods.keys() >= set(listed)
            or len(set(listed)) < len(listed)
            or len(categories) not in (0, len(tiers))
        ):
            problems.append(
                f"{place}, row {row}: {quoted(line)} cannot be read. Write a count, a colon, and known alternatives "
                f"once each{' in every category' * by_category}, as in '2: 1,{{3,4}}'."
            )
            continue
        places = {goods[number]: float(at) for at, tier in enumerate(tiers, 1) for number in tier}
        limits.PLAYERS.enforce(len(responses) + int(match[1]), place)
        limits.ALLOCATION.enforce((len(responses) + int(match[1])) * len(goods), place)
        response = Response(ranks=places)
        if by_category:
            response = _rated(places, is_bar or [False] * len(tiers), frozenset(goods.values()))
        responses += [response] * int(match[1])
    stated = facts.get("NUMBER VOTERS", str(len(responses)))
    if not problems and stated != str(len(responses)):
        problems.append(
            f"{place}: it has {len(responses):,} voters, but its header says {stated}. Check that it is whole."
        )
    voters = context.players.resolve([str(at + 1) for at in range(len(responses))])
    problems += [
        f"{place}: {context.players.unknown(str(at + 1))}"
        for at, voter in enumerate(voters[:1000])
        if voter is None
    ]
    raise_problems(problems)
    steps = ", ".join(
        f"{name} {'barred' if step is None else step}"
        for name, step in zip(categories, _steps(is_bar), strict=True)
    )
    left_out = "not wanted" if is_bar.count(False) == 1 else "barred"
    layout = (
        f"PrefLib categories, rated {steps or 'down to 0'}; what a line leaves out is {left_out}"
        if by_category
        else "PrefLib rankings"
    )
    return Found(
        {voter or "": own for voter, own in zip(voters, responses, strict=True)},
        list(goods.values()),
        layout,
        rows=len(responses),
    )


def _steps(is_bar: list[bool]) -> list[int | None]:
    """Each category's rating, or None for one that bars."""
    count = is_bar.count(False)
    ratings = iter(range(max(count - 1, 1), -1, -1))
    return [None if barred else next(ratings) for barred in is_bar]


def _rated(places: dict[str, float], is_bar: list[bool], goods: frozenset[str]) -> Response:
    steps = _steps(is_bar)
    ratings = {good: float(step) for good, at in places.items() if (step := steps[int(at) - 1]) is not None}
    if is_bar.count(False) == 1:
        return Response(ratings, never=frozenset(places.keys() - ratings.keys()))
    return Response(ratings, never=goods - ratings.keys())
