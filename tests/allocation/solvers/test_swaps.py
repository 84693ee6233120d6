"""`--swaps` makes the exchanges that help somebody and hurt nobody, or says that it stopped short."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pacmarket as pm
from pacmarket.engine import solvers
from tests.support.results import inexact_players, on_one_line

N_PLAYERS = 30
N_GOODS = 8
COPIES = 9
LOAD = 3


def random_market(seed):
    """Return a market, its answers, and the ratings as an array."""
    rng = np.random.default_rng(seed)
    ratings = np.clip(np.round(np.linspace(2, 7, N_GOODS) + rng.normal(0, 2, (N_PLAYERS, N_GOODS))), 1, 9)
    market = pm.Market([100] * N_PLAYERS, N_GOODS, copies=COPIES, max_goods=LOAD)
    rows = zip(market.players, ratings.tolist(), strict=True)
    return market, {player: dict(zip(market.goods, row, strict=True)) for player, row in rows}, ratings


def free_gain(ratings, allocation):
    """Return how much value an allocation could gain without anybody losing, by a plain integer program."""
    values = (ratings * allocation).sum(axis=1)
    constraints = [
        LinearConstraint(np.kron(np.eye(N_PLAYERS), np.ones(N_GOODS)), ub=LOAD),
        LinearConstraint(np.kron(np.ones(N_PLAYERS), np.eye(N_GOODS)), ub=COPIES),
        LinearConstraint(sparse.block_diag([row[None, :] for row in ratings]), lb=values),
    ]
    best = milp(
        -ratings.ravel(),
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(-best.fun - values.sum())


@pytest.mark.slow
def test_swaps_hurt_nobody_and_leave_no_free_gain():
    n_improved = 0
    for seed in range(6):
        market, answers, ratings = random_market(seed)
        plain = pm.allocate(market, answers, seed)
        swapped = pm.allocate(market, answers, seed, swaps=True)
        gains = (ratings * swapped.allocation).sum(axis=1) - (ratings * plain.allocation).sum(axis=1)
        assert gains.min() >= 0
        assert not swapped.remarks.unproved
        assert free_gain(ratings, swapped.allocation) == 0
        assert inexact_players(swapped) == []
        assert pm.check(swapped, answers).passed
        n_improved += gains.any()
    assert n_improved


@pytest.mark.slow
def test_swaps_that_are_not_proved_complete_say_so(monkeypatch):
    solve_integer = solvers.solve_integer

    def stop_short(*arguments, **options):
        return solve_integer(*arguments, **options)._replace(status=solvers.Status.FEASIBLE)

    monkeypatch.setattr(solvers, "solve_integer", stop_short)
    market, answers, _ = random_market(0)
    summary = on_one_line(pm.allocate(market, answers, swaps=True))
    assert "Further exchanges that hurt nobody may be possible. A higher --effort allows more." in summary
