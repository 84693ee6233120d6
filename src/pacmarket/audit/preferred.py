"""The samples that each player likes better than their own bundle, kept so that an outcome can be explained."""

from collections.abc import Sequence

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.model.outcome import Outcome, Preferred
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.valuations.panels import Panel

# More than a person answers in a survey, and few enough to keep a simulated market's file small.
LISTED = 40


def preferred_samples(outcome: Outcome, panels: Sequence[Panel], most: int = LISTED) -> Preferred:
    """For each player, the `most` cheapest of the samples that they may hold and value above their own."""
    market = outcome.market
    prices = outcome.prices.copy()
    thresholds = tolerance.preference_threshold(outcome.proven_values + outcome.noise)
    counts = np.zeros(market.n_players, np.int64)
    largest = np.zeros(market.n_players)
    players = []
    packed = []
    values = []
    for panel in panels:
        who = panel.players
        largest[who] = panel.largest
        by_price = np.argsort(bundle_costs(*panel.members, prices), kind="stable")
        room = market.room_needed(panel.packed)
        counts[who], bundles = _cheapest(
            panel.high, thresholds[who], room, market.max_goods[who], by_price, most
        )
        column, place = np.nonzero(bundles >= 0)
        players.append(who[column])
        packed.append(panel.packed[bundles[column, place]])
        values.append(panel.high[bundles[column, place], column])
    order = np.argsort(np.concatenate(players), kind="stable")
    who, bundles, answers = (np.concatenate(parts)[order] for parts in (players, packed, values))
    return Preferred(counts, who, bundles, answers, largest)


@kernel
def _cheapest(
    values: Floats, thresholds: Floats, room: Ints, max_goods: Ints, by_price: Ints, most: int
) -> tuple[Ints, Ints]:
    n = len(thresholds)
    counts = np.zeros(n, np.int64)
    bundles = np.full((n, min(most, len(values))), -1)
    for s in range(len(values)):
        row = values[s]
        for i in range(n):
            counts[i] += (row[i] > thresholds[i]) & (room[s] <= max_goods[i])
    for i in range(n):
        listed = 0
        for s in by_price:
            if listed == min(most, counts[i]):
                break
            if values[s, i] > thresholds[i] and room[s] <= max_goods[i]:
                bundles[i, listed] = s
                listed += 1
    return counts, bundles
