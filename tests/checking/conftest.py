"""An outcome of each entry point, made from the manual's examples."""

import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES


@pytest.fixture(scope="session")
def learned():
    """An outcome of `learn` with six players and six goods, and the 72 samples that it was learned from."""
    folder = EXAMPLES / "courses"
    market, samples, _ = pm.read_input(folder / "answers.csv", folder / "players.csv", folder / "goods.csv")
    return pm.learn(market, samples, "additive"), samples


@pytest.fixture(scope="session")
def allocated():
    """An outcome of `allocate` with eight players and eight goods, and its answers."""
    folder = EXAMPLES / "electives"
    market = pm.read_market(folder / "players.csv", folder / "goods.csv")
    answers = pm.read_answers(folder / "ratings.csv", market)
    return pm.allocate(market, answers), answers
