"""The most valuable bundle that a budget buys: a 0-1 knapsack problem, solved by branch and bound.

One player has a value for each good. A bundle must fit their money and a limit on the number of goods, and must
not have two goods that clash. It may also have to fit a capacity, such as a limit on credits, and some pairs of
goods may be worth more or less together.

The goods that could be bought at all are the *items*, numbered from best to worst. A depth-first search tries each
item in the bundle and then out of it. It drops a branch when either of two upper bounds shows that the branch cannot
beat the best bundle so far:

- the value of the best remaining items, as many as can still fit;
- the Lagrangian bound. For any rate r of value per unit of money, the remaining items can add no more than
  r times the money left, plus the sum of their surpluses `max(value - r * cost, 0)`.

This is the innermost loop of the price searches. Numba compiles it (`@kernel`, `@subroutine`), so it is written as
one flat function with an explicit stack.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import first_equal, pack
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints

# A bundle must be better by this share to replace the best so far, so that rounding decides nothing.
_MIN_IMPROVEMENT = 1e-13
# Added to a quotient before it is rounded down, so that rounding cannot hide an item that just fits.
_QUOTIENT_SLACK = 1e-9


class Clashes(NamedTuple):
    """Which goods cannot be in one bundle.

    Attributes:
        pairs: Marks each two goods that clash, with shape (goods, goods). A good clashes with itself.
        clash_class: A label for each good. Goods with the same label clash with exactly the same goods, so one can
            replace another in any bundle. It is -1 for a good that clashes with no other.
    """

    pairs: Bools
    clash_class: Ints

    @staticmethod
    def of(groups: Bools) -> "Clashes":
        """Return the clashes if a bundle may have only one good of each group. `groups` is (groups, goods)."""
        pairs = np.eye(groups.shape[1], dtype=bool)
        for group in groups:
            pairs[np.ix_(group, group)] = True
        clashes_with_another = pairs.sum(axis=1) > 1
        return Clashes(pairs, np.where(clashes_with_another, first_equal(pack(pairs)), -1))


class Load(NamedTuple):
    """The optional parts of one player's knapsack problem.

    Attributes:
        weights: Each good's weight, such as its credits. It is not read if there is no capacity.
        capacity: The most that a bundle's weights may add up to, or `NO_LIMIT`.
        pairs: The pairs of goods that are worth more, or less, together, with shape (pairs, 2).
        pair_worth: What each of those pairs adds to a bundle that has both its goods.
        value_of_money: The value lost for each unit of money spent. It is 0, or so small that it only makes the player
            choose the cheaper of two equally good bundles.
    """

    weights: Ints
    capacity: int
    pairs: Ints
    pair_worth: Floats
    value_of_money: float


# No capacity, no pairs and no tie-break.
PLAIN = Load(np.zeros(0, np.int64), NO_LIMIT, np.zeros((0, 2), np.int64), np.zeros(0), 0.0)


def ranking(values: Floats) -> tuple[Ints, Ints]:
    """Return each player's goods from best to worst, and how many of them have a positive value.

    `values` has shape (players, goods). Of equal goods, the earlier comes first.
    """
    return np.argsort(-values, axis=1, kind="stable"), (values > 0).sum(axis=1)


@kernel
def knapsack(
    values: Floats,
    ranked: Ints,
    prices: Floats,
    money: float,
    slots: int,
    clashes: Clashes,
    barred: Bools,
    extras: Load,
    max_steps: int,
    chosen: Ints,
) -> tuple[int, float, int]:
    """Run `search` from ordinary Python code. Only compiled code can call that function directly."""
    return search(values, ranked, prices, money, slots, clashes, barred, extras, max_steps, chosen)


@subroutine
def search(
    values: Floats,
    ranked: Ints,
    prices: Floats,
    money: float,
    slots: int,
    clashes: Clashes,
    barred: Bools,
    extras: Load,
    max_steps: int,
    chosen: Ints,
) -> tuple[int, float, int]:
    """Find one player's best affordable bundle, and write its goods to the start of `chosen`.

    Args:
        values: The player's value for each good.
        ranked: The goods to consider, best first.
        prices: Each good's price.
        money: The most that the bundle may cost.
        slots: The most goods that it may have.
        clashes: The goods that it may not combine.
        barred: Marks the goods that it may not have.
        extras: Its capacity, the values of pairs, and the tie-break.
        max_steps: After this many steps the search stops with the best bundle so far.
        chosen: Receives the bundle.

    Returns:
        The bundle's size, its value net of the tie-break, and the steps taken. The bundle is the best of all if
        those are fewer than `max_steps`.
    """
    clash, clash_class = clashes
    has_capacity = extras.capacity < NO_LIMIT
    has_pairs = len(extras.pair_worth) > 0
    # In a plain problem, an item can always stand in for a worse one that costs no less and clashes alike.
    is_plain = not (has_capacity or has_pairs)

    # The working arrays are rows of two blocks, because each allocation takes time.
    floats = np.empty((9, len(ranked) + 2))
    integers = np.empty((5, len(ranked) + 2), np.int64)
    # These are indexed by item.
    value = floats[0]
    cost = floats[1]
    value_before = floats[2]  # the total value of all earlier items
    surplus_from = floats[3]  # the total surplus of this item and all later ones
    max_value = floats[4]  # the value, plus the most that pairs with earlier items can add
    min_cost_from = floats[5]  # the lowest cost of this item and all later ones
    good_of = integers[0]
    weight = integers[3]
    # These are the search's stack. They are indexed by depth, which is the number of items taken so far.
    money_left = floats[6]
    value_so_far = floats[7]
    cost_limit = floats[8]  # only items that are cheaper than this are still worth trying
    path = integers[1]  # the item taken at this depth
    next_item = integers[2]  # the first item that has not been tried at this depth
    weight_so_far = integers[4]

    # Step 1: list the items, by insertion sort on their value net of the tie-break.
    n_items = 0
    min_weight = NO_LIMIT
    for good in ranked:
        price = prices[good]
        fits = price <= money and not barred[good]
        if fits and is_plain and clash_class[good] >= 0:
            # A good is useless if a better one of its class costs no more.
            for item in range(n_items):
                fits &= clash_class[good_of[item]] != clash_class[good] or cost[item] > price
        if fits:
            net_value = values[good] - extras.value_of_money * price
            position = n_items
            if slots == 1 and is_plain and extras.value_of_money == 0:
                chosen[0] = good
                return 1, net_value, 1
            while position and value[position - 1] < net_value:
                good_of[position] = good_of[position - 1]
                value[position] = value[position - 1]
                cost[position] = cost[position - 1]
                position -= 1
            good_of[position] = good
            value[position] = net_value
            cost[position] = price
            n_items += 1
    best_value = 0.0
    best_size = 0
    greedy_money = money
    if n_items == 0 or slots <= 0:
        return 0, best_value, 1

    # Step 2: fill the tables from which the bounds are read. Without pairs, the two tables for them have no rows.
    slots = min(slots, n_items)
    n_positive = 0
    pair_value = np.zeros((n_items * has_pairs, n_items))
    max_total = np.zeros(((n_items + 1) * has_pairs, slots + 1))
    value_before[0] = 0.0
    surplus_from[n_items] = 0.0
    min_cost_from[n_items] = np.inf
    for item in range(n_items):
        value_before[item + 1] = value_before[item] + value[item]
        max_value[item] = value[item]
        n_positive = n_positive + int(value[item] > 0)
        weight[item] = 0
        if has_capacity:
            weight[item] = extras.weights[good_of[item]]
        min_weight = min(min_weight, weight[item])
    if has_pairs:
        _tabulate_pairs(extras, good_of[:n_items], len(prices), pair_value, max_value, max_total)
    rate = _lagrangian_rate(max_value[:n_items], cost[:n_items], money)
    for item in range(n_items - 1, -1, -1):
        surplus_from[item] = surplus_from[item + 1] + max(max_value[item] - rate * cost[item], 0.0)
        min_cost_from[item] = min(min_cost_from[item + 1], cost[item])

    # Step 3: start from a greedy bundle, so that a search that is cut off still has a good answer.
    # The first pass takes items that give at least `rate` for their money, and the second takes the others.
    if is_plain:
        for greedy_pass in range(2):
            for item in range(n_positive):
                is_in_pass = (value[item] >= rate * cost[item]) == (greedy_pass == 0)
                if is_in_pass and cost[item] <= greedy_money and best_size < slots:
                    fits = True
                    if clash_class[good_of[item]] >= 0:
                        for level in range(best_size):
                            fits &= not clash[good_of[item], chosen[level]]
                    if fits:
                        chosen[best_size] = good_of[item]
                        best_value = best_value + value[item]
                        best_size = best_size + 1
                        greedy_money = greedy_money - cost[item]

    # Step 4: branch and bound. Each turn of the loop either takes one more item or goes back one level.
    depth = 0
    steps = 0
    bound = 0.0
    next_item[0] = 0
    money_left[0] = money
    value_so_far[0] = 0.0
    cost_limit[0] = np.inf
    weight_so_far[0] = 0
    while depth >= 0 and steps < max_steps:
        # Find the next item that fits. `n_items` stands for none.
        if depth < slots and min_cost_from[next_item[depth]] <= money_left[depth]:
            item = next_item[depth]
        else:
            item = n_items
        while item < n_items:
            steps += 1
            fits = cost[item] <= money_left[depth] and cost[item] < cost_limit[depth]
            fits &= weight_so_far[depth] + weight[item] <= extras.capacity
            if fits and clash_class[good_of[item]] >= 0:
                for level in range(depth):
                    fits &= not clash[good_of[item], good_of[path[level]]]
            if fits:
                break
            item += 1

        # Bound what that item and the later ones can add. No more than `room` of them can fit.
        if item < n_items:
            room = min(slots - depth, n_items - item)
            if min_cost_from[item] * room > money_left[depth]:
                room = min(room, int(money_left[depth] / min_cost_from[item] + _QUOTIENT_SLACK))
            if has_capacity and min_weight:
                room = min(room, (extras.capacity - weight_so_far[depth]) // min_weight)
            if has_pairs:
                bound = max_total[item, room]
            else:
                bound = value_before[item + max(min(room, n_positive - item), 0)] - value_before[item]
            bound = min(bound, rate * money_left[depth] + surplus_from[item])
        if item == n_items or value_so_far[depth] + bound <= _value_to_beat(best_value):
            depth -= 1
            continue

        # Take the item. When the search comes back to this depth, it goes on without it.
        path[depth] = item
        next_item[depth] = item + 1
        next_item[depth + 1] = item + 1
        money_left[depth + 1] = money_left[depth] - cost[item]
        value_so_far[depth + 1] = value_so_far[depth] + value[item]
        cost_limit[depth + 1] = cost_limit[depth]
        weight_so_far[depth + 1] = weight_so_far[depth] + weight[item]
        if has_pairs:
            for level in range(depth):
                value_so_far[depth + 1] += pair_value[item, path[level]]
        if is_plain and clash_class[good_of[item]] < 0:
            # Having passed over this item, it never pays to take a worse one that costs as much.
            cost_limit[depth] = cost[item]
        depth += 1
        if value_so_far[depth] > _value_to_beat(best_value):
            best_value = value_so_far[depth]
            best_size = depth
            for level in range(depth):
                chosen[level] = good_of[path[level]]
    return best_size, best_value, steps


@subroutine
def work_of(steps: int, goods: int, slots: int) -> int:
    """Return what one `search` cost, in the units of work by which the price searches are bounded.

    The coefficients were fitted to timings.

    Args:
        steps: The steps that the search reported.
        goods: How many goods it had to consider.
        slots: The most goods that the bundle could have. With one, the search usually ends at the first that fits.
    """
    if slots > 1:
        return 2 * steps + 6 * goods + 200
    return 2 * steps + goods // 4 + 200


@subroutine
def _value_to_beat(value: float) -> float:
    """Return the value that a bundle must exceed to count as better than one of this value."""
    if value > 0:
        return value * (1 + _MIN_IMPROVEMENT)
    return value * (1 - _MIN_IMPROVEMENT)


@subroutine
def _tabulate_pairs(
    extras: Load,
    good_of: Ints,
    n_goods: int,
    pair_value: Floats,
    max_value: Floats,
    max_total: Floats,
) -> None:
    """Fill the tables that the search needs when pairs of goods have values.

    Args:
        extras: Has the pairs and their values.
        good_of: The good that each item stands for.
        n_goods: How many goods the market has.
        pair_value: Receives each pair's value at `[later item, earlier item]`.
        max_value: Each item's value. It is raised by the most that pairs with earlier items can add.
        max_total: Receives at `[item, r]` the most that up to r items, from this one on, can add to a bundle.
    """
    n_items = len(good_of)
    slots = max_total.shape[1] - 1
    item_of = np.empty(n_goods, np.int64)
    top_gains = np.empty(slots)
    for good in range(n_goods):
        item_of[good] = -1
    for item in range(n_items):
        item_of[good_of[item]] = item
    for pair in range(len(extras.pair_worth)):
        first = item_of[extras.pairs[pair, 0]]
        second = item_of[extras.pairs[pair, 1]]
        if first >= 0 and second >= 0:
            pair_value[max(first, second), min(first, second)] = extras.pair_worth[pair]
    for item in range(n_items - 1, -1, -1):
        # The item shares a bundle with at most `slots - 1` others, so only that many of its best pairs count.
        for slot in range(slots):
            top_gains[slot] = 0.0
        for earlier in range(item):
            gain = pair_value[item, earlier]
            if gain > 0:
                for slot in range(slots - 1):
                    if gain > top_gains[slot]:
                        top_gains[slot], gain = gain, top_gains[slot]
        for slot in range(slots):
            max_value[item] += top_gains[slot]
        for slot in range(slots):
            with_item = max_value[item] + max_total[item + 1, slot]
            max_total[item, slot + 1] = max(max_total[item + 1, slot + 1], with_item)


@subroutine
def _lagrangian_rate(value: Floats, cost: Floats, money: float) -> float:
    """Return a rate of value per unit of money at which the items that beat it about use up the money.

    Such a rate makes the Lagrangian bound tightest. Any rate gives a valid bound, so a few steps of bisection do.
    """
    low = high = spent = 0.0
    for item in range(len(value)):
        high = high + max(value[item], 0.0)
        spent = spent + cost[item]
    if spent <= money:
        return 0.0
    high /= money
    for _ in range(4 + len(value) // 16):
        if low:
            rate = (low + high) / 2
        else:
            # The first upper end is far too high, so come down faster until a lower end is found.
            rate = high / 4
        spent = 0.0
        for item in range(len(value)):
            if value[item] > rate * cost[item]:
                spent += cost[item]
        if spent > money:
            low = rate
        else:
            high = rate
    return high
