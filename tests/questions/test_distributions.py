"""The distributions from which the bundles of a survey are drawn."""

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.questions.distributions import Distribution


def draw(text, count=4000):
    """Return bundles of 20 goods from the distribution that the text names."""
    return Distribution.parse(text).draw(count, 20, np.random.default_rng(0))


def test_bundles_have_the_stated_sizes():
    assert set(draw("size:5").sum(axis=1)) == {5}
    assert set(draw("size:2-4").sum(axis=1)) == {2, 3, 4}


def test_each_good_is_drawn_at_its_stated_rate():
    assert draw("size:5").mean(axis=0) == pytest.approx(0.25, abs=0.03)
    assert draw("product:0.3").mean(axis=0) == pytest.approx(0.3, abs=0.03)
    assert draw("skewed:1").mean(axis=0) == pytest.approx(
        1 / np.arange(1, 21) / (1 / np.arange(1, 21)).sum(), abs=0.02
    )


def test_a_longer_draw_begins_with_the_shorter_one():
    assert (draw("size:1-9", 5000)[:70] == draw("size:1-9", 70)).all()


@pytest.mark.parametrize("text", ["size:0", "size:21", "size:5-2", "product:1.5", "normal"])
def test_an_impossible_or_unknown_distribution_is_refused(text):
    with pytest.raises(pm.InputError, match="distribution"):
        draw(text)
