"""`check` on an outcome of `allocate`, given the answers."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES
from tests.support.results import on_one_line, violation_kinds

ELECTIVES = EXAMPLES / "electives"


def test_an_honest_outcome_passes(allocated):
    outcome, answers = allocated
    assert violation_kinds(outcome, answers) == set()


def test_readings_that_like_only_what_each_player_got_are_caught(allocated):
    outcome, answers = allocated
    readings = tuple(
        reading._replace(values=dict.fromkeys(np.flatnonzero(held).tolist(), 1.0))
        for reading, held in zip(outcome.readings, outcome.allocation, strict=True)
    )
    assert "false-reading" in violation_kinds(replace(outcome, readings=readings), answers)


def test_prices_at_which_somebody_can_afford_better_are_caught(allocated):
    outcome, answers = allocated
    assert violation_kinds(replace(outcome, prices=np.zeros(8)), answers) == {"preferred", "rerun"}


def test_prices_that_somebody_cannot_pay_are_caught(allocated):
    outcome, answers = allocated
    assert "over-budget" in violation_kinds(replace(outcome, prices=np.full(8, 100)), answers)


def test_wanted_copies_that_are_left_empty_are_caught(allocated):
    outcome, answers = allocated
    allocation = outcome.allocation.copy()
    allocation[0] = False
    assert "empty-copy" in violation_kinds(replace(outcome, allocation=allocation), answers)


def test_prices_between_two_ticks_are_refused(allocated):
    outcome, answers = allocated
    with pytest.raises(pm.InputError, match="whole number of ticks"):
        pm.check(replace(outcome, prices=outcome.prices + 1e-7), answers)


@pytest.mark.parametrize("player", [None, "ann"], ids=["whole-outcome", "one-player"])
def test_overspending_by_one_tick_is_caught(player):
    answers = {"ann": {"a": 2, "b": 1}}
    outcome = pm.allocate(pm.Market({"ann": 100}, ["a", "b"]), answers)
    assert pm.check(replace(outcome, prices=[60, 40]), answers, player=player, rerun=False).passed
    dearer = replace(outcome, prices=[60, float(40 + outcome.tick)])
    assert "over-budget" in violation_kinds(dearer, answers, player=player)


def test_the_market_is_compared_with_the_files(allocated, here, run):
    outcome, _ = allocated
    pm.save_outcome(outcome, "outcome.json")
    for name in ("ratings.csv", "players.csv", "goods.csv"):
        shutil.copy(ELECTIVES / name, name)
    command = "check outcome.json ratings.csv --players players.csv --goods goods.csv"
    assert "market is the one that was given" in run(command).stdout

    goods = Path("goods.csv")
    goods.write_text(goods.read_text().replace("Botany,2", "Botany,3"))
    assert "copies 2 for 'Botany', but the given market has 3" in run(command, status=1).stdout


def test_a_player_first_sees_how_their_numbers_were_read(here, run):
    Path("answers.csv").write_text("player,Clay,Radio,Judo\nann,9,5,2\nbo,2,9,4\n")
    run("allocate answers.csv --ranks --max-goods 1")
    _, _, after_verdict = run("check outcome.json answers.csv --player ann").stdout.partition("\n")
    assert on_one_line(after_verdict).startswith(
        "These answers were read as ranks, where 1 is best, as the organiser said. So ann wants Judo most"
    )


def test_a_crash_does_not_exit_with_the_status_of_a_violation(here, run, monkeypatch):
    monkeypatch.setattr("pacmarket._public.load_outcome", lambda _: 1 / 0)
    assert "a fault in pacmarket" in run("check outcome.json samples.csv", status=3).stderr
