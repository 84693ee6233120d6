"""The switches with which the brute-force tests reach the methods of large markets do take effect."""

from unittest.mock import patch

import pytest

import pacmarket as pm
from pacmarket.allocation.solvers.market.auction import Auction
from pacmarket.audit import branch_and_bound
from pacmarket.engine.solvers import integer
from tests.support.size_thresholds import as_in_a_huge_market

PLAYERS = ["Ann", "Bo", "Cy"]
GOODS = ["Art", "Band", "Chess", "Dance", "Eco", "Film"]
ANSWERS = {player: dict(zip(GOODS, [9, 7, 5, 4, 2, 1 + i], strict=True)) for i, player in enumerate(PLAYERS)}


@pytest.mark.parametrize(
    ("owner", "step", "aim"),
    [
        (Auction, "ration", "market"),
        (branch_and_bound, "_solve_as_integer_program", "market"),
        (integer, "_cheapest_columns", "total"),
    ],
)
def test_a_tiny_market_takes_the_paths_of_a_huge_one(owner, step, aim):
    market = pm.Market(dict.fromkeys(PLAYERS, 100), GOODS, max_goods=3)
    with (
        as_in_a_huge_market(),
        patch.object(owner, step, autospec=True, side_effect=getattr(owner, step)) as spy,
    ):
        pm.allocate(market, ANSWERS, aim=aim)
    assert spy.called
