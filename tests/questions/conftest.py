"""Simulated students who answer questions."""

import pytest

import pacmarket as pm


@pytest.fixture(scope="session")
def students():
    """Twelve students who see complements among ten goods, and who answer carelessly."""
    truth = pm.students_with_complements(12, 10, copies=4, max_goods=3, seed=1)
    return pm.Respondents(truth, rating_error=15, blank=0.2, comparison_error=10)


@pytest.fixture(scope="session")
def outcome_from_ratings(students):
    """The outcome that the students' ratings give, before any question is asked."""
    return pm.allocate(students.truth.market, students.ratings())
