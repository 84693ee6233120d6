"""The outcome file: it loads back unchanged, and an edit or damage is noticed."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import pacmarket as pm
from tests.support.command_line import LEARN, saved_outcome, unwrap
from tests.support.small_markets import cases


def edit_outcome(change):
    """Rewrite outcome.json after `change` has altered its dictionary in place."""
    document = saved_outcome()
    change(document)
    Path("outcome.json").write_text(json.dumps(document))


@pytest.fixture
def outcome_with_burnt_goods(here):
    """An outcome with some infinite prices, which JSON cannot hold. It is saved as outcome.json."""
    market, samples, _ = pm.simulate("additive", "size:5", 200)
    outcome = pm.learn(market, samples, "additive", "direct")
    pm.save_outcome(outcome, "outcome.json")
    return outcome


@pytest.mark.slow
@given(case=cases(real=True))
def test_an_outcome_loads_back_unchanged(tmp_path, case):
    # A float cannot hold this seed exactly.
    outcome = case.learn(holdout=0.25, seed=2**60 + 1)
    pm.save_outcome(outcome, tmp_path / "outcome.json")
    assert pm.load_outcome(tmp_path / "outcome.json") == outcome


def test_the_file_is_strict_json_with_null_for_a_burnt_good(outcome_with_burnt_goods):
    outcome = outcome_with_burnt_goods
    document = json.loads(Path("outcome.json").read_text(), parse_constant=pytest.fail)
    assert document["format"] == 1
    assert document["allocation"]["p01"] == list(outcome.bundles["p01"])
    assert outcome.burnt != ()
    assert tuple(good for good, price in document["prices"].items() if price is None) == outcome.burnt


def test_another_layout_or_encoding_or_an_extra_key_is_no_edit(outcome_with_burnt_goods):
    text = json.dumps(saved_outcome() | {"note": "ours"}, indent=4, sort_keys=True)
    Path("outcome.json").write_text(text, encoding="utf-16")
    assert pm.load_outcome("outcome.json") == outcome_with_burnt_goods


@pytest.mark.parametrize(
    ("change", "words"),
    [
        pytest.param(
            lambda document: document["allocation"].update(bo=list("abcd")), "oversold", id="allocation"
        ),
        pytest.param(lambda document: document["prices"].update(a=99), "cannot afford", id="price"),
        pytest.param(lambda document: document["budgets"].update(cy=99), "no lottery", id="budget"),
        pytest.param(lambda document: document["proven_values"].update(ann=99), "edited", id="proven value"),
        pytest.param(lambda document: document["guarantee"].update(sample_bound=0), "edited", id="guarantee"),
        pytest.param(lambda document: document.pop("checksum"), "edited", id="no checksum"),
    ],
)
def test_an_edited_outcome_fails_its_check_and_is_not_reported(here, run, change, words):
    run(LEARN)
    edit_outcome(change)
    output = run("check outcome.json samples.csv", status=1).stdout
    assert words in output
    assert "No held-out bound" in output
    assert "edited" in run("report outcome.json", status=2).stderr
    assert pm.load_outcome("outcome.json").guarantee is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        pytest.param(lambda document: document.update(format=99), "Upgrade pacmarket", id="later format"),
        pytest.param(lambda document: document.pop("format"), "no format number", id="no format"),
        pytest.param(lambda document: document.pop("prices"), "'prices' is missing", id="no prices"),
        pytest.param(lambda document: document["prices"].update(a=-1), "prices of 'a'", id="negative price"),
        pytest.param(lambda document: document["prices"].update(a=np.nan), "NaN is not JSON", id="NaN"),
        pytest.param(lambda document: document["budgets"].pop("bo"), "'bo' is missing", id="missing budget"),
        pytest.param(
            lambda document: document["allocation"].update(bo=["z"]), "no good 'z'", id="unknown good"
        ),
        pytest.param(
            lambda document: document["allocation"].update(bo=["a", "a"]), "named twice", id="repeated good"
        ),
        pytest.param(lambda document: document.update(market=[]), "wrong kind", id="market is a list"),
    ],
)
def test_a_damaged_outcome_gets_a_clear_message(here, run, change, words):
    run(LEARN)
    edit_outcome(change)
    message = run("check outcome.json samples.csv", status=2).stderr
    assert "outcome.json" in message
    assert words in message


def test_the_first_five_keys_are_enough_to_check(here, run):
    run(LEARN)
    first_five = dict(list(saved_outcome().items())[:5])
    Path("outcome.json").write_text(json.dumps(first_five))
    assert "taken on trust" in unwrap(run("check outcome.json samples.csv").stdout)


def test_a_repeated_key_is_refused_since_two_programs_might_read_it_differently(here, run):
    run(LEARN)
    text = json.dumps(saved_outcome())
    Path("outcome.json").write_text(text.replace('"prices": {', '"prices": {"a": 0, ', 1))
    with pytest.raises(pm.InputError, match="the key 'a' is repeated"):
        pm.load_outcome("outcome.json")
