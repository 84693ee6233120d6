"""Improving a rota by large neighbourhood search (Shaw, 1998).

Rules about runs and weekends make an integer program hard: for a month, the solver may still be far from the optimum
when its work is used up. But it solves a small part of the same program at once. So this keeps most of a solution as
it is, solves the rest again, and repeats. The part that is freed is in turn a few bidders on all days, a few days for
all bidders, and some bidders on some days. Each kind of part grows while the solver can finish it, and shrinks if not.
"""

from itertools import count, cycle
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.parameters import Parameters
from pacmarket.engine import solvers
from pacmarket.engine.solvers import Model, Result, Status
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# For each kind of part, the exponents that turn its share of the columns into its shares of the bidders and the days.
_KINDS = ((1.0, 0.0), (0.0, 1.0), (0.5, 0.5))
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
    x = start.x
    n_columns = len(columns.bidders)
    # A larger program has more parts to try before nothing is left to gain.
    patience = parameters.part_patience * max(n_columns / parameters.first_part_columns, 1.0)
    shares = np.full(len(_KINDS), min(parameters.first_part_columns / n_columns, 0.5))
    # The lottery has already ordered the bidders, so a fixed seed favours nobody.
    rng = np.random.default_rng(0)
    work = 0.0
    last_gain = 0
    for number, kind in zip(count(), cycle(range(len(_KINDS)))):
        if work >= max_work or number - last_gain > patience or cost @ x <= start.bound:
            break
        report_progress("Improving the rota", round(work), round(max_work) + 1)
        share_of_bidders, share_of_days = shares[kind] ** np.array(_KINDS[kind])
        is_free = _with_helpers(model, _draw_part(columns, share_of_bidders, share_of_days, rng))
        part = model.restricted_to(is_free, x).without_empty_rows()
        result = solvers.search_integer(part, cost[is_free], x[is_free], parameters.part_work)
        assert result.x is not None
        if cost[is_free] @ result.x < cost[is_free] @ x[is_free]:
            last_gain = number
        # A solution that is only as good is taken too, since it offers other parts.
        x = x.copy()
        x[is_free] = result.x
        work += result.work + _WORK_OF_SETUP
        if result.status is Status.OPTIMAL and is_free.all():
            return Result(Status.OPTIMAL, x, float(cost @ x))
        shares[kind] = min(shares[kind] * (_GROWTH if result.status is Status.OPTIMAL else _SHRINKAGE), 1.0)
    return Result(Status.OPTIMAL if cost @ x <= start.bound else Status.FEASIBLE, x, start.bound)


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
