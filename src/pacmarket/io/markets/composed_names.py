"""Naming goods from several columns, as in a registrar's list of course sections.

A *template* writes the headers as they make up a name. With "Subject Catalog-Section", the row `MATH, 101, A` is
the good 'MATH 101-A'. The user can give a template with `--good-name`, and a few usual ones are recognised.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.table import Table
from pacmarket.util.errors import InputError
from pacmarket.util.names import join_with_and, quoted

_USUAL_TEMPLATES = (
    "subject catalog-section",
    "subject number-section",
    "subject course-section",
    "course-section",
)


def read_composed_names(table: Table) -> tuple[list[str], list[list[str]]]:
    """Name each good by the template, if there is one, and claim the columns in it.

    Returns:
        Each row's name, and the groups of goods that exclude each other: if the template ends with the section,
        those are the sections of each course. Both lists are empty if there is no template.

    Raises:
        InputError: If the user's template does not fit the table.
    """
    available = {
        header.casefold(): column
        for column, header in enumerate(table.header)
        if header and column not in table.used
    }
    template = table.options.good_name or _find_usual_template(available)
    if template is None:
        return [], []
    parts, gaps = _split_template(template, available, table)
    columns = [available[part] for part in parts]
    table.used.update(columns)

    rows = list(zip(*map(table.text, columns), strict=True))
    names = [_join_cells(row, gaps) for row in rows]
    counts = Counter(names)
    is_repeated = np.array([counts[name] > 1 for name in names])
    table.add_problem(is_repeated, columns[-1], "two rows have this name. List each good once.")
    sources = join_with_and([quoted(table.header[column]) for column in columns])
    table.notes.append(f"names such as {quoted(names[0])} come from {sources}")

    if parts[-1] != "section" or len(parts) == 1:
        return names, []
    table.notes.append("sections of one course exclude each other")
    sections_by_course = defaultdict(list)
    for name, row in zip(names, rows, strict=True):
        sections_by_course[row[:-1]].append(name)
    return names, [sections for sections in sections_by_course.values() if len(sections) > 1]


def _find_usual_template(available: Collection[str]) -> str | None:
    """Return the first usual template whose headers are all `available`, unless a column is called 'good'."""
    if "good" in available:
        return None
    for template in _USUAL_TEMPLATES:
        if all(header in available for header in re.split("[ -]", template)):
            return template
    return None


def _split_template(template: str, available: Collection[str], table: Table) -> tuple[list[str], list[str]]:
    """Return the headers in a template, and the gaps before, between and after them.

    A gap may hold only spaces and punctuation. A comma in it becomes a space.
    """
    # The longest header is tried first, so that 'course title' is not taken for 'course'.
    any_header = "|".join(map(re.escape, sorted(available, key=len, reverse=True)))
    pieces = re.split(f"({any_header})", template.casefold().replace(",", " "))
    gaps = pieces[::2]
    parts = pieces[1::2]
    if not parts or any(map(str.isalnum, "".join(gaps))):
        raise InputError(
            f"good_name: {quoted(template)} does not fit {table.place}. Write its columns as they make up a name, "
            f"such as 'Subject Catalog-Section'. It has {list_briefly(table.header)}."
        )
    return parts, gaps


def _join_cells(cells: Sequence[str], gaps: Sequence[str]) -> str:
    """Return the cells with the gaps around them. There is one more gap than there are cells."""
    return gaps[0] + "".join(cell + gap for cell, gap in zip(cells, gaps[1:], strict=True))
