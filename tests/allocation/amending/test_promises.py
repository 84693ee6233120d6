"""What `amend` promises, against brute force, over three random changes in a row."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.size_thresholds import as_in_a_huge_market, repair_among_the_affected
from tests.support.small_allocations import Small, seeds

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

EXAMPLES = settings.default.max_examples


def score(case, player, bundle):
    """Return what makes a player better off: first a higher value, and then fewer unwanted goods."""
    ratings = case.ratings.get(player, {})
    value = case.value(player, [good for good in bundle if ratings.get(good) != "never"])
    chosen = set(bundle) - case.assigned(player)
    n_unwanted = sum(ratings.get(good, 0) in (0, -1, "never") for good in chosen)
    return value, -n_unwanted


def count_worse_off(case, old_outcome, allocation):
    """Count the players who score less in an allocation than they did in the old outcome."""
    return sum(
        score(case, player, bundle) < score(case, player, old_outcome.bundles[player])
        for player, bundle in zip(case.players, allocation, strict=True)
    )


def change_at_random(case, rng):
    """Change the case itself, so that its brute force follows. Return the arguments that tell `amend` of it."""
    kind = rng.choice(["leave", "copies", "answers"])
    if kind == "leave" and len(case.players) > 1:
        leaver = case.players.pop(rng.randrange(len(case.players)))
        return {"leave": [leaver]}
    good = rng.choice(case.goods)
    is_assigned = any(good in goods for goods in case.rule["assigned"].values())
    if kind == "copies" and not is_assigned:
        case.copies[good] = max(case.rule["min_copies"][good], rng.randint(0, 3))
        return {"copies": {good: case.copies[good]}}
    player = rng.choice(case.players)
    case.ratings.setdefault(player, {})[good] = rng.choice([1, 5])
    return {}


def assert_amendments_do_the_least_harm(seed, aim, one_each):
    """No change moves nobody. After a change, the rules hold and as few players as possible are worse off."""
    case = Small(seed, rules=True, one_each=one_each)
    if not case.allocations():
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    unchanged = pm.amend(outcome, case.ratings)
    assert unchanged.bundles == outcome.bundles
    assert not unchanged.changes
    assert unchanged.gifts == outcome.gifts

    rng = random.Random(seed)
    for _ in range(3):
        changes = change_at_random(case, rng)
        allocations = case.allocations()
        if not allocations:
            with pytest.raises(pm.InfeasibleError):
                pm.amend(outcome, case.ratings, **changes)
            return
        if not any(case.ratings.get(player) for player in case.players):
            return
        amended = pm.amend(outcome, case.ratings, **changes)
        chosen = tuple(set(amended.bundles[player]) for player in case.players)
        assert chosen in allocations
        assert pm.check(amended, case.ratings, parent=outcome).passed

        # Under minimums, sparing bystanders comes first, and may cost more of the players whom the change affects.
        min_worse_off = min(count_worse_off(case, outcome, allocation) for allocation in allocations)
        if min_worse_off == 0 or not case.market.has_minimums:
            assert count_worse_off(case, outcome, chosen) == min_worse_off
        outcome = amended


@settings(max_examples=EXAMPLES * 2 // 3)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_amendments_do_the_least_harm(seed, aim, one_each):
    assert_amendments_do_the_least_harm(seed, aim, one_each)


@settings(max_examples=EXAMPLES // 2)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_amendments_do_the_least_harm_as_in_a_huge_market(seed, aim, one_each):
    with as_in_a_huge_market(), repair_among_the_affected():
        assert_amendments_do_the_least_harm(seed, aim, one_each)
