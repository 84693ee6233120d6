"""Players and goods in the order of their names, so that no result depends on how a file lists them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, Preferred
from pacmarket.util.arrays import Ints


class Order(NamedTuple):
    players: Ints
    goods: Ints

    @staticmethod
    def by_name(market: Market) -> "Order":
        """The order of this market's names."""
        return Order(*market.name_order)

    def undo(self, outcome: Outcome, market: Market) -> Outcome:
        """An outcome that was learned in this order, for the market as it was given."""
        players = np.argsort(self.players)
        goods = np.argsort(self.goods)
        given = self.goods.tolist()
        proofs = tuple(
            proof._replace(
                terms=tuple(
                    term._replace(goods=tuple(sorted(given[g] for g in term.goods))) for term in proof.terms
                )
            )
            for proof in (outcome.proofs[i] for i in players)
        )
        assert outcome.preferred is not None
        counts, who, packed, values, largest = outcome.preferred
        rows = np.argsort(self.players[who], kind="stable")
        bundles = pack(unpack(packed[rows], market.n_goods)[:, goods])
        return replace(
            outcome,
            market=market,
            allocation=outcome.allocation[np.ix_(players, goods)],
            prices=outcome.prices[goods],
            proven_values=outcome.proven_values[players],
            budgets=outcome.budgets[players],
            proofs=proofs,
            preferred=Preferred(
                counts[players], self.players[who][rows], bundles, values[rows], largest[players]
            ),
        )
