"""What an organiser chooses for a questionnaire beside its files, and the market that both give."""

import shlex
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.io.answers.scale import Scale
from pacmarket.io.disk import file_names
from pacmarket.io.markets.reading import COLUMNS, market_of, read_goods, read_players, read_pools
from pacmarket.io.requests import FLAGS, market_in, read_request
from pacmarket.io.tables import headers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import read_table
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.model.aims import Aim
from pacmarket.model.answers import NO_ANSWER, Answers, Convention
from pacmarket.model.layout import NUMBERS, ROLES
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market
from pacmarket.model.wording import Wording
from pacmarket.report.voice import require_language
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted

KINDS = ("players", "goods", "rules", "pools", "answers")
_ANY_TABLE = headers.Kind("table", "", lambda cells: min(sum(map(bool, cells)), 2))
# More columns than this are no help on a page.
_SHOWN_COLUMNS = 150


class Upload(NamedTuple):
    name: str
    content: bytes

    @property
    def text(self) -> str | None:
        """The content, if it can be edited as plain text."""
        with suppress(UnicodeDecodeError):
            return None if b"\0" in self.content else self.content.decode("utf-8-sig")
        return None


class Terms(NamedTuple):
    """The defaults are those of a questionnaire that version 0.2 made."""

    title: str = "Your choices"
    scale: str = "0-5"
    ranking: bool = False
    never: bool = True
    aim: str = DEFAULT_AIM  # blank until the set-up has chosen one
    min_choices: int = 0
    words: str = ""
    language: str = "en"
    introduction: str = ""
    contact: str = ""
    deadline: str = ""  # in ISO form, with its offset from UTC
    limits: Mapping[str, Any] = {}  # by the names of `FLAGS`
    reading: Mapping[str, Any] = {}  # the arguments of `ReadOptions`
    answers_scale: str = ""  # of uploaded answers
    answers_are: str = ""  # "ranks" or "ratings", where they could be either

    def edited(self, form: Mapping[str, str], *, is_fixed: bool) -> "Terms":
        """With what the set-up page says. Once they are fixed, the terms on which people answer stay."""
        texts = ("title", "words", "language", "introduction", "contact", "answers_scale", "answers_are")
        given: dict[str, Any] = {name: form.get(name, "").strip() for name in texts}
        terms = self._replace(**given)._replace(
            title=given["title"] or self.title,
            language=given["language"] or "en",
            deadline=_moment(form.get("deadline", "")),
            limits={name: _number(form[name], name) for name in FLAGS if form.get(name)},
        )
        if not is_fixed:
            terms = terms._replace(
                scale=form.get("scale") or self.scale,
                ranking=form.get("asking") == "ranking",
                never="never" in form,
                aim=form.get("aim", ""),
                min_choices=int(_number(form.get("min_choices") or "0", "min_choices")),
            )
        Scale.parse(terms.scale)
        Aim.from_arguments(terms.aim or DEFAULT_AIM, terms.min_choices)
        require_language(Wording().updated(terms.words or None, terms.language).language)
        return terms

    def with_role(self, header: str, role: str) -> "Terms":
        """With one column's role corrected."""
        others = [given for given in self.reading.get("column", ()) if given.rpartition("=")[0] != header]
        ignored = [given for given in self.reading.get("ignore", ()) if given != header]
        if role == "ignore":
            ignored.append(header)
        elif role:
            others.append(f"{header}={role}")
        return self._replace(reading={**self.reading, "column": others, "ignore": ignored})

    @property
    def options(self) -> ReadOptions:
        """How the files are read."""
        given: dict[str, Any] = {
            name: tuple(own) if isinstance(own, list) else own for name, own in self.reading.items()
        }
        return ReadOptions(**given)

    def flags(self, files: Mapping[str, Upload]) -> str:
        """What `allocate` needs beside the form's answers, to give the same outcome."""
        given: dict[str, Any] = {kind: files[kind].name for kind in KINDS[:-1] if kind in files}
        given |= {**self.limits, **self.reading, "min_choices": self.min_choices or None}
        given["aim"] = None if self.aim == DEFAULT_AIM else self.aim
        given["scale"] = self.answers_scale or None
        words = [files["answers"].name] if "answers" in files else []
        for name, own in given.items():
            for one in own if isinstance(own, list | tuple) else [own]:
                if one is not None:
                    words += [f"--{name.replace('_', '-')}", str(one)]
        return shlex.join([*words, *([f"--{self.answers_are}"] if self.answers_are else [])])


def _number(text: str, name: str) -> float:
    try:
        number = float(text)
        return int(number) if number == int(number) else number
    except (ValueError, OverflowError):
        raise InputError(f"{name}: {quoted(text)} is no number. Give one, or leave it blank.") from None


def _moment(text: str) -> str:
    try:
        return text and datetime.fromisoformat(text).astimezone().isoformat(timespec="minutes")
    except (ValueError, OverflowError):
        raise InputError(
            f"deadline: {quoted(text)} is no date and time. Write it like 2027-02-13T18:00."
        ) from None


def upload(kind: str, name: str, content: bytes) -> Upload:
    """A file under a name that is safe to write and to offer for download."""
    suffix = Path(name).suffix.lower()
    if not suffix[1:].isalnum() or not suffix.isascii():
        suffix = ".csv"
    return Upload(file_names([kind], suffix)[0], content)


class Column(NamedTuple):
    header: str
    role: str
    roles: list[str]  # to choose from


class Understood(NamedTuple):
    """What was made of the files. Without a market, `error` says why."""

    market: Market | None
    answers: Answers | None
    columns: dict[str, list[Column]]
    notes: list[str]
    error: str


def understand(
    files: Mapping[str, Upload], terms: Terms, earlier: Market | None, former: Sequence[str]
) -> Understood:
    """Read the files with the one reader. An `earlier` market stands in for those that are missing.

    `former` are all who were ever listed, whose uploaded answers are no error.
    """
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = {kind: Path(folder, own.name) for kind, own in files.items()}
        for kind, path in paths.items():
            path.write_bytes(files[kind].content)
        market = None
        answers = None
        error = ""
        try:
            market, answers = _read(paths, terms, earlier, former)
        except PacMarketError as refusal:
            error = str(refusal)
        notes = [str(warning.message) for warning in caught]
        if market is not None:
            notes = [*market.provenance.unread_rules, *(answers.understood if answers else ()), *notes]
        columns = {
            kind: _columns(kind, paths[kind], terms, answers)
            for kind in paths
            if kind not in ("rules", "pools")
        }

    def plain(text: str) -> str:
        return text.replace(str(Path(folder, "x"))[:-1], "")

    if answers is not None:
        answers = Answers.assemble(
            answers.responses, answers.goods, answers.convention, map(plain, answers.understood)
        )
    return Understood(market, answers, columns, list(map(plain, notes)), plain(error))


def _read(
    paths: Mapping[str, Path], terms: Terms, earlier: Market | None, former: Sequence[str]
) -> tuple[Market, Answers | None]:
    players, goods, rules, pools, answers = map(paths.get, KINDS)
    options = terms.options
    defaults = {**terms.limits, "rules": rules}
    if answers is not None:
        ranks = {"ranks": True, "ratings": False}.get(terms.answers_are)
        convention = Convention(
            "unwanted", terms.answers_scale or None, ranks, tuple(options.ignore), tuple(options.column)
        )
        return read_request([answers], players, goods, pools, defaults, convention, options, former)[:2]
    if players is not None and goods is not None:
        people = read_players(players, options, allocating=True)
        things = read_goods(goods, options, allocating=True, copies=defaults.get("copies"))
        return market_of(people, things, read_pools(pools, options), defaults, options), None
    if earlier is None:
        raise InputError(
            "Give the people and what they choose from, or answers that you collected elsewhere."
        )
    given = {"players": players, "goods": goods, "pools": pools, "rules": rules}
    return market_in(earlier, given, options, is_learned=False, is_strict=True)[0], None


def _columns(kind: str, path: Path, terms: Terms, answers: Answers | None) -> list[Column]:
    """Also of a file that was refused, since that is when a role has to be corrected."""
    stated = dict(given.rpartition("=")[::2] for given in terms.reading.get("column", ()))
    stated |= dict.fromkeys(terms.reading.get("ignore", ()), "ignore")
    if kind == "answers":
        roles = [
            *(role for role in ROLES if role != "choice"),
            *NUMBERS,
            *(f"choice {at}" for at in range(1, 11)),
        ]
    else:
        roles = [kind[:-1], *COLUMNS[kind[:-1]], "ignore"]
    if kind == "answers" and answers is not None and answers.convention.layouts:
        layout = answers.convention.layouts[0]
        return [
            Column(header, str(role), roles)
            for header, role in zip(layout.headers, layout.roles, strict=True)
        ][:_SHOWN_COLUMNS]
    found = []
    with suppress(PacMarketError):
        found = read_table(path, _ANY_TABLE, ReadOptions(), None).header[:_SHOWN_COLUMNS]
    columns: list[Column] = []
    for header in found:
        keys = [headers.key(header), headers.core(header)]
        taken = [column.role for column in columns]
        fitting = (
            role
            for role in roles
            if role in headers.SYNONYMS and role not in taken and headers.candidates(role, keys)
        )
        usual = "detail" if columns else roles[0]
        columns.append(
            Column(header, stated.get(header) or ("?" if kind == "answers" else next(fitting, usual)), roles)
        )
    return columns


def require_possible(market: Market) -> None:
    """Raise `InfeasibleError` if the rules cannot hold, whatever people answer."""
    find_feasible_allocation(
        Problem.from_readings(market, [NO_ANSWER] * market.n_players, draw_ticks(market, 0)[1], Aim())
    )
