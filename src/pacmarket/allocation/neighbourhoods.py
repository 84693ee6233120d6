"""Improving a rota by large neighbourhood search (Shaw, 1998).

Rules about runs and weekends make an integer program hard: for a month, the solver may still be far from the optimum
when its work is used up. But it solves a small part of the same program at once. So this keeps most of a solution as
it is, solves the rest again, and repeats. The part that is freed is in turn a few bidders on all days, a few days for
all bidders, some bidders on some days, and what differs there from the linear relaxation. Each kind of part grows while
the solver can finish it, and shrinks if not.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.parameters import Parameters
from pacmarket.engine import solvers
from pacmarket.engine.solvers import Model, Result, Status
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# For each kind of part, the exponents that turn its share of the columns into its shares of the bidders and the days,
# and whether it has only the columns on which the solution differs from the linear relaxation's.
_KINDS = ((1.0, 0.0, False), (0.0, 1.0, False), (0.5, 0.5, False), (0.5, 0.5, True))
# About this share of the columns do differ, by more than the tolerance.
_SHARE_THAT_DIFFERS = 0.4
_TOLERANCE = 0.01
# With fewer bidders or days than this in a part, nothing can be exchanged.
_MIN_EXTENT = 2
# A part that was finished grows by the first factor, and any other shrinks by the second.
_GROWTH = 1.1
_SHRINKAGE = 0.85
# Setting up a part takes about as long as this much of the solver's work.
_WORK_OF_SETUP = 0.02


class Columns(NamedTuple):
    """The bidder of each of a program's first columns, and the number of its good's day, counted from 0."""

    bidders: Ints
    days: Ints


def improve_by_parts(
    model: Model, cost: Ints, start: Result, columns: Columns, parameters: Parameters, max_work: float
) -> Result:
    """Return a solution that costs no more than `start`. It is marked optimal if it reaches that result's bound."""
    assert start.x is not None
    # Many rotas have the same large penalties. Moving freely among those finds a way to lower them, which the small
    # costs of the players' wishes would block.
    largest_wish = np.abs(cost[: len(columns.bidders)]).max()
    penalties = np.where(cost >= parameters.large_penalty_ratio * largest_wish, cost, 0)
    work_on_penalties = 0.0
    if largest_wish and penalties.any():
        work_on_penalties = parameters.work_on_penalties
        max_work = work_on_penalties + parameters.share_after_penalties * max_work
    search = _Search(model, start.x, columns, parameters, max_work, solvers.solve_relaxation(model, cost).x)
    # A larger program has more parts to try before nothing is left to gain.
    patience = parameters.part_patience * max(len(columns.bidders) / parameters.first_part_columns, 1.0)
    # A descent that is stuck seldom gets free, so a new one from the start is the better bet.
    ends = [start.x]
    while search.work < work_on_penalties and penalties @ ends[-1] > 0:
        search.x = start.x
        search.descend(penalties, 0, work_on_penalties, parameters.patience_before_restart * patience)
        ends.append(search.x)
    search.x = min(ends, key=lambda x: (penalties @ x, cost @ x))
    is_optimal = search.descend(cost, start.bound, max_work, patience)
    x = min(search.x, start.x, key=lambda solution: cost @ solution)
    if is_optimal:
        return Result(Status.OPTIMAL, x, float(cost @ x))
    return Result(Status.FEASIBLE, x, start.bound)


class _Search:
    """A solution, and what has been learned about the size of the parts.

    Attributes:
        x: The present solution.
        work: How much work has been done so far.
    """

    def __init__(
        self,
        model: Model,
        x: Ints,
        columns: Columns,
        parameters: Parameters,
        max_work: float,
        relaxed_x: Floats | None,
    ) -> None:
        self.x = x
        self._model = model
        self._columns = columns
        self._parameters = parameters
        self._max_work = max_work
        self._relaxed_x = relaxed_x
        self.work = 0.0
        self._shares = np.full(len(_KINDS), min(parameters.first_part_columns / len(columns.bidders), 0.5))
        # The lottery has already ordered the bidders, so a fixed seed favours nobody.
        self._rng = np.random.default_rng(0)

    def descend(self, cost: Ints, bound: float, max_work: float, patience: float) -> bool:
        """Solve one part after another, until all work so far reaches a limit, or `patience` parts gain nothing.

        Returns:
            Whether the solution is known to be optimal. `bound` is a cost that none can beat.
        """
        parameters = self._parameters
        n_without_gain = 0
        for kind in cycle(range(len(_KINDS))):
            if self.work >= max_work or n_without_gain > patience or cost @ self.x <= bound:
                break
            report_progress("Improving the rota", round(self.work), round(self._max_work) + 1)
            is_free = _with_helpers(self._model, self._next_part(kind))
            part = self._model.restricted_to(is_free, self.x).without_empty_rows()
            result = solvers.search_integer(part, cost[is_free], self.x[is_free], parameters.part_work)
            assert result.x is not None
            has_gained = cost[is_free] @ result.x < cost[is_free] @ self.x[is_free]
            n_without_gain = 0 if has_gained else n_without_gain + 1
            # A solution that is only as good is taken too, since it offers other parts.
            self.x = self.x.copy()
            self.x[is_free] = result.x
            self.work += result.work + _WORK_OF_SETUP
            is_finished = result.status is Status.OPTIMAL
            if is_finished and is_free.all():
                return True
            self._shares[kind] = min(self._shares[kind] * (_GROWTH if is_finished else _SHRINKAGE), 1.0)
        return bool(cost @ self.x <= bound)

    def _next_part(self, kind: int) -> Bools:
        """Mark the goods' columns in a random part of this kind."""
        bidder_exponent, day_exponent, is_guided = _KINDS[kind]
        share = self._shares[kind]
        if not is_guided or self._relaxed_x is None:
            return _draw_part(self._columns, share**bidder_exponent, share**day_exponent, self._rng)
        share = min(share / _SHARE_THAT_DIFFERS, 1.0)
        part = _draw_part(self._columns, share**bidder_exponent, share**day_exponent, self._rng)
        differs = ~np.isclose(self._relaxed_x, self.x, atol=_TOLERANCE)
        return np.asarray(part & differs[: len(part)])


def _draw_part(
    columns: Columns, share_of_bidders: float, share_of_days: float, rng: np.random.Generator
) -> Bools:
    """Mark the columns of some random bidders on a random run of days."""
    bidders = rng.permutation(np.unique(columns.bidders))
    n_bidders = max(round(share_of_bidders * len(bidders)), _MIN_EXTENT)
    n_days = int(columns.days.max()) + 1
    length = min(max(round(share_of_days * n_days), _MIN_EXTENT), n_days)
    # Drawing from a wider range gives the first and the last days their fair chance.
    first_day = np.clip(rng.integers(-(length // 2), n_days - length // 2), 0, n_days - length)
    is_in_run = (first_day <= columns.days) & (columns.days < first_day + length)
    return np.asarray(is_in_run & np.isin(columns.bidders, bidders[:n_bidders]))


def _with_helpers(model: Model, is_in_part: Bools) -> Bools:
    """Extend a mask of the first columns to the later ones that depend on them, such as indicators and breaches."""
    is_free = np.zeros(len(model.lower), bool)
    is_free[: len(is_in_part)] = is_in_part
    is_helper = np.arange(len(is_free)) >= len(is_in_part)
    links = abs(model.matrix)
    # A good sets an indicator, and that may set a breach.
    for _ in range(2):
        is_free |= is_helper & (links.T @ (links @ is_free.astype(np.int64) > 0).astype(np.int64) > 0)
    return is_free
