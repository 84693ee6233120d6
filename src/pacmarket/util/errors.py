"""The errors and the warning that pacmarket raises.

A message about bad input names the place, the cause and the remedy, as in
"goods.csv, row 3: 'x' cannot be used. Give a whole number."
"""

import warnings
from collections.abc import Sequence

# An error lists at most this many problems, which fill about half a screen.
SHOWN_PROBLEMS = 12


class PacMarketError(Exception):
    """The base class of every error that pacmarket raises on purpose."""


class InputError(PacMarketError, ValueError):
    """The input cannot be used. The message names the place, the cause and the remedy."""


class LimitError(InputError):
    """The input is larger than a stated limit."""


class ContradictionError(InputError):
    """A player's values contradict the valuation class that was declared.

    Attributes:
        player: The name of that player.
        rows: The row numbers of the samples that contradict each other.
        smallest_noise: The least `noise` with which the samples would be accepted.
    """

    def __init__(
        self, message: str, player: str = "", rows: Sequence[int] = (), smallest_noise: float = 0.0
    ) -> None:
        super().__init__(message)
        self.player = player
        self.rows = tuple(rows)
        self.smallest_noise = smallest_noise


class InfeasibleError(InputError):
    """The market's rules cannot all hold. The message names a few rules that conflict."""


class AuditError(PacMarketError):
    """An outcome failed pacmarket's own audit, so it was not returned. This is a fault in pacmarket."""


class SolverError(PacMarketError):
    """A solver failed, reached its limit on work, or gave an answer that did not pass checking."""


class OutputError(PacMarketError):
    """A result could not be written. Files that already existed are unchanged."""


class PacMarketWarning(UserWarning):
    """Something that the user should know, but that does not stop the work."""


def warn(message: str) -> None:
    """Issue a `PacMarketWarning`, attributed to the caller of the function that calls this one."""
    warnings.warn(message, PacMarketWarning, stacklevel=3)


def raise_problems(problems: Sequence[str], total: int = 0) -> None:
    """Raise one `InputError` that lists all the problems, so that the user can correct them at once.

    Args:
        problems: A message for each problem. If there is none, nothing is raised.
        total: How many problems there are, if the caller wrote messages for only the first few.
    """
    if not problems:
        return
    total = max(total, len(problems))
    if total == 1:
        raise InputError(problems[0])
    shown = list(problems[:SHOWN_PROBLEMS])
    if total > len(shown):
        shown.append(f"... and {total - len(shown):,} more.")
    raise InputError("\n  ".join([f"{total:,} problems:", *shown]))
