"""The layout file: TOML that `inspect` writes, people edit, and `--layout` reads."""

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
    """One table for each layout, under a comment that lists the roles."""
    import tomli_w

    comment = "".join(f"# {role}: {meaning}\n" for role, meaning in ROLES.items())
    document = tomli_w.dumps({"format": FORMAT, "layout": [layout.to_record() for layout in layouts]})
    return f"# How pacmarket reads these answers. A column's role is one of:\n{comment}\n{document}".encode(
        errors="replace"
    )


def load_layouts(path: PathLike) -> tuple[Layout, ...]:
    """Read a layout file back."""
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
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{place}: a part is missing or of the wrong kind: {quoted(error)}. {_REMEDY}"
        ) from None
