"""Whether the guarantees are true, and whether somebody who trusts nobody can tell."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

import fastexcel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import pacmarket as pm
from tests.support.small_markets import cases

EXAMPLES = Path(__file__).parents[1] / "examples"
COURSES, ELECTIVES = EXAMPLES / "courses", EXAMPLES / "electives"


@pytest.fixture(scope="module")
def learned():
    market, samples, _ = pm.read_input(*(COURSES / f"{name}.csv" for name in ("answers", "players", "goods")))
    return pm.learn(market, samples, "additive"), samples


@pytest.fixture(scope="module")
def allocated():
    market = pm.read_market(ELECTIVES / "players.csv", ELECTIVES / "goods.csv")
    answers = pm.read_answers(ELECTIVES / "ratings.csv", market)
    return pm.allocate(market, answers), answers


def kinds(outcome, evidence, **more):
    return {violation.kind for violation in pm.check(outcome, evidence, **more).violations}


@pytest.mark.parametrize("method", ["certified", "direct"])
@given(data=st.data())
def test_an_honest_outcome_passes_in_any_order_of_rows(method, data):
    classes = ["unit-demand", "single-minded", "additive", "submodular"]
    case = data.draw(cases(data.draw(st.sampled_from(classes)), real=method == "certified", ties=False))
    outcome, rows = case.learn(method), np.random.default_rng(0).permutation(len(case.bundles))
    audit = pm.check(outcome, pm.Samples(case.bundles[rows], case.values[rows]))
    assert audit.passed
    assert any("proven value was derived" in line for line in audit.verified)


def test_forged_values_lotteries_and_bounds_are_caught(learned):
    outcome, samples = learned
    free = replace(
        outcome,
        allocation=np.tile(np.arange(6) == 5, (6, 1)),
        prices=np.zeros(6),
        proven_values=np.full(6, 999),
    )
    assert (
        kinds(free, samples) == kinds(replace(free, fingerprint=None, guarantee=None), samples) == {"refuted"}
    )
    assert kinds(
        replace(outcome, valuation="monotone", proven_values=outcome.proven_values + 0.5), samples
    ) >= {"false-proof"}
    assert "lottery" in kinds(replace(outcome, seed=1), samples)
    tally = outcome.guarantee.learned
    for lie in ({"sample_bound": 0.01}, {"learned": replace(tally, samples=9000)}, {"held_out_bound": 0.01}):
        assert kinds(replace(outcome, guarantee=replace(outcome.guarantee, **lie)), samples) == {
            "false-bound"
        }
    held = pm.learn(outcome.market, samples, "additive", holdout=0.3)
    assert kinds(held, samples) <= {"preferred"}
    assert "false-bound" in kinds(
        replace(held, guarantee=replace(held.guarantee, held_out_bound=0.05)), samples
    )


def test_a_fresh_answer_that_refutes_a_proof_is_reported(learned):
    outcome, _ = learned
    fresh = pm.Samples.from_observations(outcome.market, [("Ada", outcome.bundles["Ada"], 1)])
    audit = pm.check(outcome, fresh)
    assert "their answers put it at 1 or less" in str(audit)
    assert audit.loss_bound is None
    assert any("neither prove nor refute" in line for line in audit.unverified)


def test_forged_readings_prices_and_gifts_are_caught(allocated):
    outcome, answers = allocated
    assert kinds(outcome, answers) == set()
    flattering = tuple(
        own._replace(values=dict.fromkeys(np.flatnonzero(held).tolist(), 1.0))
        for own, held in zip(outcome.readings, outcome.allocation, strict=True)
    )
    assert "false-reading" in kinds(replace(outcome, readings=flattering), answers)
    assert kinds(replace(outcome, prices=0 * outcome.prices), answers) == {"preferred", "rerun"}
    assert "over-budget" in kinds(replace(outcome, prices=np.full(8, 100)), answers)
    assert "empty-copy" in kinds(
        replace(outcome, allocation=outcome.allocation & (np.arange(8) > 0)[:, None]), answers
    )
    with pytest.raises(pm.InputError, match="whole number of ticks"):
        pm.check(replace(outcome, prices=outcome.prices + 1e-7), answers)


def test_the_market_is_compared_with_the_files(allocated, here, run):
    pm.save_outcome(allocated[0], "o.json")
    for name in ("players", "goods"):
        Path(f"{name}.csv").write_bytes((ELECTIVES / f"{name}.csv").read_bytes())
    command = ("check o.json --players players.csv --goods goods.csv", ELECTIVES / "ratings.csv")
    assert "market is the one that was given" in run(*command).stdout
    Path("goods.csv").write_text(Path("goods.csv").read_text().replace("Botany,2", "Botany,3"))
    assert "copies 2 for 'Botany', but the given market has 3" in run(*command, status=1).stdout


@pytest.mark.parametrize("goods", [6, 12, 40])
@pytest.mark.parametrize("seed", range(5))
def test_a_repeat_of_a_small_survey_gets_no_bound_and_a_fresh_one_does(seed, goods):
    market, samples, truth = pm.simulate(
        "additive", "size:1-3", 30, ratings=pm.synthetic_ratings(4, goods), seed=seed
    )
    outcome, blanked = pm.learn(market, samples, "additive", "direct"), samples.values.copy()
    blanked[::3, 0] = np.nan
    for again in (
        samples.take(np.arange(29)),
        pm.Samples(samples.bundles, blanked),
        samples.take(np.arange(5, 30)),
    ):
        assert pm.check(outcome, again).loss_bound is None
    fresh = pm.simulate(
        "additive", "size:1-3", 30, ratings=pm.synthetic_ratings(4, goods), seed=seed, draw=1
    ).samples
    assert pm.check(outcome, fresh).loss_bound < 1
    assert truth.market == market


def test_the_tutorials_answers_less_a_row_get_no_bound(learned):
    assert pm.check(learned[0], learned[1].take(np.arange(71))).loss_bound is None


def test_reuse_too_slight_to_tell_does_not_help_the_bound():
    market, samples, _ = pm.simulate("additive", "size:3", 260, ratings=pm.synthetic_ratings(4, 60))
    outcome, fresh = (
        pm.learn(market, samples.take(np.arange(200)), "additive", "direct"),
        samples.take(np.arange(200, 260)),
    )
    padded = pm.check(outcome, samples.take(np.arange(198, 260)))
    assert padded.loss_bound >= pm.check(outcome, fresh).loss_bound * 0.995 > pm.held_out_bound(0, 62)


def survey_answers(way, layout, truth, rng, folder):
    """Answers to 30 draws each, of which 45% are given, in a file of this layout."""
    market = truth.market
    survey = pm.draw_survey(market, 30, "size:2", per_player=way == "own", seed=int(rng.integers(2**31)))
    asked = [
        (p, goods) for player, goods in survey.questions for p in ([player] if player else market.players)
    ]
    given = {question: rng.random() < 0.45 for question in asked}
    value = {
        (p, goods): truth.weights[market.players.index(p), market.positions(goods, "")].sum()
        for p, goods in given
    }
    if layout == "list":
        return pm.Samples.from_observations(market, [(*one, value[one]) for one in asked if given[one]])
    pm.write_survey(survey, path := folder / "survey.csv")
    header, *rows = (line.split(",") for line in path.read_text().splitlines())
    for row in rows:
        goods = tuple(row[way == "own"].split("; "))
        for at, player in [(2, row[0])] if way == "own" else enumerate(market.players, 1):
            row[at] = repr(float(value[player, goods])) if given[player, goods] else ""
    path.write_text("\n".join(map(",".join, [header, *rows])))
    return pm.read_samples(path, market)


@pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")
@pytest.mark.parametrize("layout", ["list", "file"])
@pytest.mark.parametrize("way", ["shared", "own"])
def test_the_held_out_bound_keeps_its_rate_for_each_way_of_asking(way, layout, tmp_path):
    """Everybody agrees, so one bundle's answers are all violated or none is: counted singly, the bound would fail."""
    from pacmarket.audit.consistency import examine, fresh_bound
    from pacmarket.model.fingerprint import split_holdout

    market, rng = pm.Market(np.full(40, 1.0), 20, copies=40), np.random.default_rng(0)
    truth = pm.Truth(market, "additive", np.tile(np.arange(20) < 2, (40, 1)) * 1.0)
    outcome = pm.Outcome(market, np.zeros((40, 20)), np.zeros(20), np.zeros(40), market.budgets)
    loss, bounds, naive = 1 - (18 * 17) / (20 * 19), [], []
    for seed in range(60):
        samples = survey_answers(way, layout, truth, rng, tmp_path)
        found = examine(
            outcome, split_holdout(market, samples, round(0.3 * (samples.draws.max() + 1)), seed)[1]
        )
        bounds.append(fresh_bound(found, 0.1))
        naive.append(pm.held_out_bound(found.tally.violations, found.tally.answers, 0.1))
    allowed = binom.ppf(0.99, 60, 0.1)
    assert sum(bound < loss for bound in bounds) <= allowed
    assert np.median(bounds) < 0.5
    assert way == "own" or sum(bound < loss for bound in naive) > allowed
    assert (way, layout) != ("own", "file") or bounds == naive


def test_a_holdout_cannot_take_everything_or_follow_chosen_questions(learned):
    outcome, samples = learned
    with pytest.raises(pm.InputError, match="leaves none"):
        pm.learn(outcome.market, samples, "additive", holdout=0.999)
    chosen = pm.Respondents(pm.Truth(outcome.market, "additive", np.ones((6, 6)))).samples(
        [pm.Question("Ada", ("Drama",), None, "chosen")]
    )
    assert (
        "were chosen"
        in pm.check(replace(outcome, proven_values=np.zeros(6)), chosen, assume_fresh=True).no_bound
    )
    with pytest.raises(pm.InputError, match="chosen questions"):
        pm.learn(outcome.market, samples + chosen, holdout=0.2)


def test_an_empty_guarantee_says_so_and_the_worst_contradiction_comes_first(tmp_path):
    market = pm.Market({"ann": 2, "bo": 1}, ["a", "b"])
    samples = pm.Samples([[1, 0], [1, 1], [0, 1]], [[5, 10], [4.9, 0], [1, 1]])
    with pytest.raises(
        pm.ContradictionError, match=r"(?s)'bo'.*= 10.*'ann', off by 0.05.*allocate"
    ) as caught:
        pm.learn(market, samples)
    outcome = pm.learn(market, samples, noise=caught.value.smallest_noise)
    pm.write_report(outcome, tmp_path / "r.html")
    assert caught.value.player == "bo"
    assert "The guarantee is empty" in str(outcome)
    assert 'class="verdict doubtful"' in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("withhold", [False, True])
@pytest.mark.parametrize("door", ["allocated", "learned"])
def test_what_is_public_holds_no_answer_yet_lets_each_player_check(door, withhold, request, here, run):
    outcome, _ = request.getfixturevalue(door)
    pm.save_outcome(outcome, "o.json")
    assert "organiser's copy" in run("report o.json").stdout
    assert "organiser&#39;s copy" in Path("report.html").read_text("utf-8")
    run("publish o.json --out site" + " --withhold" * withhold)
    public = json.loads(Path("site/public/outcome.json").read_text("utf-8"))
    assert not public.keys() & {
        "readings",
        "standings",
        "proofs",
        "preferred",
        "proven_values",
        "fingerprint",
        "understood",
    }
    assert ("allocation" in public) != withhold
    assert len(list(Path("site/private").glob("*.html"))) == outcome.market.n_players
    page = Path("site/private/Ben.html").read_text("utf-8")
    assert "pencil" in page or "none is above" in page
    assert "Ada" not in page

    lines = (
        (ELECTIVES / "ratings.csv" if door == "allocated" else COURSES / "answers.csv")
        .read_text("utf-8")
        .splitlines()
    )
    Path("own.csv").write_text(
        "\n".join([lines[0], *(line for line in lines if line.startswith("Ben,"))]), "utf-8"
    )
    holds = ["--holds", ";".join(outcome.bundles["Ben"])] * withhold
    assert "no violations" in run("check site/public/outcome.json own.csv --player ben", *holds).stdout
    if withhold:
        assert (
            "can afford"
            in run("check site/public/outcome.json own.csv --player Ben --holds", "", status=1).stdout
        )
    assert "public copy" in run("report site/public/outcome.json", status=2).stderr


def test_the_public_files_are_the_same_for_other_answers_with_the_same_result(tmp_path):
    market = pm.Market({"ann": 2, "bo": 1}, list("abc"), max_goods=1)
    for name, own in (("one", {"a": 9, "b": 2}), ("two", {"a": 4, "c": "never"})):
        pm.publish(pm.allocate(market, {"ann": own, "bo": {"b": 1}}), tmp_path / name)
    for file in ("index.html", "outcome.json"):
        assert (tmp_path / "one/public" / file).read_bytes() == (tmp_path / "two/public" / file).read_bytes()


def test_a_failed_second_rename_leaves_every_old_table(learned, tmp_path, monkeypatch):
    for name in ("allocation.csv", "prices.csv"):
        (tmp_path / name).write_text("old")
    real = os.replace

    def failing(source, target):
        if str(target).endswith("prices.csv"):
            raise PermissionError(13, "in use")
        real(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(pm.OutputError, match="No existing file was lost"):
        pm.export_outcome(learned[0], tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "allocation.csv": "old",
        "prices.csv": "old",
    }


def test_exports_are_tidy_and_hold_any_bundle(learned, tmp_path):
    pm.export_outcome(learned[0], tmp_path)
    assert not re.search(r"\.9{9}", (tmp_path / "allocation.csv").read_text("utf-8"))
    goods = [f"{at}{'x' * 100}" for at in range(400)]
    pm.export_outcome(pm.Outcome(pm.Market([1], goods), np.ones((1, 400)), np.zeros(400), [0], [1]), tmp_path)
    assert fastexcel.read_excel(tmp_path / "outcome.xlsx").load_sheet("holders").height == 400
    assert goods[-1] in (tmp_path / "allocation.csv").read_text()


def test_no_failure_exits_with_1(here, run, monkeypatch):
    monkeypatch.setattr("pacmarket._public.load_outcome", lambda _: 1 / 0)
    assert "a fault in pacmarket" in run("check o.json samples.csv", status=3).stderr


@pytest.mark.parametrize("player", [None, "ann"])
def test_overspending_by_one_tick_is_caught(player):
    answers = {"ann": {"a": 2, "b": 1}}
    outcome = pm.allocate(pm.Market({"ann": 100}, ["a", "b"]), answers)
    assert pm.check(replace(outcome, prices=[60, 40]), answers, player=player, rerun=False).passed
    dearer = replace(outcome, prices=[60, float(40 + outcome.tick)])
    assert "over-budget" in [fault.kind for fault in pm.check(dearer, answers, player=player).violations]
