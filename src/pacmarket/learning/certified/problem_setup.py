"""Building the problem that the `certified` search solves, from a market, its samples and the estimated values.

The search numbers the players from the richest and scales the budgets to at most 1, so most of the work here is
reordering. Budgets and answers are also rounded to fewer bits than a float has. After a change of units, such as
from euros to cents, the search then sees the very same numbers and finds the same outcome.
"""

from collections.abc import Mapping

import numpy as np

from pacmarket.engine.packed_bundles import distinct_rows
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.estimates.values import Estimate
from pacmarket.learning.learner import Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints, offsets
from pacmarket.util.progress import with_progress
from pacmarket.valuations.knapsack import Clashes, ranking
from pacmarket.valuations.panels import Panel

# Budgets are rounded to this many bits.
_BUDGET_BITS = 36
# The search sees each budget less this share. That covers the rounding, so owners can pay from their true budgets.
_BUDGET_RESERVE = 1e-10
# Answers are rounded to this many bits, which is still far finer than the tolerance for comparing values.
_ANSWER_BITS = 40


def build_problem(
    task: Task, estimate: Estimate, samples: ValuedSamples, floors: Floats, ceilings: Floats
) -> SearchProblem:
    """Return the problem for the search, with the richest player first.

    Args:
        task: The market, the budgets and the declared class of valuations.
        estimate: The estimated values, in the market's order of players.
        samples: The players' samples, already with the richest player first.
        floors: A proven lower bound on each good, with shape (players, goods), in the market's order.
        ceilings: In the same form. A sample keeps its value without the goods whose ceilings are below that value.
    """
    market = task.market
    order = task.order
    budgets = tolerance.round_to_bits(task.budgets[order] / task.budgets.max(), _BUDGET_BITS)
    values = np.ascontiguousarray(estimate.worth[order])
    ranked, n_liked = ranking(values)

    # A row for each group of two or more substitutes, which marks its goods.
    shared_labels = np.flatnonzero(np.bincount(estimate.substitute_group) > 1)
    substitutes = shared_labels[:, None] == estimate.substitute_group

    pairs: list[Mapping[tuple[int, int], float]] = [{}] * market.n_players
    if any(estimate.pairs):
        pairs = [estimate.pairs[i] for i in order]
    return SearchProblem(
        budgets=budgets * (1 - _BUDGET_RESERVE),
        max_goods=market.max_goods[order],
        # No more than one copy for each player can be sold. One more keeps the good from counting as sold out.
        copies=np.minimum(market.copies, market.n_players + 1),
        exclusive=Clashes.of(market.exclusive).pairs,
        samples=samples,
        floors=np.ascontiguousarray(floors[order]),
        ceilings=np.ascontiguousarray(ceilings[order]),
        is_additive=task.evidence.parts[0].is_additive,
        worth=values,
        ranked=ranked,
        liked=n_liked,
        max_counted=estimate.reach[order],
        substitute_group=estimate.substitute_group,
        clashes=Clashes.of(np.vstack([market.exclusive, substitutes])),
        pairs=Pairs.of(pairs),
        tie_break=0.0,
        value_scale=estimate.scale,
    )


def collect_valued_samples(task: Task) -> ValuedSamples:
    """Return the samples that each player values above the noise and may hold, best first, from the richest player."""
    market = task.market
    # A panel is a table of answers, with a row for each bundle and a column for each player who valued them all.
    panels = [part.panel for part in task.evidence.parts]
    all_rows = np.concatenate([panel.packed for panel in panels])
    first_rows, bundle_of_row = distinct_rows(all_rows)
    distinct_bundles = all_rows[first_rows]
    room_needed = market.room_needed(distinct_bundles)
    answers = _answers_by_player(panels, bundle_of_row)

    # The entries can be many, so they are written straight into arrays with room for every answer.
    n_answers = sum(panel.high.size for panel in panels)
    entry_bundles = np.empty(n_answers, np.int32)
    entry_values = np.empty(n_answers)
    first = [0]
    for player in with_progress("Sorting the answers", task.order):
        bundles, answered_values = answers[player]
        values = tolerance.round_to_bits(answered_values - task.evidence.noise, _ANSWER_BITS)
        rows = np.flatnonzero((values > 0) & (room_needed[bundles] <= market.max_goods[player]))
        rows = rows[np.argsort(-values[rows], kind="stable")]
        entries = slice(first[-1], first[-1] + len(rows))
        entry_bundles[entries] = bundles[rows]
        entry_values[entries] = values[rows]
        first.append(entries.stop)
    return ValuedSamples.from_entries(
        distinct_bundles, market.n_goods, np.array(first), entry_bundles, entry_values
    )


def _answers_by_player(panels: list[Panel], bundle_of_row: Ints) -> dict[int, tuple[Ints, Floats]]:
    """Return the bundles that each player valued, and their highest answer for each.

    `bundle_of_row` numbers the bundles of all the panels' rows, laid end to end.
    """
    answers = {}
    starts = offsets(np.array([len(panel) for panel in panels]))
    for panel, start in zip(panels, starts[:-1], strict=True):
        bundles = bundle_of_row[start : start + len(panel)]
        for column, player in enumerate(panel.players.tolist()):
            answers[player] = (bundles, panel.high[:, column])
    return answers
