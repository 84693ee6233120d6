"""The paper's five algorithms on plain sets, with the corrections that docs/explanation/algorithms.md lists.

Players are richest first. `samples` is a list of frozensets, and `values[s][i]` player i's value for
sample s. Each returns a set of goods per player, and a price per good.
"""

from fractions import Fraction
from math import inf

SLACK = 1e-9


def distinct_samples(samples, values):
    kept = {}
    for sample, row in zip(samples, values, strict=True):
        if sample:
            kept.setdefault(sample, list(row))
    return list(kept), list(kept.values())


def leftovers(held, prices):
    return {g for g, price in enumerate(prices) if price < inf} - set().union(*held)


def sell(held, prices, i, goods, budget):
    held[i] |= goods
    for g in goods:
        prices[g] = budget / len(goods)


def algorithm_1(budgets, k, samples, values):
    held, prices = [set() for _ in budgets], [0.0] * k
    observed = set().union(*samples)
    remaining, unobserved = set(observed), set(range(k)) - observed
    for i, budget in enumerate(budgets):
        if not remaining:
            remaining, unobserved = unobserved, set()
        if remaining:
            learned = {
                g: min((v[i] for s, v in zip(samples, values, strict=True) if g in s), default=inf)
                for g in remaining
            }
            best = max(sorted(remaining), key=learned.get)
            sell(held, prices, i, {best}, budget)
            remaining.remove(best)
    held[-1] |= leftovers(held, prices)
    return held, prices


def algorithm_2(budgets, k, samples, values):
    samples, values = distinct_samples(samples, values)
    held, prices, allocated = [set() for _ in budgets], [0.0] * k, set()
    held[0] = set(range(k)) - set().union(*samples)
    for i, budget in enumerate(budgets):
        own = {sample: row[i] for sample, row in zip(samples, values, strict=True)}
        left = set(samples)
        while left:
            top = max(own[sample] for sample in left)
            level = {sample for sample in left if own[sample] == top}
            smallest = frozenset.intersection(*level) - set().union(*(s for s in samples if own[s] < top))
            if not smallest & allocated:
                sell(held, prices, i, smallest, budget)
                allocated |= smallest
                break
            left -= level
    held[-1] |= leftovers(held, prices)
    return held, prices


def learned_sets(n, k, samples, values):
    everything = frozenset(range(k))
    return [
        everything.intersection(*(s for s, v in zip(samples, values, strict=True) if v[i] > 0))
        for i in range(n)
    ]


def equilibrium_3(budgets, k, desired, as_printed=False):
    """In exact arithmetic. `as_printed` compares with the remaining budget, which charges a winner twice."""
    n, budgets = len(budgets), [Fraction(budget) for budget in budgets]
    held, prices, remaining, demand = (
        [set() for _ in budgets],
        [Fraction(0)] * k,
        list(budgets),
        list(desired),
    )
    for g in range(k):
        bidders = sorted((i for i in range(n) if g in demand[i]), key=lambda i: -remaining[i])
        if bidders:
            held[bidders[0]].add(g)
        if len(bidders) > 1:
            s, t = bidders[:2]
            step = (remaining[s] - remaining[t]) / n**2
            prices[g] = remaining[t] + step
            remaining[s] -= prices[g]
            while any(remaining[i] == remaining[s] for i in range(n) if i != s) and remaining[s] > step:
                remaining[s] -= step
                prices[g] += step
            for i in range(n):
                if sum(prices[h] for h in demand[i]) > (remaining if as_printed else budgets)[i]:
                    demand[i] = set()
    return held, [float(price) for price in prices]


def algorithm_3(budgets, k, samples, values):
    return equilibrium_3(budgets, k, learned_sets(len(budgets), k, samples, values))


def first_best(options, worth):
    best = max(map(worth, options))
    return next(option for option in options if worth(option) >= best - SLACK * max(best, 1e-3))


def burn(budgets, samples, values, held, prices, proven):
    def violated():
        costs = [sum(prices[g] for g in sample) for sample in samples]
        for i, budget in enumerate(budgets):
            for sample, row, cost in zip(samples, values, costs, strict=True):
                if cost <= budget * (1 + 1e-12) and row[i] > proven[i] * (1 + SLACK):
                    return sample
        return None

    while sample := violated():
        if unallocated := sample - set().union(*held):
            prices[min(unallocated)] = inf
            continue
        j = max(i for i, goods in enumerate(held) if goods & sample)
        g = min(held[j] & sample)
        held[j].remove(g)
        prices[g], proven[j] = inf, 0
        sell(held, prices, j, set(held[j]), budgets[j])


def minus(values, others):
    return [a - b for a, b in zip(values, others, strict=True)]


def algorithm_4(budgets, k, samples, values):
    samples, values = distinct_samples(samples, values)
    sets, worth = list(samples), [list(row) for row in values]
    done = set()
    while waiting := [t for t in range(len(sets)) if sets[t] not in done]:
        t = min(waiting, key=lambda t: len(sets[t]))
        done.add(sets[t])
        for s in range(len(sets)):
            if sets[t] < sets[s]:
                sets[s], worth[s] = sets[s] - sets[t], minus(worth[s], worth[t])

    held, prices, proven = [set() for _ in budgets], [0.0] * k, [0.0] * len(budgets)
    left = list(range(len(sets)))
    for i, budget in enumerate(budgets):
        if left:
            best = first_best(left, lambda s, i=i: max(worth[s][i], 0))
            sell(held, prices, i, sets[best], budget)
            proven[i] = max(worth[best][i], 0)
            left = [s for s in left if not sets[s] & sets[best]]
    burn(budgets, samples, values, held, prices, proven)
    for s in left:
        if sets[s] <= leftovers(held, prices):
            held[first_best(range(len(budgets)), lambda i, s=s: max(worth[s][i], 0))] |= sets[s]
    held[0] |= leftovers(held, prices)
    return held, prices


def algorithm_5(budgets, k, samples, values, floors=None):
    samples, values = distinct_samples(samples, values)
    floors = [0] * len(budgets) if floors is None else floors
    sets, worth = list(samples), [list(row) for row in values]
    by_size = sorted(range(len(samples)), key=lambda t: len(samples[t]))
    for s in range(len(sets)):
        for t in by_size:
            if samples[t] < sets[s]:
                sets[s], worth[s] = sets[s] - samples[t], minus(worth[s], values[t])
    left = [s for s in range(len(sets)) if not any(sets[s] < other for other in sets)]

    held, prices, proven = [set() for _ in budgets], [0.0] * k, [0.0] * len(budgets)
    for i, (budget, floor) in enumerate(zip(budgets, floors, strict=True)):
        cheap = (sample for sample, row in zip(samples, values, strict=True) if row[i] * (1 + SLACK) < floor)
        top = set(range(k)).difference(*cheap)
        if all(max(worth[s][i], 0) * (1 + SLACK) < floor for s in left) and not top & set().union(*held):
            sell(held, prices, i, top, budget)
            proven[i] = floor
        elif left:
            best = first_best(left, lambda s, i=i: max(worth[s][i], 0))
            sell(held, prices, i, sets[best], budget)
            proven[i] = max(worth[best][i], 0)
        left = [s for s in left if not sets[s] & held[i]]
    burn(budgets, samples, values, held, prices, proven)
    held[0] |= leftovers(held, prices)
    return held, prices


ORACLES = {
    ("indirect", "unit-demand"): algorithm_1,
    ("direct", "unit-demand"): algorithm_2,
    ("direct", "single-minded"): algorithm_3,
    ("direct", "additive"): algorithm_4,
    ("direct", "submodular"): algorithm_5,
}


def as_sets(bundles):
    return [frozenset(row.nonzero()[0].tolist()) for row in bundles]
