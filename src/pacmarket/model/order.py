"""Sorting players and goods by name, so that no result of `learn` depends on the order of a file.

`learn` solves the market in this order, and then puts the outcome back into the order that the user gave.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.model.guarantee import Proof
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, Preferred
from pacmarket.util.arrays import Ints


class Order(NamedTuple):
    """An order of a market's players and goods.

    Attributes:
        players: For each place in the new order, the player's position in the user's market.
        goods: The same for the goods.
    """

    players: Ints
    goods: Ints

    @staticmethod
    def by_name(market: Market) -> "Order":
        """Return the order that sorts the market's players and goods by name."""
        return Order(*market.name_order)

    def undo(self, outcome: Outcome, market: Market) -> Outcome:
        """Return an outcome that was learned in this order, rearranged for the user's `market`."""
        assert outcome.preferred is not None
        # For each of the user's players and goods, its place in this order.
        players = np.argsort(self.players)
        goods = np.argsort(self.goods)
        original_goods = self.goods.tolist()
        return replace(
            outcome,
            market=market,
            allocation=outcome.allocation[np.ix_(players, goods)],
            prices=outcome.prices[goods],
            proven_values=outcome.proven_values[players],
            budgets=outcome.budgets[players],
            proofs=tuple(_renumber_goods(outcome.proofs[i], original_goods) for i in players),
            preferred=self._undo_preferred(outcome.preferred, players, goods),
        )

    def _undo_preferred(self, preferred: Preferred, players: Ints, goods: Ints) -> Preferred:
        """Return the preferred samples for the user's market. `players` and `goods` are the inverse of this order."""
        owners = self.players[preferred.players]
        rows = np.argsort(owners, kind="stable")
        bundles = unpack(preferred.packed[rows], len(goods))[:, goods]
        return Preferred(
            counts=preferred.counts[players],
            players=owners[rows],
            packed=pack(bundles),
            values=preferred.values[rows],
            largest=preferred.largest[players],
        )


def _renumber_goods(proof: Proof, new_position: list[int]) -> Proof:
    """Return the proof with each good g replaced by `new_position[g]`."""
    terms = [
        term._replace(goods=tuple(sorted(new_position[good] for good in term.goods))) for term in proof.terms
    ]
    return proof._replace(terms=tuple(terms))
