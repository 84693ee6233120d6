"""Pricing an allocation by LP: samples must stay out of reach, and estimated favourites should."""

import numpy as np

from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.support import solvers, tolerance
from pacmarket.support.arrays import Bools, Floats, Ints

_ROUNDS = 10
_NEW_SAMPLES = 300
_MOST_FAVOURITES = 1500
# Valued are put this far out of reach where that costs no regret.
_WIDE_MARGIN = 0.01
_SOFT_MARGIN = 10 * tolerance.MARGIN


class SolverGaveUp(Exception):
    """The plan keeps the prices that it came with, which are consistent."""


def _note_favourites(favourites: dict[tuple[int, bytes], float], regret: Floats, envied: Bools) -> None:
    room = _MOST_FAVOURITES - len(favourites)
    for i in np.argsort(-regret, kind="stable")[: min(np.count_nonzero(regret), room)]:
        favourites.setdefault((int(i), envied[i].tobytes()), float(regret[i]))


def _solve(
    problem: Problem,
    plan: Plan,
    hard: Ints,
    needed: Floats,
    richest: Floats,
    favourites: list[tuple[int, bytes]],
    weights: Floats,
    bounds: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """The variables are the prices, the samples' extra margin, and how far each favourite falls short."""
    from scipy import sparse

    valued, k = problem.valued, len(plan.prices)
    owners = np.flatnonzero(plan.held.any(axis=1))
    sampled = np.zeros((len(hard), k), bool)
    for row, s in enumerate(hard):
        sampled[row, valued.goods[valued.start[s] : valued.start[s + 1]]] = True
    wanted: Bools = np.frombuffer(b"".join(marks for _, marks in favourites), bool).reshape(-1, k)
    money = problem.budgets[[i for i, _ in favourites]]

    marks = sparse.coo_array(np.vstack([plan.held[owners], sampled, wanted]))
    signs = np.where(marks.row < len(owners), 1.0, -1.0)
    extra = np.arange(len(owners), marks.shape[0])
    columns = np.concatenate([np.full(len(hard), k), k + 1 + np.arange(len(money))])
    rows = sparse.csr_array(
        (
            np.concatenate([signs, richest, -money]),
            (np.append(marks.row, extra), np.append(marks.col, columns)),
        ),
        shape=(marks.shape[0], k + 1 + len(money)),
    )
    most = np.concatenate([problem.budgets[owners], -needed, -money * (1 + _SOFT_MARGIN) - problem.tick])
    cost = np.concatenate([np.where(plan.left[:k] > 0, 1e-5, -1e-5), [-1e-4], weights])
    limits = [*zip(*bounds, strict=True), (0, _WIDE_MARGIN), *[(0, None)] * len(money)]
    solved = solvers.minimise(cost, rows, most, limits)
    if solved is None:
        raise SolverGaveUp
    return solved.x[:k], solved.x[k + 1 :]
