"""The errors and the warning that pacmarket raises."""

import warnings
from collections.abc import Sequence

# About half a screen.
SHOWN_PROBLEMS = 12


class PacMarketError(Exception):
    """Base of every error that pacmarket raises on purpose."""


class InputError(PacMarketError, ValueError):
    """The input cannot be used. The message names the place, the cause and the remedy."""


class LimitError(InputError):
    """The input is larger than a stated limit."""


class ContradictionError(InputError):
    """A player's values contradict the declared valuation class."""

    def __init__(
        self, message: str, player: str = "", rows: Sequence[int] = (), smallest_noise: float = 0.0
    ) -> None:
        super().__init__(message)
        self.player = player
        self.rows = tuple(rows)
        self.smallest_noise = smallest_noise


class InfeasibleError(InputError):
    """The market's rules cannot all hold. The message names a few that conflict."""


class AuditError(PacMarketError):
    """A learner's outcome failed the audit, so it was not returned."""


class SolverError(PacMarketError):
    """A solver failed, or its answer did not stand up to checking."""


class OutputError(PacMarketError):
    """A result could not be written. Existing files are as they were."""


class PacMarketWarning(UserWarning):
    """Something that the user should know, but that does not stop the work."""


def warn(message: str) -> None:
    """Issue a `PacMarketWarning`."""
    warnings.warn(message, PacMarketWarning, stacklevel=3)


def raise_problems(problems: Sequence[str], total: int = 0) -> None:
    """Raise one error for all the problems, if there are any. `total` counts those left unworded too."""
    if not problems:
        return
    total = max(total, len(problems))
    if total == 1:
        raise InputError(problems[0])
    shown = list(problems[:SHOWN_PROBLEMS])
    if total > len(shown):
        shown.append(f"... and {total - len(shown):,} more.")
    raise InputError("\n  ".join([f"{total:,} problems:", *shown]))
