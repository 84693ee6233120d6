"""The paper's five algorithms on plain sets, with the corrections that docs/explanation/algorithms.md lists.

They are slow and simple on purpose, so that the product's versions can be compared with them. All take the same
arguments: `budgets` is a list with the richest player first, `samples` is a list of frozensets of goods, and
`values[s][i]` is player i's value for sample s. Each returns a set of goods per player, and a price per good.
A *burnt* good has an infinite price, so nobody gets it.
"""

from fractions import Fraction
from math import inf

# Values that differ by less than this share count as equal.
SLACK = 1e-9


def distinct_samples(samples, values):
    """Return the samples and their values, without the empty sample and without repeats."""
    values_by_sample = {}
    for sample, row in zip(samples, values, strict=True):
        if sample:
            values_by_sample.setdefault(sample, list(row))
    return list(values_by_sample), list(values_by_sample.values())


def nothing_sold(budgets, n_goods):
    """Return where every algorithm starts: an empty bundle per player, and a price of 0 per good."""
    return [set() for _ in budgets], [0.0] * n_goods


def leftovers(held, prices):
    """Return the goods that are neither held nor burnt."""
    return {good for good, price in enumerate(prices) if price < inf} - set().union(*held)


def sell(held, prices, player, goods, budget):
    """Give the goods to the player, at equal prices that use up the budget."""
    held[player] |= goods
    for good in goods:
        prices[good] = budget / len(goods)


def algorithm_1(budgets, n_goods, samples, values):
    """Unit demand, indirectly: a good is taken to be worth its worst sample, and players pick in turn."""
    held, prices = nothing_sold(budgets, n_goods)
    remaining = set().union(*samples)
    unobserved = set(range(n_goods)) - remaining
    for player, budget in enumerate(budgets):
        if not remaining:
            remaining = unobserved
            unobserved = set()
        if remaining:
            answers = [(sample, row[player]) for sample, row in zip(samples, values, strict=True)]
            learned = {
                good: min((value for sample, value in answers if good in sample), default=inf)
                for good in remaining
            }
            best = max(sorted(remaining), key=learned.get)
            sell(held, prices, player, {best}, budget)
            remaining.remove(best)
    held[-1] |= leftovers(held, prices)
    return held, prices


def algorithm_2(budgets, n_goods, samples, values):
    """Unit demand, directly: each player buys the smallest set that must hold their best good still on sale."""
    samples, values = distinct_samples(samples, values)
    held, prices = nothing_sold(budgets, n_goods)
    allocated = set()
    held[0] = set(range(n_goods)) - set().union(*samples)
    for player, budget in enumerate(budgets):
        value_of = {sample: row[player] for sample, row in zip(samples, values, strict=True)}
        untried = set(samples)
        while untried:
            top_value = max(value_of[sample] for sample in untried)
            top_samples = {sample for sample in untried if value_of[sample] == top_value}
            worse_goods = set().union(*(sample for sample in samples if value_of[sample] < top_value))
            smallest = frozenset.intersection(*top_samples) - worse_goods
            if not smallest & allocated:
                sell(held, prices, player, smallest, budget)
                allocated |= smallest
                break
            untried -= top_samples
    held[-1] |= leftovers(held, prices)
    return held, prices


def learned_sets(n_players, n_goods, samples, values):
    """Return, for each single-minded player, the goods that are in every sample that they value."""
    desired = []
    for player in range(n_players):
        valued = [sample for sample, row in zip(samples, values, strict=True) if row[player] > 0]
        desired.append(frozenset(range(n_goods)).intersection(*valued))
    return desired


def equilibrium_3(budgets, n_goods, desired, as_printed=False):
    """Auction the goods one by one among single-minded players, in exact arithmetic.

    A player drops out once their desired set costs more than their budget. With `as_printed`, the cost is compared
    with the remaining budget instead, as in the paper, which charges a winner twice.
    """
    players = range(len(budgets))
    budgets = [Fraction(budget) for budget in budgets]
    held = [set() for _ in players]
    prices = [Fraction(0)] * n_goods
    remaining = list(budgets)
    demand = list(desired)
    for good in range(n_goods):
        bidders = [player for player in players if good in demand[player]]
        bidders.sort(key=lambda player: -remaining[player])
        if bidders:
            held[bidders[0]].add(good)
        if len(bidders) > 1:
            winner, runner_up = bidders[:2]
            step = (remaining[winner] - remaining[runner_up]) / len(players) ** 2
            prices[good] = remaining[runner_up] + step
            remaining[winner] -= prices[good]
            # Later auctions need distinct budgets, so the winner pays a little more while tied with somebody.
            while remaining.count(remaining[winner]) > 1 and remaining[winner] > step:
                remaining[winner] -= step
                prices[good] += step
            limits = remaining if as_printed else budgets
            for player in players:
                if sum(prices[wanted] for wanted in demand[player]) > limits[player]:
                    demand[player] = set()
    return held, [float(price) for price in prices]


def algorithm_3(budgets, n_goods, samples, values):
    """Single-minded: learn each player's desired set, and compute an equilibrium for those sets."""
    return equilibrium_3(budgets, n_goods, learned_sets(len(budgets), n_goods, samples, values))


def first_best(scores):
    """Return the first key of a dictionary whose score is the greatest, up to rounding."""
    best = max(scores.values())
    return next(key for key, score in scores.items() if score >= best - SLACK * max(best, 1e-3))


def burn(budgets, samples, values, held, prices, proven):
    """Burn goods until nobody can afford a sample that is worth more to them than their `proven` value."""

    def first_violated_sample():
        costs = [sum(prices[good] for good in sample) for sample in samples]
        for player, budget in enumerate(budgets):
            for sample, row, cost in zip(samples, values, costs, strict=True):
                if cost <= budget * (1 + 1e-12) and row[player] > proven[player] * (1 + SLACK):
                    return sample
        return None

    while sample := first_violated_sample():
        if unallocated := sample - set().union(*held):
            prices[min(unallocated)] = inf
            continue
        poorest = max(player for player, goods in enumerate(held) if goods & sample)
        good = min(held[poorest] & sample)
        held[poorest].remove(good)
        prices[good] = inf
        proven[poorest] = 0
        sell(held, prices, poorest, set(held[poorest]), budgets[poorest])


def minus(values, others):
    """Subtract one list from another, entry by entry."""
    return [value - other for value, other in zip(values, others, strict=True)]


def algorithm_4(budgets, n_goods, samples, values):
    """Additive: cut nested samples into parts, let players pick parts in turn, and burn what breaks consistency."""
    samples, values = distinct_samples(samples, values)
    parts = list(samples)
    part_values = [list(row) for row in values]
    subtracted = set()
    while waiting := [index for index, part in enumerate(parts) if part not in subtracted]:
        inner = min(waiting, key=lambda index: len(parts[index]))
        subtracted.add(parts[inner])
        for outer in range(len(parts)):
            if parts[inner] < parts[outer]:
                parts[outer] = parts[outer] - parts[inner]
                part_values[outer] = minus(part_values[outer], part_values[inner])

    held, prices = nothing_sold(budgets, n_goods)
    proven = [0.0] * len(budgets)
    on_sale = list(range(len(parts)))
    for player, budget in enumerate(budgets):
        if on_sale:
            offers = {index: max(part_values[index][player], 0) for index in on_sale}
            best = first_best(offers)
            sell(held, prices, player, parts[best], budget)
            proven[player] = offers[best]
            on_sale = [index for index in on_sale if not parts[index] & parts[best]]
    burn(budgets, samples, values, held, prices, proven)
    for index in on_sale:
        if parts[index] <= leftovers(held, prices):
            keenest = first_best({player: max(value, 0) for player, value in enumerate(part_values[index])})
            held[keenest] |= parts[index]
    held[0] |= leftovers(held, prices)
    return held, prices


def algorithm_5(budgets, n_goods, samples, values, floors=None):
    """Submodular: like `algorithm_4`, where `floors` says what each player's best good is worth at least.

    A player who values no part at their floor buys all the goods that could be their best, if those are unsold.
    """
    samples, values = distinct_samples(samples, values)
    if floors is None:
        floors = [0] * len(budgets)
    parts = list(samples)
    part_values = [list(row) for row in values]
    by_size = sorted(range(len(samples)), key=lambda index: len(samples[index]))
    for outer in range(len(parts)):
        for inner in by_size:
            if samples[inner] < parts[outer]:
                parts[outer] = parts[outer] - samples[inner]
                part_values[outer] = minus(part_values[outer], values[inner])
    on_sale = [index for index, part in enumerate(parts) if not any(part < other for other in parts)]

    held, prices = nothing_sold(budgets, n_goods)
    proven = [0.0] * len(budgets)
    for player, (budget, floor) in enumerate(zip(budgets, floors, strict=True)):
        below_floor = [
            sample for sample, row in zip(samples, values, strict=True) if row[player] * (1 + SLACK) < floor
        ]
        possibly_best = set(range(n_goods)).difference(*below_floor)
        offers = {index: max(part_values[index][player], 0) for index in on_sale}
        no_offer_reaches_floor = all(value * (1 + SLACK) < floor for value in offers.values())
        if no_offer_reaches_floor and not possibly_best & set().union(*held):
            sell(held, prices, player, possibly_best, budget)
            proven[player] = floor
        elif offers:
            best = first_best(offers)
            sell(held, prices, player, parts[best], budget)
            proven[player] = offers[best]
        on_sale = [index for index in on_sale if not parts[index] & held[player]]
    burn(budgets, samples, values, held, prices, proven)
    held[0] |= leftovers(held, prices)
    return held, prices


# The oracle for each method and class of valuations.
ORACLES = {
    ("indirect", "unit-demand"): algorithm_1,
    ("direct", "unit-demand"): algorithm_2,
    ("direct", "single-minded"): algorithm_3,
    ("direct", "additive"): algorithm_4,
    ("direct", "submodular"): algorithm_5,
}


def as_sets(bundles):
    """Return rows of booleans as the frozensets that the oracles work with."""
    return [frozenset(row.nonzero()[0].tolist()) for row in bundles]
