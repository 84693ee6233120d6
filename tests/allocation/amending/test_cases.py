"""Small amendments that once went wrong, and the changes that need more than a new allocation."""

from dataclasses import replace
from pathlib import Path

import pytest
from icalendar import Calendar

import pacmarket as pm
from tests.support.case_folders import MARKET, NEW_MARKET, allocate_in_current_folder
from tests.support.results import on_one_line, violation_kinds


@pytest.fixture
def amend_case(here, run):
    """A function that allocates a case, amends it with its new files, checks that, and returns both outcomes."""

    def amend(case, options=""):
        allocate_in_current_folder(run, f"amend/{case}", options)
        run(f"amend outcome.json new_answers.csv {NEW_MARKET}")
        run(f"check amended.json new_answers.csv {NEW_MARKET}")
        return pm.load_outcome("outcome.json"), pm.load_outcome("amended.json")

    return amend


@pytest.mark.parametrize("has_minimum", [True, False])
def test_a_placement_that_would_cost_a_bystander_their_good_is_refused(here, run, has_minimum):
    allocate_in_current_folder(run, "amend/place-evicts-bystander")
    if not has_minimum:
        Path("players.csv").write_text("player,budget,max_goods\nAnn,300,1\nBo,200,1\nCy,100,1\n")
        run(f"allocate answers.csv {MARKET} --ratings")
    assert "'Band' is full" in run("amend outcome.json answers.csv --place Cy=Band", status=2).output


def test_a_placement_is_not_blamed_for_a_loss_that_another_change_causes():
    market = pm.Market({"Ann": 3, "Bo": 2, "Cy": 1}, ["a", "b"], copies=[2, 1], max_goods=1)
    answers = {"Ann": {"a": 1}, "Bo": {"a": 1}, "Cy": {"a": 1}}
    amended = pm.amend(pm.allocate(market, answers), answers, copies={"a": 1}, place={"Cy": "b"})
    assert amended.bundles == {"Ann": ("a",), "Bo": (), "Cy": ("b",)}


def test_one_person_loses_a_seat_rather_than_a_team_of_two(amend_case):
    _, amended = amend_case("team-counts-as-one", "--seed 5")
    assert [change.player in ("Ann", "Bo") for change in amended.changes] == [True]


def test_a_latecomer_covers_for_somebody_who_was_waiting(amend_case):
    _, amended = amend_case("latecomer-first")
    assert amended.bundles == {"Ann": ("Night",), "Bo": ("Day",), "Cy": ("Night",)}


def test_several_empty_copies_go_to_whoever_wants_them_together_under_an_optimum(amend_case):
    _, amended = amend_case("empty-copies-optimum", "--aim total")
    assert amended.bundles == {"Ann": ("A", "X")}
    unchanged = replace(amended, allocation=[[False, True, True, False]], gifted=None)
    assert "empty-copy" in violation_kinds(unchanged, pm.read_answers("new_answers.csv", ranks=False))


def test_somebody_who_was_named_as_leaving_stays_out_until_they_rejoin(here, run):
    allocate_in_current_folder(run, "check/four-alike")
    run("amend outcome.json answers.csv --leave Bo --out left.json")
    assert "--rejoin" in run("amend left.json answers.csv --players players.csv").output
    assert "Bo" not in pm.load_outcome("amended.json").bundles
    run("amend left.json answers.csv --rejoin bo")
    back = pm.load_outcome("amended.json")
    assert back.bundles["Bo"] == ("Film",)
    assert back.budgets.argmin() == back.market.players.index("Bo")
    assert "'Ann' has not left" in run("amend left.json answers.csv --rejoin Ann", status=2).output


def test_somebody_who_was_dropped_from_the_list_is_back_once_it_has_them_again(here, run):
    allocate_in_current_folder(run, "check/four-alike")
    Path("fewer.csv").write_text(Path("players.csv").read_text().replace("Bo,100,1\n", ""))
    run("amend outcome.json answers.csv --players fewer.csv --out left.json")
    run("amend left.json answers.csv --players players.csv")
    assert pm.load_outcome("amended.json").bundles["Bo"] == ("Film",)
    run(f"check amended.json answers.csv {MARKET} --strict")


def test_a_goods_file_without_one_good_puts_no_limit_on_anybody(here, run):
    Path("answers.csv").write_text("name,a,b\nAnn,5,4\n")
    Path("both.csv").write_text("good,copies\na,1\nb,1\n")
    Path("one.csv").write_text("good,copies\na,1\n")
    run("allocate answers.csv --ratings --goods both.csv")
    run("amend outcome.json answers.csv --goods one.csv --out 1.json")
    for goods in ("one.csv", "both.csv"):
        assert "Rules changed" not in run(f"check 1.json answers.csv --goods {goods}").stdout
    run("amend 1.json answers.csv --goods both.csv")
    assert pm.load_outcome("amended.json").bundles == {"Ann": ("a", "b")}


def test_a_new_team_may_need_a_copy_of_what_one_member_was_assigned():
    answers = {"Ann": {"a": 1}, "Bo": {"b": 1}, "Cy": {"a": 1}}
    columns = {"copies": 2, "max_goods": 1, "assigned": {"Ann": ["a"]}}
    budgets = dict.fromkeys(answers, 1)
    outcome = pm.allocate(pm.Market(budgets, ["a", "b"], **columns), answers)
    amended = pm.amend(outcome, answers, pm.Market(budgets, ["a", "b"], with_={"Bo": "Ann"}, **columns))
    assert amended.bundles == {"Ann": ("a",), "Bo": ("a",), "Cy": ()}


def event_of(path):
    (event,) = Calendar.from_ical(Path(path).read_bytes()).walk("VEVENT")
    return event


@pytest.mark.parametrize(("old", "new"), [("Hall", "Attic"), ("09:00", "08:00"), ("03-01", "03-05")])
def test_a_new_time_or_room_is_a_change_for_all_who_hold_the_good(here, run, old, new):
    goods = "good,days,time,room\nClay,2027-03-01,09:00-10:00,Hall\nFilm,2027-03-02,13:00-14:00,Lab\n"
    Path("goods.csv").write_text(goods)
    Path("answers.csv").write_text("name,Clay,Film\nAnn,5,1\nBo,1,5\n")
    run("allocate answers.csv --goods goods.csv --ratings --max-goods 1")
    run("publish outcome.json --out before")
    Path("goods.csv").write_text(goods.replace(old, new))
    assert "Ann keeps what they have" in run("amend outcome.json answers.csv --goods goods.csv").stdout
    run("check amended.json answers.csv --goods goods.csv")
    run("publish amended.json --out after --changed")

    assert sorted(path.name for path in Path("after/private").glob("*.html")) == ["Ann.html"]
    assert "There is a new time or room for Clay." in on_one_line(Path("after/private/Ann.html").read_text())
    before, after = (event_of(f"{folder}/private/Ann.ics") for folder in ("before", "after"))
    assert after["uid"] == before["uid"]
    assert (before["sequence"], after["sequence"]) == (0, 1)

    run("amend amended.json answers.csv --out later.json")
    run("publish later.json --out later")
    assert event_of("later/private/Ann.ics")["sequence"] == 1
