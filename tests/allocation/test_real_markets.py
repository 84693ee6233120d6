"""Floors on the quality of `allocate` in the real markets. They are skipped unless PACMARKET_DATA is set."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.real_markets import (
    course_ratings,
    courses,
    is_pareto_efficient,
    job,
    midl,
    projects,
    reviews,
    wpi,
)
from tests.support.results import exact_share, inexact_players, total_value

pytestmark = pytest.mark.slow

# The greatest total value that any allocation of each market has.
BEST_FOR_COURSES = 13051
BEST_FOR_REVIEWS = 231
BEST_FOR_WARD = 367
BEST_FOR_TIGHT_WARD = 361
BEST_FOR_SCHOOL = 1465
BEST_FOR_ELECTIVES = 2457


@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_the_project_centres_are_exact_and_efficient(data, year):
    outcome = pm.allocate(*wpi(data, year))
    assert inexact_players(outcome) == []
    assert is_pareto_efficient(outcome)
    values = np.array([standing.value for standing in outcome.standings])
    is_placed = outcome.allocation.any(axis=1)
    assert values[is_placed].min() > 0
    if year == "2018-2019":
        assert values.sum() == 927


def test_with_a_minimum_everybody_gets_a_project_centre_that_they_want(data):
    outcome = pm.allocate(*wpi(data, "2017-2018", min_goods=1))
    values = [standing.value for standing in outcome.standings]
    assert min(values) > 0
    assert values.count(1) >= 0.98 * 885


def test_scarce_course_seats_leave_little_envy_and_few_gifts(data):
    market, answers = course_ratings(data)
    outcome = pm.allocate(market, answers)
    assert exact_share(outcome) >= 0.99
    assert outcome.gifted.sum() <= 0.005 * market.copies.sum()
    assert total_value(outcome) >= 0.93 * BEST_FOR_COURSES
    assert sum(len(standing.envied) for standing in outcome.standings) <= 5


def test_rough_values_of_whole_schedules_give_most_of_the_true_value(data):
    outcome = pm.allocate(*course_ratings(data, answers="rough.csv"))
    _, _, truth = courses(data)
    assert truth.own_values(outcome.allocation).sum() >= 0.87 * BEST_FOR_COURSES
    assert exact_share(outcome) >= 0.99
    assert outcome.gifted.sum() < 0.02 * 2145


def test_the_departments_timetable_is_read_as_it_is(data):
    market, answers = course_ratings(data, "timetable.xlsx", max_credits=12)
    assert market.goods[0] == "DEPT 101-01"
    assert len(market.exclusive) > 20
    outcome = pm.allocate(market, answers)
    assert (outcome.allocation @ market.rule("credits")).max() == 12
    assert exact_share(outcome) >= 0.99


def test_every_paper_gets_three_reviewers_with_fair_loads(data):
    outcome = pm.allocate(*reviews(data))
    assert set(outcome.allocation.sum(axis=0)) == {3}
    assert set(outcome.allocation.sum(axis=1)) <= {4, 5, 6}
    assert total_value(outcome) >= 0.95 * BEST_FOR_REVIEWS


def test_the_reviewers_are_exact_in_the_market(data):
    outcome = pm.allocate(*reviews(data), aim="market")
    assert sum(outcome.exact.values()) >= 30
    assert total_value(outcome) >= 0.94 * BEST_FOR_REVIEWS


def test_everybody_gets_a_supervised_project_that_they_listed(data):
    outcome = pm.allocate(*projects(data))
    assert min(standing.value for standing in outcome.standings) > 0
    assert is_pareto_efficient(outcome)


@pytest.mark.parametrize("aim", ["total", "firsts", "worst-off"])
def test_the_projects_optima_are_proved_and_leave_everybody_exact(data, aim):
    outcome = pm.allocate(*projects(data), aim=aim)
    assert inexact_players(outcome) == []
    assert not outcome.remarks.unproved


def test_the_ward_has_a_senior_on_every_shift_and_no_four_nights_in_a_row(data):
    outcome = pm.allocate(*job(data, "ward"), aim="market")
    assert exact_share(outcome) >= 0.95
    assert total_value(outcome) >= 0.95 * BEST_FOR_WARD
    for shifts in outcome.allocation:
        # The goods are days and nights in turn.
        nights = "".join("n" if is_worked else "." for is_worked in shifts[1::2])
        assert "nnnn" not in nights
    is_senior = ["senior" in cohorts for cohorts in outcome.market.rule("cohort")]
    assert outcome.allocation[is_senior].sum(axis=0).min() >= 1


def test_everybody_is_exact_in_the_tight_ward(data):
    outcome = pm.allocate(*job(data, "ward-tight"), aim="market")
    assert inexact_players(outcome) == []
    assert total_value(outcome) >= 0.965 * BEST_FOR_TIGHT_WARD


def test_the_school_is_nearly_exact_and_nearly_optimal(data):
    outcome = pm.allocate(*job(data, "school"), aim="market")
    assert exact_share(outcome) >= 0.99
    assert total_value(outcome) >= 0.95 * BEST_FOR_SCHOOL


@pytest.mark.parametrize(("min_load", "fairflows_lowest"), [(0, 0.9448), (2, 0.667)])
def test_the_worst_off_paper_does_as_well_as_under_fairflow(data, min_load, fairflows_lowest):
    outcome = pm.allocate(*midl(data, min_load), aim="worst-off")
    assert min(standing.value for standing in outcome.standings) >= fairflows_lowest


def test_the_electives_are_nearly_exact_and_nearly_optimal(data):
    outcome = pm.allocate(*job(data, "electives"), aim="market")
    assert exact_share(outcome) >= 0.95
    assert total_value(outcome) >= 0.94 * BEST_FOR_ELECTIVES
