"""How the guarantee of `learn` is worded."""

import pacmarket as pm
from tests.support.results import on_one_line


def test_weak_guarantees_are_said_plainly():
    market, samples, _ = pm.simulate("additive", "size:10", 40)
    text = on_one_line(str(pm.learn(market, samples, "additive")))
    assert "the bound is empty" in text
    assert "0% of the samples are affordable to somebody. With so few within reach" in text
