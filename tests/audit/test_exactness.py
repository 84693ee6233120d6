"""The audit's verdict on whether a player holds their best affordable bundle, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.standings import standing_of
from pacmarket.model.reading import Reading
from tests.support.size_thresholds import audit_by_integer_program
from tests.support.small_allocations import Small, seeds

pytestmark = pytest.mark.slow

BUDGET = 7


def random_reading(case, rng, with_pairs):
    """Return the first player's ratings as a reading, perhaps with an extra value for each pair of wanted goods."""
    ratings = list(case.ratings["p0"].values())
    values = {good: float(rating) for good, rating in enumerate(ratings) if rating != "never"}
    never = frozenset(range(len(ratings))) - values.keys()
    pairs = {}
    if with_pairs:
        wanted = [good for good, value in values.items() if value > 0]
        pairs = {pair: float(rng.integers(-4, 5)) for pair in combinations(wanted, 2)}
    return Reading("fitted", values, pairs, never)


def assert_verdicts_are_right(seed, with_pairs):
    """At arbitrary prices, and whichever bundle the player holds, the audit finds the best affordable one."""
    case = Small(seed, rules=True)
    rng = np.random.default_rng(seed)
    prices = rng.integers(0, 6, len(case.goods))
    reading = random_reading(case, rng, with_pairs)
    chooser = Rulebook(case.market).chooser(0, reading)

    def indexes(bundle):
        return sorted(map(case.goods.index, bundle))

    bundles = case.bundles("p0")
    price_of = dict(zip(case.goods, prices, strict=True))
    affordable = [bundle for bundle in bundles if case.cost("p0", bundle, price_of) <= BUDGET]
    best_value = max((reading.value(indexes(bundle)) for bundle in affordable), default=-np.inf)
    for held in map(indexes, bundles):
        standing = standing_of(chooser, held, prices, BUDGET)
        assert standing.exact == (best_value <= reading.value(held))
        if not standing.exact:
            assert reading.value(standing.better) == best_value


@given(seeds, st.booleans())
def test_the_enumeration_agrees_with_brute_force(seed, with_pairs):
    assert_verdicts_are_right(seed, with_pairs)


@given(seeds, st.booleans())
def test_the_integer_program_agrees_with_brute_force(seed, with_pairs):
    with audit_by_integer_program():
        assert_verdicts_are_right(seed, with_pairs)
