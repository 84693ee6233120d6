"""The *terms* of a questionnaire: all that its organiser chooses apart from the files.

They say how players answer, what the pages show, and how the files are to be read. They come from the set-up page,
or from the flags of `pacmarket serve`.
"""

import shlex
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from pacmarket.io.answers.scale import Scale
from pacmarket.io.markets.fallback import FLAGS
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.model.aims import Aim
from pacmarket.model.wording import Wording
from pacmarket.report.localiser import require_language
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.web.uploads import MARKET_FILE_KINDS, Upload


class Terms(NamedTuple):
    """A questionnaire's settings.

    The database stores them under these names. The defaults are those of a questionnaire that version 0.2 made,
    whose database has only a title and a scale.

    Attributes:
        title: The pages' heading.
        scale: The steps of a rating from worst to best, such as "0-5" or "no,maybe,yes".
        ranking: Whether players put the goods in order instead of rating them.
        never: Whether players may mark a good as one that they cannot take at all.
        aim: The name of what the allocation aims for. It is blank until the set-up has chosen one.
        min_choices: The fewest goods that a player must want.
        words: What the pages call a player, a good and a copy, as in "pupil,workshop,place". It may be blank.
        language: The code of the language of the players' pages.
        introduction: A text to show above the players' form.
        contact: Whom the players can ask.
        deadline: When the questionnaire closes by itself, in ISO form with its offset from UTC. Blank is never.
        limits: Limits that hold wherever the files give none, such as `{"max_goods": 3}`.
        reading: How to read the files, as keyword arguments of `ReadOptions`.
        answers_scale: The scale of uploaded answers, or blank if the file is to show it.
        answers_are: Whether uploaded answers are "ranks" or "ratings", or blank if the file is to show it.
    """

    title: str = "Your choices"
    scale: str = "0-5"
    ranking: bool = False
    never: bool = True
    aim: str = DEFAULT_AIM
    min_choices: int = 0
    words: str = ""
    language: str = "en"
    introduction: str = ""
    contact: str = ""
    deadline: str = ""
    limits: Mapping[str, Any] = {}
    reading: Mapping[str, Any] = {}
    answers_scale: str = ""
    answers_are: str = ""

    def updated_from_form(self, form: Mapping[str, str], *, is_fixed: bool) -> "Terms":
        """Return these terms with the changes that the set-up page's form makes.

        Args:
            form: The form's fields.
            is_fixed: Whether the questionnaire has been opened. The aim and the way of answering then stay as they
                are, since people answer with them in mind.

        Raises:
            InputError: A field cannot be used.
        """

        def text(name: str) -> str:
            return form.get(name, "").strip()

        terms = self._replace(
            title=text("title") or self.title,
            words=text("words"),
            language=text("language") or "en",
            introduction=text("introduction"),
            contact=text("contact"),
            answers_scale=text("answers_scale"),
            answers_are=text("answers_are"),
            deadline=_parse_deadline(form.get("deadline", "")),
            limits={name: _parse_number(form[name], name) for name in FLAGS if form.get(name)},
        )
        if not is_fixed:
            terms = terms._replace(
                scale=form.get("scale") or self.scale,
                ranking=form.get("asking") == "ranking",
                never="never" in form,  # A checkbox is only sent if it is ticked.
                aim=form.get("aim", ""),
                min_choices=int(_parse_number(form.get("min_choices") or "0", "min_choices")),
            )
        terms._require_valid()
        return terms

    def _require_valid(self) -> None:
        """Raise `InputError` if the scale, the aim, the words or the language cannot be used."""
        Scale.parse(self.scale)
        Aim.from_arguments(self.aim or DEFAULT_AIM, self.min_choices)
        require_language(Wording().updated(self.words or None, self.language).language)

    def with_role(self, header: str, role: str) -> "Terms":
        """Return these terms with the organiser's correction of what one column of a file means.

        Args:
            header: The column's header.
            role: Its meaning, such as "copies". "ignore" leaves the column out, and "" undoes an earlier correction.
        """
        # Each correction is stored as "HEADER=ROLE", as the flag `--column` takes it.
        corrections = [
            entry for entry in self.reading.get("column", ()) if entry.rpartition("=")[0] != header
        ]
        ignored = [other for other in self.reading.get("ignore", ()) if other != header]
        if role == "ignore":
            ignored.append(header)
        elif role:
            corrections.append(f"{header}={role}")
        return self._replace(reading={**self.reading, "column": corrections, "ignore": ignored})

    @property
    def read_options(self) -> ReadOptions:
        """How the files are to be read."""
        # Tuples come back from the database's JSON as lists.
        arguments: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in self.reading.items()
        }
        return ReadOptions(**arguments)

    def allocate_arguments(self, files: Mapping[str, Upload]) -> str:
        """Return the arguments with which `pacmarket allocate` gives the server's outcome, quoted for a shell.

        The seed, and the files with the answers that players gave on their pages, must still be added.

        Args:
            files: The organiser's files, by kind.
        """
        options: dict[str, Any] = {kind: files[kind].name for kind in MARKET_FILE_KINDS if kind in files}
        options |= {**self.limits, **self.reading}
        options["min_choices"] = self.min_choices or None
        options["aim"] = None if self.aim == DEFAULT_AIM else self.aim
        options["scale"] = self.answers_scale or None

        arguments = []
        if "answers" in files:
            arguments.append(files["answers"].name)
        for name, setting in options.items():
            # An option with several values is repeated.
            values = setting if isinstance(setting, list | tuple) else [setting]
            for value in values:
                if value is not None:
                    arguments += [f"--{name.replace('_', '-')}", str(value)]
        if self.answers_are:
            arguments.append(f"--{self.answers_are}")
        return shlex.join(arguments)


def _parse_number(text: str, field_name: str) -> float:
    """Return the finite number in a form's field, as an `int` if it is whole, or raise `InputError`."""
    try:
        number = float(text)
        return int(number) if number == int(number) else number
    except (ValueError, OverflowError):
        raise InputError(f"{field_name}: {quoted(text)} is no number. Give one, or leave it blank.") from None


def _parse_deadline(text: str) -> str:
    """Return a date and time with the server's offset from UTC, or raise `InputError`. Blank stays blank."""
    if not text:
        return ""
    try:
        return datetime.fromisoformat(text).astimezone().isoformat(timespec="minutes")
    except (ValueError, OverflowError):
        raise InputError(
            f"deadline: {quoted(text)} is no date and time. Write it like 2027-02-13T18:00."
        ) from None
