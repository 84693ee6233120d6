"""A *layout* says how to read a table of answers: where its header is, and what each column means.

Forms and spreadsheets arrange answers in many ways. The reader first guesses a layout, and then reads the table by
that layout alone. So a user can see the guess, correct it, and save it as a layout file.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted, tidy_name

# Each kind of role, and what a column with that role does.
ROLES = {
    "player": "names who answered; several such columns make one name",
    "id": "tells apart people of one name",
    "detail": "describes the person, and is kept for the exports",
    "time": "says which of a person's rows is the last",
    "status": "marks the form's trial runs and spam",
    "finished": "says whether the form was finished",
    "ignore": "is not read",
    "good": "names the good that the row is about",
    "bundle": "lists the goods that the row is about",
    "answer": "holds ratings or ranks",
    "conflict": "bars the row's good if it is filled in",
    "choice": "names the good that has this place",
    "ranking": "lists goods, best first",
    "ticked": "lists goods that are wanted alike",
    "never": "lists goods that are barred",
    "first": "is one side of a comparison",
    "second": "is its other side",
    "prefers": "says which side is preferred",
    "draw": "says how the question was drawn",
}
# Users may write these for the role `answer`. Each also sets `Layout.numbers`.
NUMBERS = {"rating": "ratings", "rank": "ranks"}
# A kind, perhaps followed by a number or by a colon and a name.
_ROLE = re.compile(r"([a-z_]+?)(?:[ :_-]?(\d+)|\s*:\s*(.+))?", re.IGNORECASE)


class Role(NamedTuple):
    """What one column means.

    Attributes:
        kind: A key of `ROLES`.
        name: For a `choice`, its place, such as "2". For an `answer`, the good or the player that it is about, if its
            header does not say.
    """

    kind: str
    name: str = ""

    @staticmethod
    def parse(text: str, place: str) -> "Role":
        """Return the role in text such as 'player', 'choice 2' or 'answer:Clay'.

        The kind may also be a key of `NUMBERS`. Anything else raises an `InputError` that starts with `place`.
        """
        match = _ROLE.fullmatch(tidy_name(text))
        if match is None or match[1].lower() not in {*ROLES, *NUMBERS}:
            known = [*ROLES, *NUMBERS]
            raise InputError(
                f"{place}: {quoted(text)} is no role.{did_you_mean(text, known)} Choose from {', '.join(known)}."
            )
        role = Role(match[1].lower(), match[2] or match[3] or "")
        if role.kind == "choice" and role.name and not (role.name.isdecimal() and int(role.name) > 0):
            raise InputError(f"{place}: {quoted(text)} has no place. Write it as in 'choice 2'.")
        return role

    def __str__(self) -> str:
        if self.kind == "choice":
            return f"choice {self.name}"
        return f"{self.kind}:{self.name}".removesuffix(":")


class Layout(NamedTuple):
    """All that is needed to read one table.

    Attributes:
        headers: Each column's header.
        roles: Each column's role.
        numbers: "ratings" if a larger number is better, or "ranks" if 1 is best.
        header_row: The header's row, counted from 1, or 0 if there is no header. With None, the reader finds it.
        blanks: Cells that stand for no answer, such as '-99'.
    """

    headers: tuple[str, ...]
    roles: tuple[Role, ...]
    numbers: str = "ratings"
    header_row: int | None = None
    blanks: tuple[str, ...] = ()

    def columns_with_role(self, *kinds: str) -> list[int]:
        """Return the positions of the columns that have any of these kinds of role."""
        return [column for column, role in enumerate(self.roles) if role.kind in kinds]

    def to_record(self) -> dict[str, Any]:
        """Return the layout as plain values, for a layout file or an outcome file."""
        record: dict[str, Any] = {"numbers": self.numbers, "blanks": list(self.blanks)}
        if self.header_row is not None:
            record["header_row"] = self.header_row
        columns = zip(self.headers, self.roles, strict=True)
        return record | {"columns": [{"header": header, "role": str(role)} for header, role in columns]}

    @staticmethod
    def from_record(record: Mapping[str, Any], place: str) -> "Layout":
        """Return the layout that `to_record` stored, which a user may have edited since.

        Raises:
            InputError: A role or the `numbers` cannot be used. The message starts with `place`.
        """
        numbers = record.get("numbers", "ratings")
        if numbers not in NUMBERS.values():
            raise InputError(f"{place}, numbers: {quoted(numbers)} cannot be used. Write ratings or ranks.")
        headers = tuple(str(column["header"]) for column in record["columns"])
        roles = [
            Role.parse(str(column["role"]), f"{place}, column {quoted(column['header'])}")
            for column in record["columns"]
        ]
        for column, role in enumerate(roles):
            if role.kind in NUMBERS:
                numbers = NUMBERS[role.kind]
                roles[column] = role._replace(kind="answer")
            elif role == Role("choice"):
                raise InputError(
                    f"{place}, column {quoted(headers[column])}: give its place, as in 'choice 2'."
                )
        header_row = record.get("header_row")
        return Layout(
            headers=headers,
            roles=tuple(roles),
            numbers=numbers,
            header_row=None if header_row is None else int(header_row),
            blanks=tuple(map(str, record.get("blanks", ()))),
        )
