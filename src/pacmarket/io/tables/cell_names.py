"""Reading a cell as the name of a player or a good, and sorting and listing such names."""

import re
from collections.abc import Iterable
from itertools import islice

from pacmarket.util.names import quoted, tidy_name

# A spreadsheet runs text that starts with one of these signs as a formula. The files that pacmarket writes put
# an apostrophe before such text, and `as_name` takes it off. Text that looks escaped already gets one as well.
FORMULA = re.compile(r"'*[=+\-@]")
# Where a cell would start if a file were split in another way, and then such text. The quotes would be taken off.
_OTHER_START = r"([;\t\r\n])"
INNER_FORMULA = re.compile(rf"""{_OTHER_START}('*[ "]*[=+\-@])""")
ESCAPED_INNER_FORMULA = re.compile(rf"""{_OTHER_START}'('*[ "]*[=+\-@])""")
# Finding the nearest known name is slow, so only this many unknown names in a column get a message. The others
# are only counted, which loses nothing, since an error shows fewer problems than this.
MAX_UNKNOWN_MESSAGES = 50
# This many items keep a message to about a line.
_MAX_LISTED = 6


def as_name(cell: str) -> str:
    """Return a cell as a name: without stray spaces, or the apostrophe that kept it from being a formula."""
    name = tidy_name(ESCAPED_INNER_FORMULA.sub(r"\1\2", cell))
    if name.startswith("'") and FORMULA.match(name):
        return name[1:]
    return name


def list_briefly(items: Iterable[object]) -> str:
    """Return the first few names or numbers for a message, followed by "..." if there are more."""
    first_items = islice(items, _MAX_LISTED + 1)
    texts = [quoted(item) if isinstance(item, str) else str(item) for item in first_items]
    if len(texts) > _MAX_LISTED:
        texts[-1] = "..."
    return ", ".join(texts)


def natural_order(name: str) -> list[tuple[int, str]]:
    """Return a sort key that compares runs of digits as numbers, so that g2 comes before g10."""
    key = []
    # The pieces alternate between text and digits, and start with text.
    for index, piece in enumerate(re.split(r"([0-9]+)", name)):
        if index % 2:
            digits = piece.lstrip("0")
            key.append((len(digits), digits))  # of two numbers, the one with more digits is larger
        else:
            key.append((0, piece))
    # This puts a name before any that continues it, and breaks ties such as g1 against g01.
    key.append((-1, name))
    return key
