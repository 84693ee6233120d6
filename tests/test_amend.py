"""`amend` and `--after`: the promises against brute force, and the commands as an organiser uses them."""

import json
import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.audit.amendments import waiting_lists
from pacmarket.model.aim_registry import AIMS
from tests.support.small_allocations import Small

EXAMPLES = Path(__file__).parents[1] / "examples"
LIKES = {"ann": ["a", "b", "c"], "bo": ["a", "b", "c"], "cy": ["b", "c"], "di": ["a", "c"]}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def queue():
    """In budget order: ann has a, bo has b, cy has c, and di has nothing."""
    return pm.allocate(pm.Market({"ann": 4, "bo": 3, "cy": 2, "di": 1}, list("abc"), max_goods=1), LIKES)


def held(outcome):
    return {player: "".join(goods) for player, goods in outcome.bundles.items()}


def reasons(outcome):
    return {one.player: one.reason for one in outcome.changes}


def worse_off(case, players, before, after):
    def standing(player, goods):
        ratings = case.ratings.get(player, {})
        free = case.rule["assigned"][player]
        unwanted = [good for good in goods if good not in free and ratings.get(good, 0) in (0, -1, "never")]
        return case.value(player, [good for good in goods if ratings.get(good) != "never"]), -len(unwanted)

    return sum(standing(player, after[player]) < standing(player, before[player]) for player in players)


def change_at_random(case, rng):
    """Change the case itself, so that its brute force follows. Returns the arguments of `amend`."""
    kind = rng.choice(["leave", "copies", "answers"])
    if kind == "leave" and len(case.players) > 1:
        return {"leave": [case.players.pop(rng.randrange(len(case.players)))]}
    good = rng.choice(case.goods)
    if kind == "copies" and not any(good in own for own in case.rule["assigned"].values()):
        case.copies[good] = max(case.rule["min_copies"][good], rng.randint(0, 3))
        return {"copies": {good: case.copies[good]}}
    player = rng.choice(case.players)
    case.ratings.setdefault(player, {})[good] = rng.choice([1, 5])
    return {}


@settings(max_examples=settings().max_examples * 2 // 3)
@given(st.integers(0, 10**6), st.sampled_from(list(AIMS)), st.booleans())
def test_the_promises_hold_over_random_changes(seed, aim, one_each):
    case = Small(seed, rules=True, one_each=one_each)
    if not case.allocations():
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    same = pm.amend(outcome, case.ratings)
    assert same.bundles == outcome.bundles
    assert not same.changes
    assert same.gifts == outcome.gifts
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
        assert tuple(set(amended.bundles[player]) for player in case.players) in allocations
        assert pm.check(amended, case.ratings, parent=outcome).passed
        losers = [
            worse_off(case, case.players, outcome.bundles, dict(zip(case.players, one, strict=True)))
            for one in allocations
        ]
        count = worse_off(case, case.players, outcome.bundles, amended.bundles)
        # Without minimums no bystander is ever needed, so the count is the least of all.
        assert count == min(losers) or (case.market.has_minimums and min(losers) > 0)
        outcome = amended


def test_a_freed_copy_goes_down_a_chain_in_budget_order(queue):
    assert [own.player for own in waiting_lists(queue)[0]] == [1, 3]
    amended = pm.amend(queue, LIKES, leave=["Ann"])
    assert held(amended) == {"bo": "a", "cy": "b", "di": "c"}
    assert reasons(amended) == {"ann": "left", "bo": "freed", "cy": "freed", "di": "freed"}


def test_a_cut_hurts_only_its_holder_who_is_then_served_first(queue):
    amended = pm.amend(queue, LIKES, copies={"c": 0})
    assert held(amended) == {"ann": "a", "bo": "b", "cy": "", "di": ""}
    assert [(one.player, one.worse_off) for one in amended.changes] == [("cy", True)]
    poorer_first = pm.amend(pm.amend(queue, LIKES, copies={"b": 0}), LIKES, copies={"c": 2})
    assert held(poorer_first) == {"ann": "a", "bo": "c", "cy": "c", "di": ""}


def test_latecomers_come_last_whatever_their_budget(queue):
    market = pm.Market(
        {"ann": 4, "bo": 3, "cy": 2, "di": 1, "ed": 9}, list("abc"), max_goods=1, copies={"c": 2}
    )
    amended = pm.amend(queue, LIKES | {"ed": ["c"]}, market)
    assert (held(amended)["di"], held(amended)["ed"]) == ("c", "")
    assert amended.budgets[4] < amended.budgets[3]


def test_a_leavers_name_is_never_matched_to_another():
    likes = {"Jo-Ann": ["a"], "jo ann": ["b"]}
    outcome = pm.allocate(pm.Market(dict.fromkeys(likes, 1), ["a", "b"], max_goods=1), likes)
    amended = pm.amend(outcome, likes, leave=["Jo-Ann"])
    assert held(amended) == held(pm.amend(amended, likes)) == {"jo ann": "b"}


def test_a_placement_by_hand_is_shown_and_takes_nothing_from_anybody(queue):
    with pytest.raises(pm.InputError, match=r"'a' is full.*at the cost of 'ann'"):
        pm.amend(queue, LIKES, place={"di": "a"})
    amended = pm.amend(queue, LIKES, place={"di": "a"}, copies={"a": 2})
    assert held(amended) == {"ann": "a", "bo": "b", "cy": "c", "di": "a"}
    assert "Placed by hand: di in a." in pm.check(amended, LIKES, parent=queue).stated


def test_swaps_help_somebody_and_hurt_nobody(queue):
    turned = LIKES | {"ann": ["b", "a"]}
    assert not pm.amend(queue, turned).changes
    assert reasons(pm.amend(queue, turned, swaps=True)) == {"ann": "swapped", "bo": "swapped"}


def test_missing_answers_and_changed_budgets_are_refused(queue):
    with pytest.raises(pm.InputError, match="those of 'bo' are missing"):
        pm.amend(queue, {"ann": ["a"]})
    with pytest.raises(pm.InputError, match="cannot change after the draw"):
        pm.amend(queue, LIKES, pm.Market({"ann": 4, "bo": 3, "cy": 2, "di": 7}, list("abc"), max_goods=1))


def test_a_rigged_amendment_is_caught(queue):
    honest = pm.amend(queue, LIKES, copies={"a": 2})

    def kinds(outcome, parent=queue):
        return {fault.kind for fault in pm.check(outcome, LIKES, parent=parent).violations}

    assert kinds(honest) == set()
    assert "parent" in kinds(honest, honest)
    assert "parent" in kinds(replace(honest, amendment=honest.amendment._replace(changes=())))
    favouring = pm.amend(replace(queue, budgets=queue.budgets[::-1]), LIKES, copies={"a": 2})
    amendment = favouring.amendment._replace(parent=queue.digest)
    assert "rerun" in kinds(replace(favouring, amendment=amendment, budgets=honest.budgets))
    robbed = pm.amend(queue, LIKES, copies={"b": 0})
    assert "worse-off" in kinds(replace(robbed, market=queue.market), None)


def test_those_who_did_worst_come_first_next_time():
    likes = {player: ["a", "b", "c"] for player in ("ann", "bo", "cy")}
    market = pm.Market(dict.fromkeys(likes, 1), list("abc"), max_goods=1)
    first = pm.allocate(market, likes)
    second = pm.allocate(market, likes, after=first)
    assert np.array_equal(second.allocation, first.allocation[:, ::-1])
    assert pm.check(second, likes, parent=first).passed
    assert not pm.check(second, likes, parent=second).passed


def test_amendments_follow_each_other_from_files(tmp_path, monkeypatch, run):
    shutil.copytree(EXAMPLES / "school", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    files = "choices.csv --goods sessions.csv --players pupils.csv --rules rules.csv"
    run(f"allocate {files} --min-goods 2 --max-goods 2 --aim market")
    run("amend outcome.json choices.csv --leave Dev --leave Ada --out second.json")
    with Path("pupils.csv").open("a") as pupils, Path("choices.csv").open("a") as choices:
        pupils.write("Mo,Year 7,\n")
        choices.write("Mo,Pottery,Robotics,Drumming\n")
    run(f"amend second.json {files} --out third.json", "--cancel", "Climbing 2")
    third = json.loads(Path("third.json").read_text())
    assert third["format"] == 3
    assert len(third["allocation"]["Mo"]) == 2
    assert "Dev" not in third["allocation"]
    audit = " ".join(run(f"check third.json {files}").stdout.split())
    assert "gives this very outcome" in audit.partition("Not verified")[0]
    run("publish third.json --out site --changed")
    pages = {path.stem for path in Path("site/private").glob("*.html")}
    assert pages == {one.player for one in pm.load_outcome("third.json").changes}
    run("check site/public/outcome.json choices.csv")
