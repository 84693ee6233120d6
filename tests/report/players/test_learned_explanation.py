"""What a player is told about their result after `learn`."""

import json
from pathlib import Path

import pytest
from hypothesis import given

import pacmarket as pm
from pacmarket.report.players.explanation_record import Missed
from tests.support.results import on_one_line
from tests.support.small_markets import cases


@pytest.mark.slow
@given(cases(real=True))
def test_every_explanation_lists_each_bundle_liked_better(case):
    outcome = case.learn()
    for i, player in enumerate(case.market.players):
        better = {
            case.market.named(bundle)
            for bundle, value in zip(case.bundles, case.values[:, i], strict=True)
            if value > (outcome.proven_values[i] + case.noise) * (1 + 1e-9) and case.may_hold(i, bundle)
        }
        for explanation in (pm.explain(outcome, player), pm.explain(outcome, player, case.samples)):
            assert sorted(one.goods for one in explanation.missed) == sorted(better)
            assert all(one.over_budget == one.price - outcome.budgets[i] > 0 for one in explanation.missed)
            assert str(explanation).startswith(f"{player} gets ")


@pytest.mark.parametrize(
    ("valuation", "method", "rows", "words"),
    [
        ("monotone", "certified", "a,4,9\nb,1,1", "they valued this very bundle at 1"),
        ("additive", "certified", "a;b,3,9\na,1,8", "imply that b is worth at least 2"),
        ("subadditive", "certified", "a;b,3,9\na,1,8", "lies within {a}, which they valued at only 1"),
        (
            "unit-demand",
            "certified",
            "a;b,3,9\na,1,9",
            "every good in it that their other answers allow to be its best",
        ),
        ("single-minded", "direct", "b,1,0\na,0,1", "every bundle that they value contains {b}"),
    ],
)
def test_an_explanation_says_how_the_players_value_was_proved(here, run, valuation, method, rows, words):
    Path("players.csv").write_text("player,budget\nann,4\nbo,5\n")
    Path("samples.csv").write_text(f"bundle,ann,bo\n{rows}")
    run(f"learn samples.csv --players players.csv --valuation {valuation} --method {method}")
    assert words in on_one_line(run("explain outcome.json ann").stdout)
    assert [one["player"] for one in json.loads(run("explain outcome.json --json").stdout)] == ["ann", "bo"]
    assert "Did you mean 'ann'" in run("explain outcome.json anne", status=2).stderr


@pytest.mark.parametrize(
    ("price", "over", "words"),
    [
        (104.72701, 1.0464e-5, "104.727, which is 0.00001046"),
        (112345.6, 12345.6, "112,346, which is 12,346"),
        (1234.5678, 18.243, "1,234.57, which is 18.24"),
        (5e-5, 2e-12, "0.00005, which is 2e-12"),
    ],
)
def test_explanations_write_amounts_as_plain_decimals(price, over, words):
    assert Missed(("a",), 1.0, price, over).verdict == f"costs {words} over the budget"
