"""How a table of answers is to be read: where its header is, each column's role, and which way its numbers point."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted, tidy_name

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
# Other words for `answer`, which also say which way its numbers point.
NUMBERS = {"rating": "ratings", "rank": "ranks"}
_ROLE = re.compile(r"([a-z_]+?)(?:[ :_-]?(\d+)|\s*:\s*(.+))?", re.IGNORECASE)


class Role(NamedTuple):
    """One of `ROLES`. An `answer` may name its good or player, and a `choice` has its place."""

    kind: str
    name: str = ""

    @staticmethod
    def parse(text: str, place: str) -> "Role":
        """From text such as 'player', 'choice 2' or 'answer:Clay'."""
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
    """Reading goes by this and by nothing else."""

    headers: tuple[str, ...]
    roles: tuple[Role, ...]
    numbers: str = "ratings"  # where more is better; or "ranks", where 1 is best
    header_row: int | None = None  # counted from 1, or 0 for none; by default it is found again
    blanks: tuple[str, ...] = ()  # cells that stand for no answer, such as -99

    def columns_with_role(self, *kinds: str) -> list[int]:
        """The columns that have any of these roles."""
        return [at for at, role in enumerate(self.roles) if role.kind in kinds]

    def to_record(self) -> dict[str, Any]:
        """As plain values, for a file."""
        record: dict[str, Any] = {"numbers": self.numbers, "blanks": list(self.blanks)}
        if self.header_row is not None:
            record["header_row"] = self.header_row
        columns = zip(self.headers, self.roles, strict=True)
        return record | {"columns": [{"header": header, "role": str(role)} for header, role in columns]}

    @staticmethod
    def from_record(record: Mapping[str, Any], place: str) -> "Layout":
        """From what `record` gave, perhaps edited by hand."""
        numbers = record.get("numbers", "ratings")
        if numbers not in NUMBERS.values():
            raise InputError(f"{place}, numbers: {quoted(numbers)} cannot be used. Write ratings or ranks.")
        headers = tuple(str(column["header"]) for column in record["columns"])
        roles = [
            Role.parse(str(column["role"]), f"{place}, column {quoted(column['header'])}")
            for column in record["columns"]
        ]
        for at, role in enumerate(roles):
            if role.kind in NUMBERS:
                numbers = NUMBERS[role.kind]
                roles[at] = role._replace(kind="answer")
            elif role == Role("choice"):
                raise InputError(f"{place}, column {quoted(headers[at])}: give its place, as in 'choice 2'.")
        header_row = record.get("header_row")
        blanks = tuple(map(str, record.get("blanks", ())))
        return Layout(headers, tuple(roles), numbers, None if header_row is None else int(header_row), blanks)
