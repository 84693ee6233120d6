"""Lists the samples that each player likes better than their own bundle.

An outcome of `learn` stores these, so that it can be explained without the samples: a player adds up the prices of
each listed bundle, and sees that it was out of their reach. A player likes a sample better if they valued it above
their *proven value*, the lower bound on the value of their own bundle, by more than the noise.

The samples come as *panels*, each of which is a set of players who all valued the same bundles.
"""

from collections.abc import Sequence

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.model.outcome import Outcome, Preferred
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.valuations.panels import Panel

# This is more than a person answers in a survey, and few enough to keep a simulated market's file small.
_MAX_LISTED = 40


def preferred_samples(outcome: Outcome, panels: Sequence[Panel], max_listed: int = _MAX_LISTED) -> Preferred:
    """Return, for each player, the cheapest samples that they may hold and like better than their own bundle.

    Args:
        outcome: The prices and the proven values.
        panels: The samples.
        max_listed: How many samples to list for each player. The others are only counted.
    """
    market = outcome.market
    # Numba would compile the kernel a second time for the outcome's read-only array.
    prices = outcome.prices.copy()
    thresholds = tolerance.preference_threshold(outcome.proven_values + outcome.noise)
    counts = np.zeros(market.n_players, np.int64)
    largest_answers = np.zeros(market.n_players)
    # Each panel adds an array to each of these lists, with an entry for every sample that is listed.
    players = []
    packed = []
    values = []
    for panel in panels:
        largest_answers[panel.players] = panel.largest
        by_price = np.argsort(bundle_costs(*panel.members, prices), kind="stable")
        counts[panel.players], listed = _list_cheapest(
            panel.high,
            thresholds[panel.players],
            market.room_needed(panel.packed),
            market.max_goods[panel.players],
            by_price,
            max_listed,
        )
        columns, places = np.nonzero(listed >= 0)
        rows = listed[columns, places]
        players.append(panel.players[columns])
        packed.append(panel.packed[rows])
        values.append(panel.high[rows, columns])
    all_players = np.concatenate(players)
    by_player = np.argsort(all_players, kind="stable")
    return Preferred(
        counts,
        all_players[by_player],
        np.concatenate(packed)[by_player],
        np.concatenate(values)[by_player],
        largest_answers,
    )


@kernel
def _list_cheapest(
    values: Floats, thresholds: Floats, room_needed: Ints, max_goods: Ints, by_price: Ints, max_listed: int
) -> tuple[Ints, Ints]:
    """Count and list the preferred samples of one panel's players.

    Args:
        values: The (samples, players) answers.
        thresholds: For each player, the value above which they prefer a sample.
        room_needed: For each sample, the `max_goods` that a player needs in order to hold it.
        max_goods: For each player, how many goods they may hold.
        by_price: The samples, cheapest first.
        max_listed: How many samples to list for each player.

    Returns:
        How many samples each player prefers, and a row for each player with the cheapest of them, padded with -1.
    """
    n_players = len(thresholds)
    counts = np.zeros(n_players, np.int64)
    listed = np.full((n_players, min(max_listed, len(values))), -1)
    for sample in range(len(values)):
        row = values[sample]
        for i in range(n_players):
            # Without a branch, this loop can be vectorised.
            counts[i] += (row[i] > thresholds[i]) & (room_needed[sample] <= max_goods[i])
    for i in range(n_players):
        n_listed = 0
        for sample in by_price:
            if n_listed == min(max_listed, counts[i]):
                break
            if values[sample, i] > thresholds[i] and room_needed[sample] <= max_goods[i]:
                listed[i, n_listed] = sample
                n_listed += 1
    return counts, listed
