"""Rotas as a manager makes them: rules about time, gaps, the last rota, and the public benchmark."""

import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import pacmarket as pm
from pacmarket.allocation import program as program_module
from pacmarket.allocation.neighbourhoods import improve_by_parts
from pacmarket.io.formats.public_copy import public_copy
from pacmarket.model.aim_registry import AIMS
from tests.support import rosters
from tests.support.paths import CASES, EXAMPLES
from tests.support.real_markets import roster_instance
from tests.support.results import on_one_line

SHORT_STAFFED = "wishes.csv --goods shifts.csv --players nurses.csv --rules rules.csv --scale no,ok,yes"
REST = {"rule": "Rest", "min": 11, "count": "hours of rest"}


@pytest.fixture
def short_staffed(here):
    """A working folder with a ward in which 12 January needs seven nurses, and has six."""
    shutil.copytree(CASES / "rotas" / "short-staffed", here, dirs_exist_ok=True)


def allocate_case(name, aim, **limits):
    files = {part: CASES / "rotas" / f"{name}-{part}.csv" for part in ("shifts", "rules", "wishes")}
    market = pm.read_market(["Ada", "Ben"], files["shifts"], rules=files["rules"], **limits)
    return pm.allocate(market, pm.read_answers(files["wishes"], market), aim=aim)


@pytest.mark.parametrize("aim", AIMS)
def test_nobody_has_an_early_shift_after_a_late_one(aim):
    outcome = allocate_case("rest", aim, min_goods=2, max_goods=2)
    assert set(outcome.bundles.values()) == {("Mon late", "Tue late"), ("Tue early", "Wed early")}


@pytest.mark.parametrize("aim", AIMS)
def test_each_works_on_one_weekend(aim):
    outcome = allocate_case("weekend", aim)
    assert set(outcome.bundles.values()) == {("Sat 6", "Sun 7"), ("Sat 13", "Sun 14")}


def test_cover_that_cannot_be_met_is_an_error_that_names_the_day_and_the_flag(short_staffed, run):
    message = on_one_line(run(f"allocate {SHORT_STAFFED}", status=2).output)
    assert "2027-01-12" in message
    assert "--allow-gaps, which keeps every other rule and leaves 1 place unfilled" in message


@pytest.mark.slow
@pytest.mark.parametrize("aim", ["wanted", "market", "total"])
def test_a_short_staffed_ward_has_one_gap_and_says_so_first(short_staffed, run, aim):
    summary = on_one_line(run(f"allocate {SHORT_STAFFED} --allow-gaps --aim {aim}").stdout)
    assert summary.startswith("Gaps and broken rules - 97 of the 98 places that are needed are filled.")
    assert "their `never`" in summary
    outcome = pm.load_outcome("outcome.json")
    (gap,) = outcome.breaches
    assert (gap.good.split()[0], gap.amount) == ("2027-01-12", 1)
    if aim == "total":
        assert sum(standing.value for standing in outcome.standings) == 153
    if aim == "market":
        assert all(outcome.exact.values())


@pytest.mark.slow
def test_a_gap_is_in_every_file_and_is_filled_when_somebody_becomes_free(short_staffed, run):
    run(f"allocate {SHORT_STAFFED} --allow-gaps --aim total")
    (gap,) = pm.load_outcome("outcome.json").breaches
    run("report outcome.json --export tables")
    run("publish outcome.json --out site --withhold")
    for name in ("report.html", "tables/rota.html", "tables/breaches.csv", "site/public/index.html"):
        assert str(gap) in Path(name).read_text(), name
    assert str(gap) in on_one_line(run("check outcome.json wishes.csv --no-rerun").stdout)
    obstacles = pl.read_csv("tables/gaps.csv")
    assert obstacles["stopped_by"].str.contains("never").sum() == 6
    assert obstacles["stopped_by"].str.contains("no rule").sum() == 0

    wishes = pl.read_csv("wishes.csv")
    is_freed = pl.col("nurse") == "Nurse 1"
    shifts = [name for name in wishes.columns if name.startswith("2027-01-12")]
    wishes.with_columns(
        pl.when(is_freed).then(pl.lit("ok")).otherwise(name).alias(name) for name in shifts
    ).write_csv("later.csv")
    run("amend outcome.json later.csv --out amended.json")
    assert pm.load_outcome("amended.json").breaches == ()


def test_a_shift_gets_longer_in_a_ward_with_contracts_in_hours(here, run):
    shifts = "Date,Shift,Start,End,Needed\n2027-03-01,Day,08:00,16:00,1\n2027-03-02,Day,08:00,15:00,1\n"
    Path("shifts.csv").write_text(shifts)
    Path("nurses.csv").write_text("Nurse,Max hours\nAda,9\nBen,10\n")
    Path("rules.csv").write_text("rule,players,max,count\nOne day for Ada,Ada,1,days\n")
    Path("wishes.csv").write_text("Nurse,2027-03-01 Day,2027-03-02 Day\nAda,yes,no\nBen,no,yes\n")
    run("allocate wishes.csv --goods shifts.csv --players nurses.csv --rules rules.csv")
    Path("shifts.csv").write_text(shifts.replace("16:00", "16:30"))
    run("amend outcome.json wishes.csv --goods shifts.csv")
    assert pm.load_outcome("amended.json").market.rule("credits") == (8.5, 7)
    assert "Rules changed" not in run("check amended.json wishes.csv --goods shifts.csv").stdout

    run("publish amended.json --out site")
    pages = {nurse: Path(f"site/private/{nurse}.html").read_text() for nurse in ("Ada", "Ben")}
    assert "at most 9 hours" in pages["Ada"]
    assert ["One day for Ada" in page for page in pages.values()] == [True, False]


def weekend_market(**options):
    rule = {"rule": "One weekend", "max": 1, "count": "weekends", "penalty": 5}
    days = ["2027-03-06", "2027-03-13"]
    return pm.Market({"Ada": 1, "Ben": 1}, ["first", "second"], days=days, rules=[rule], **options)


def test_a_soft_rule_is_not_said_to_stop_anybody_from_filling_a_gap():
    market = weekend_market(copies=[1, 2], min_copies=[1, 2])
    answers = {"Ada": {"first": 1, "second": "never"}, "Ben": {"first": "never", "second": 1}}
    summary = on_one_line(str(pm.allocate(market, answers, allow_gaps=True)))
    assert "What stops Ada: their `never`." in summary


def test_check_finds_a_breach_that_the_outcome_hides():
    answers = {"Ada": {"first": 1, "second": 1}, "Ben": {"first": "never", "second": "never"}}
    outcome = pm.allocate(weekend_market(min_copies=1), answers)
    assert [(breach.player, breach.penalty) for breach in outcome.breaches] == [("Ada", 5)]
    audit = pm.check(replace(outcome, breaches=()), answers)
    assert [violation.kind for violation in audit.violations] == ["breach"]


def test_a_public_copy_that_withholds_the_rota_names_nobody_in_a_breach():
    answers = {"Ada": {"first": 1, "second": 1}, "Ben": {"first": "never", "second": "never"}}
    outcome = pm.allocate(weekend_market(min_copies=1), answers)
    (breach,) = public_copy(outcome, withhold=True).breaches
    assert (breach.rule, breach.player, breach.goods) == ("One weekend", "", ())


def last_night(day="2027-03-01"):
    """Return a rota in which Ada works one night."""
    market = pm.Market({"Ada": 1, "Ben": 1}, ["night"], days=day, time="21:00-07:00")
    return pm.allocate(market, {"Ada": {"night": 1}, "Ben": {"night": 0}})


def morning_after(last_rota):
    market = pm.Market({"Ada": 2, "Ben": 1}, ["early"], days="2027-03-02", time="07:00-15:00", rules=[REST])
    return pm.allocate(market, {"Ada": {"early": 1}, "Ben": {"early": 1}}, after=last_rota)


def test_the_last_night_of_one_rota_is_followed_by_rest_in_the_next():
    assert morning_after(last_night()).bundles == {"Ada": (), "Ben": ("early",)}
    assert morning_after(last_night("2027-02-28")).bundles == {"Ada": ("early",), "Ben": ()}


def test_a_last_rota_is_not_verified_without_its_outcome_even_if_no_priorities_are_stated():
    outcome = morning_after(last_night())
    invented = replace(outcome, aim=outcome.aim._replace(after=()))
    audit = pm.check(invented, {"Ada": {"early": 1}, "Ben": {"early": 1}}, market=outcome.market)
    assert audit.reasons == ("the previous round was not given",)


def test_a_last_rota_that_does_not_end_in_time_is_refused():
    with pytest.raises(pm.InputError, match="ends on 2027-03-02, and this one starts on 2027-03-02"):
        morning_after(last_night("2027-03-02"))


def test_a_last_rota_that_ended_long_ago_does_not_count():
    with pytest.warns(pm.PacMarketWarning, match="does not count toward rest and runs"):
        assert morning_after(last_night("2027-01-01")).last_rota is None


@pytest.mark.slow
def test_everybody_is_exact_in_the_example_ward():
    folder = EXAMPLES / "ward"
    market = pm.read_market(folder / "nurses.csv", folder / "shifts.csv", rules=folder / "rules.csv")
    outcome = pm.allocate(
        market, pm.read_answers(folder / "wishes.csv", market), aim="market", allow_gaps=True
    )
    assert all(outcome.exact.values())
    assert [breach.good for breach in outcome.breaches] == ["2027-03-13 Night"]
    assert "credits" not in str(outcome) + " ".join(
        str(pm.explain(outcome, nurse)) for nurse in market.players
    )


def judged(data, number, aim, **options):
    """Return an instance of the benchmark, the outcome, and its roster, which keeps the hard rules."""
    instance = rosters.read_instance(data / "rosters" / str(number) / "original.txt")
    outcome = pm.allocate(*roster_instance(data, number), aim=aim, **options)
    roster = rosters.roster_from(outcome.bundles)
    assert list(rosters.broken_hard_rules(instance, roster)) == []
    assert sum(breach.penalty for breach in outcome.breaches) == rosters.cover_penalty(instance, roster)
    return instance, outcome, roster


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2])
def test_total_reaches_the_optimum_of_the_small_instances(data, number):
    instance, _, roster = judged(data, number, "total")
    assert rosters.score(instance, roster) == rosters.BEST_KNOWN[number]


@pytest.mark.slow
def test_market_has_the_least_penalty_with_everybody_exact_in_the_first_instance(data):
    instance, outcome, roster = judged(data, 1, "market")
    assert rosters.cover_penalty(instance, roster) == 600
    assert all(outcome.exact.values())


@pytest.mark.slow
def test_solving_in_parts_improves_on_a_solver_that_stopped_early(data, monkeypatch):
    gains = []

    def recorded(model, cost, start, *others):
        result = improve_by_parts(model, cost, start, *others)
        assert model.is_solution(result.x)
        gains.append(cost @ start.x - cost @ result.x)
        return result

    monkeypatch.setattr(program_module, "improve_by_parts", recorded)
    judged(data, 4, "total", effort=0.1)
    assert min(gains) >= 0
    assert max(gains) > 0
