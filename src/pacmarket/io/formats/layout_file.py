"""The layout file: TOML that `pacmarket inspect` writes, people edit, and `--layout` reads.

A *layout* says how a table of answers is to be read: each column's role, and whether its numbers are ratings or
ranks. The file has one for each different table.
"""

import tomllib
from collections.abc import Sequence

from pacmarket.io.disk import PathLike, read_bytes, shown
from pacmarket.io.formats import strict_json
from pacmarket.model.layout import ROLES, Layout
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

FORMAT = 1
_REMEDY = "Mend it, or write it again with `pacmarket inspect --out`."


def layouts_toml(layouts: Sequence[Layout]) -> bytes:
    """Return the content of a layout file, which starts with a comment that explains the roles."""
    import tomli_w

    roles = "".join(f"# {role}: {meaning}\n" for role, meaning in ROLES.items())
    document = tomli_w.dumps({"format": FORMAT, "layout": [layout.to_record() for layout in layouts]})
    text = f"# How pacmarket reads these answers. A column's role is one of:\n{roles}\n{document}"
    return text.encode(errors="replace")


def load_layouts(path: PathLike) -> tuple[Layout, ...]:
    """Return the layouts in a file.

    Raises:
        InputError: If the file cannot be read, is not TOML, has a newer format, or has a faulty layout.
    """
    place = shown(path)
    data = read_bytes(path, limits.OUTCOME_BYTES)
    try:
        document = tomllib.loads(data.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: this is no layout file ({quoted(error)}). {_REMEDY}") from None
    strict_json.require_format(document, FORMAT, place, _REMEDY)
    try:
        return tuple(Layout.from_record(record, place) for record in document["layout"])
    except InputError:
        raise  # it is a `ValueError` too, but has a better message than the one below
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{place}: a part is missing or of the wrong kind: {quoted(error)}. {_REMEDY}"
        ) from None
