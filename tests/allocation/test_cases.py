"""The command `allocate` on the small files in tests/cases, each of which once went wrong."""

from itertools import permutations

import pytest

import pacmarket as pm
from tests.support.paths import CASES
from tests.support.results import on_one_line


def arguments_for(name):
    """Return the command's arguments for a case: its answers, and an option for each of its other files."""
    files = {path.stem: path for path in (CASES / name).iterdir()}
    arguments = [files.pop("answers")]
    for kind, path in files.items():
        arguments += [f"--{kind}", path]
    return arguments


@pytest.fixture
def allocate_case(run, tmp_path):
    """A function that allocates and checks a case, and returns the outcome and what the command printed."""

    def allocate(name):
        path = tmp_path / "outcome.json"
        result = run("allocate --out", path, *arguments_for(name))
        assert "no violations" in run("check", path, *arguments_for(name)).stdout
        return pm.load_outcome(path), on_one_line(result.output)

    return allocate


# For each case: the players' bundles, with "/" between players and ";" between goods, and words that are printed.
EXPECTED = {
    "row-per-person": ("Clay/Drums", "a row per person"),
    "ranked-choices": ("Clay/Drums", "2 choices in order"),
    "rank-as-value": ("Clay/Drums", "ranks, where 1 is best"),
    "form-export": ("Tue/Mon", "the last answer counts"),
    "resubmission": ("Tue/Mon", "the last counts"),
    "no-budgets": ("A", "1 of 1 student"),
    "project-header": ("A", "2 places"),
    "capacity-ignored": ("Clay/Clay", "'Enrl Capacity' is places"),
    "zero-capacity": ("A", "open to them"),
    "blank-beats-wanted": ("Clay;Drums/Fencing", "not wanted"),
    "given-a-zero": ("/Clay", "1 person got nothing: ann"),
    "silent-player": ("/A/", "1 person did not answer: cy"),
    "merged-cells": ("Algebra;Drama/Algebra;Drama", "90 places"),
    "barred-good": ("Paper1/Paper1;Paper2", "Everybody is exact"),
    "preassigned": ("B/", "got nothing: bo"),
    "minimums": ("Clay/Clay/Clay", "Drums was cancelled although 3 wanted it"),
    "supervisor-limit": ("C/B", "'supervisor' is pool"),
    "timetable": ("Art 1", "Everybody is exact"),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_gives_the_right_bundles_and_says_how_it_was_read(allocate_case, name):
    bundles, words = EXPECTED[name]
    outcome, output = allocate_case(name)
    assert "/".join(";".join(bundle) for bundle in outcome.bundles.values()) == bundles
    assert words in output


def test_a_stray_quote_is_refused_by_its_row(run, tmp_path):
    result = run("allocate --out", tmp_path / "outcome.json", *arguments_for("stray-quote"), status=2)
    assert "players.csv, row 2: a double quote" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["richer-envies", "heirlooms"])
def test_envy_is_small_and_never_of_a_poorer_player(allocate_case, name):
    outcome, _ = allocate_case(name)
    market = outcome.market
    for player, other in permutations(range(market.n_players), 2):
        values = outcome.readings[player].row(market.n_goods)
        own_value = values[outcome.allocation[player]].sum()
        their_goods = values[outcome.allocation[other]]
        if outcome.budgets[player] > outcome.budgets[other]:
            assert their_goods.sum() <= own_value
        elif market.budgets[player] == market.budgets[other]:
            assert their_goods.sum() - their_goods.max() <= own_value


@pytest.mark.slow
def test_nurses_cover_every_shift_and_share_the_unwanted_ones(allocate_case):
    outcome, output = allocate_case("nurses")
    loads = outcome.allocation.sum(axis=1)
    assert not outcome.unsold.any()
    assert loads.min() == 6
    assert loads.max() <= 8
    assert "did not answer: Omar" in output

    n_unwanted = {
        player: pm.explain(outcome, player).details.count("You did not ask for")
        for player in outcome.market.players
    }
    assert n_unwanted.pop("Omar") == 6
    assert sorted(n_unwanted.values())[-5:] == [0, 1, 1, 1, 1]


def test_a_full_time_slot_is_named_as_the_cause(run):
    result = run("allocate --min-goods 3 --max-goods 3", *arguments_for("slot-short"), status=2)
    assert "11:00-12:00 has 16 places for 20" in result.stderr


@pytest.mark.slow
def test_the_slow_rota_gives_five_nights_each(run, tmp_path):
    path = tmp_path / "outcome.json"
    limits = "--min-goods 10 --max-goods 10 --min-credits 5 --max-credits 5"
    run(f"allocate {limits} --out", path, *arguments_for("slow-rota"))
    bundles = pm.load_outcome(path).bundles.values()
    assert [sum("night" in shift for shift in bundle) for bundle in bundles] == [5] * 6
