"""What an organiser asks of one allocation beyond its rules, and what the search reports back about it."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from pacmarket.model.aim_registry import AIMS, DEFAULT_AIM, AimDefinition, Criterion, Solver
from pacmarket.model.last_rota import LastRota
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted, require_choice
from pacmarket.util.numbers import require_whole_number

# With less effort the search hardly starts. With more, an ordinary job could run for days.
MIN_EFFORT = 0.1
MAX_EFFORT = 100.0


class Aim(NamedTuple):
    """The aim that was chosen for an allocation, with the options that can go with any aim.

    Attributes:
        name: A key of `AIMS`.
        min_choices: A player who wants fewer goods than this is not protected from unwanted ones.
        worst_rank: If it is set, everybody who listed anything gets one of their first `worst_rank` choices.
        after: Pairs of a player and a priority that they earned in an earlier round. Among equal budgets, a higher
            priority comes before the lottery. A player who is not listed has priority 0.
        allow_gaps: Whether goods may have fewer holders than their `min_copies`, by as few as possible in all.
        last_rota: The end of the earlier round, if a rule about rest or runs looks back to it.
    """

    name: str = DEFAULT_AIM
    min_choices: int = 0
    worst_rank: int | None = None
    after: tuple[tuple[str, int], ...] = ()
    allow_gaps: bool = False
    last_rota: LastRota | None = None

    @staticmethod
    def from_arguments(
        name: str,
        min_choices: object = 0,
        worst_rank: object = None,
        after: Iterable[Any] = (),
        allow_gaps: object = False,
        last_rota: LastRota | None = None,
    ) -> "Aim":
        """Return the aim that a caller's arguments describe, or raise `InputError` if one cannot be used."""
        require_choice("aim", name, AIMS)
        rank = None
        if worst_rank is not None:
            rank = require_whole_number(worst_rank, "worst_rank", 1)
        priorities = tuple(sorted((str(player), int(priority)) for player, priority in after))
        n_choices = require_whole_number(min_choices or 0, "min_choices")
        return Aim(name, n_choices, rank, priorities, bool(allow_gaps), last_rota)

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Aim":
        """Return the aim that `to_record` gave this record for."""
        last_rota = record.get("last_rota") and LastRota.from_record(record["last_rota"])
        return Aim.from_arguments(**{**record, "last_rota": last_rota or None})

    def to_record(self) -> dict[str, Any]:
        """Return the aim as plain JSON values. What version 0.3 does not know is left out unless it is used."""
        record = self._asdict() | {"last_rota": self.last_rota and self.last_rota.to_record()}
        if not self.needs_format_4:
            del record["allow_gaps"], record["last_rota"]
        return record

    @property
    def needs_format_4(self) -> bool:
        """Whether it has an option that version 0.3 does not know."""
        return self.allow_gaps or self.last_rota is not None

    @property
    def definition(self) -> AimDefinition:
        """The aim's record in the registry."""
        return AIMS[self.name]

    @property
    def seeks_optimum(self) -> bool:
        """Whether the objective decides who gets what, so that budgets only settle ties."""
        return self.definition.solver is Solver.OPTIMUM

    @property
    def avoids_unwanted(self) -> bool:
        """Whether keeping unwanted goods from people comes before the budgets."""
        return Criterion.FEWEST_UNWANTED in self.definition.objective


class SearchOptions(NamedTuple):
    """How the organiser steers the search.

    Attributes:
        effort: Multiplies every limit on the work of the search.
        swaps: Whether the search ends with the exchanges that help somebody and hurt nobody.
    """

    effort: float = 1.0
    swaps: bool = False

    @staticmethod
    def from_arguments(effort: object, swaps: object = False) -> "SearchOptions":
        """Return the options that a caller's arguments describe, or raise `InputError` if one cannot be used."""
        if (
            isinstance(effort, bool)
            or not isinstance(effort, Real)
            or not MIN_EFFORT <= float(effort) <= MAX_EFFORT
        ):
            raise InputError(
                f"effort: {quoted(effort)} cannot be used. Give a number from {MIN_EFFORT:g} to {MAX_EFFORT:g}. "
                "The usual effort is 1."
            )
        return SearchOptions(float(effort), bool(swaps))


class Remarks(NamedTuple):
    """What an organiser should know about how a result came about.

    Attributes:
        overruled: Whether keeping unwanted goods from people changed what the lottery would have given.
        gained_by_never: The players who would have done worse if they had not marked a good `never`.
        unproved: A sentence for each limit on work that the search reached.
        unread_rules: A sentence for each column of the files that may state a rule, but was not applied.
    """

    overruled: bool = False
    gained_by_never: tuple[str, ...] = ()
    unproved: tuple[str, ...] = ()
    unread_rules: tuple[str, ...] = ()
