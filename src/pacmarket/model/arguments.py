"""Turning the flexible arguments of `Market` and its relatives into plain lists.

Each function raises an `InputError` that starts with `place`, the name of the argument.
"""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from pacmarket.util.arrays import Ints
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.limits import Limit
from pacmarket.util.names import NameIndex, count_with_noun, quoted, tidy_name
from pacmarket.util.numbers import require_whole_number


def require_list(items: Any, place: str) -> list[Any]:
    """Return any collection as a list. Text is refused, since it would fall apart into its letters."""
    if not isinstance(items, str | bytes):
        try:
            return list(items)
        except TypeError:
            pass
    raise InputError(f"{place}: {quoted(items)} is not a list. Give a list, even of one.")


def entry_per_name(argument: Any, names: NameIndex, place: str) -> list[Any]:
    """Return one entry for each player, or for each good.

    Args:
        argument: One entry for all, a sequence with an entry for each, or a dict by name. A name that the dict
            lacks gets None.
        names: The players or the goods.
        place: The argument's name.
    """
    count = len(names.names)
    if isinstance(argument, Mapping):
        by_position = {names.position(name, place): entry for name, entry in argument.items()}
        return [by_position.get(position) for position in range(count)]
    if argument is None or np.isscalar(argument):
        return [argument] * count
    entries = require_list(argument, place)
    if len(entries) != count:
        raise InputError(
            f"{place}: {count_with_noun(len(entries), 'entry', 'entries')} for "
            f"{count_with_noun(count, names.kind)}. Give one for each {names.kind}."
        )
    return entries


def count_per_name(argument: Any, names: NameIndex, place: str, *, default: int, minimum: int) -> Ints:
    """Return `entry_per_name` as whole numbers of at least `minimum`, with `default` in place of None."""
    counts = []
    for name, entry in zip(names.names, entry_per_name(argument, names, place), strict=True):
        if entry is None:
            counts.append(default)
        else:
            counts.append(require_whole_number(entry, f"{place} of {quoted(name)}", minimum))
    return np.array(counts, np.int64)


def require_names(kind: str, argument: Any, limit: Limit) -> tuple[str, ...]:
    """Return the names of a market's players or goods. There must be some, and no two may be alike.

    Args:
        kind: "player" or "good".
        argument: The names, or a count. A count gives the names p1, p2, ... or g1, g2, ...
        limit: How many there may be.
    """
    if isinstance(argument, Integral):
        limit.enforce(int(argument), "market")
        argument = [f"{kind[0]}{number}" for number in range(1, int(argument) + 1)]
    names = tuple(str(name) for name in require_list(argument, f"{kind}s"))
    limit.enforce(len(names), "market")
    if not names:
        raise InputError(f"{kind}s: there are none. A market needs at least one {kind}.")
    raise_problems(
        [
            f"{kind}s: the name {quoted(name)} is {'repeated' if name else 'empty'}. "
            f"Give each {kind} a name of its own."
            for name, count in Counter(map(tidy_name, names)).items()
            if count > 1 or not name
        ]
    )
    return names
