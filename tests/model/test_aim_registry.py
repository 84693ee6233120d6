"""Every aim in the registry is well defined, and reaches the library, the command and the manual."""

import pytest

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS, DEFAULT_AIM, Criterion, Solver
from pacmarket.model.aims import Aim
from tests.support.paths import ROOT
from tests.support.results import on_one_line

MARKET = pm.Market({"ann": 2, "bo": 1}, ["a", "b"], max_goods=1)
# Ann is richer and slightly prefers a, but a matters far more to Bo. Both would take b.
RATINGS = {"ann": {"a": 5, "b": 4}, "bo": {"a": 9, "b": 1}}

with_each_aim = pytest.mark.parametrize("name", AIMS)


def test_no_aim_that_a_release_offered_is_gone():
    assert {"wanted", "market", "total", "firsts", "worst-off"} <= AIMS.keys()


def test_the_default_aim_is_wanted():
    assert DEFAULT_AIM == "wanted"
    assert pm.allocate(MARKET, RATINGS).aim.name == "wanted"


def test_no_two_aims_have_the_same_description_or_do_the_same():
    assert len({aim.description for aim in AIMS.values()}) == len(AIMS)
    assert len({(aim.objective, aim.solver) for aim in AIMS.values()}) == len(AIMS)


def test_every_criterion_serves_some_aim():
    assert {criterion for aim in AIMS.values() for criterion in aim.objective} == set(Criterion)


@with_each_aim
def test_an_aims_solver_can_handle_its_objective(name):
    """An optimum needs something to optimise, and the market solver knows only one criterion."""
    if AIMS[name].solver is Solver.OPTIMUM:
        assert AIMS[name].objective
    else:
        assert set(AIMS[name].objective) <= {Criterion.FEWEST_UNWANTED}


@pytest.mark.parametrize(("name", "winner"), [("wanted", "ann"), ("market", "ann"), ("total", "bo")])
def test_budgets_decide_only_under_the_market_solver(name, winner):
    assert pm.allocate(MARKET, RATINGS, aim=name).bundles[winner] == ("a",)
    assert Aim(name).seeks_optimum == (winner == "bo")


@with_each_aim
def test_an_outcome_keeps_its_aim_in_its_file_and_its_check_describes_it(name, tmp_path):
    pm.save_outcome(pm.allocate(MARKET, RATINGS, aim=name), tmp_path / "outcome.json")
    outcome = pm.load_outcome(tmp_path / "outcome.json")
    assert outcome.aim.definition is AIMS[name]
    audit = pm.check(outcome, RATINGS)
    assert audit.passed
    assert AIMS[name].description in on_one_line(audit)


def test_the_help_of_allocate_names_every_aim(run):
    help_text = on_one_line(run("allocate --help").stdout)
    assert [name for name in AIMS if name not in help_text] == []


def test_the_manual_has_a_row_of_a_table_for_every_aim():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    assert [name for name in AIMS if f"| `{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        pytest.param({"aim": "first"}, "Did you mean 'firsts'.*wanted, market", id="misspelt aim"),
        pytest.param({"worst_rank": 0}, "worst_rank.*1 or more", id="rank 0"),
        pytest.param({"min_choices": 1.5}, "min_choices.*whole number", id="half a choice"),
    ],
)
def test_an_aim_or_an_option_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(pm.InputError, match=words):
        pm.allocate(MARKET, RATINGS, **options)
