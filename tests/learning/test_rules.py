"""What `learn` does with the rules and columns that are meant for `allocate`."""

from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import on_one_line

MARKET_FILES = "--players players.csv --goods goods.csv"


def test_a_timetable_is_honoured_and_stored(tmp_path):
    market = pm.Market([1], ["a", "b"], days="MW", time=["9:00-10:15", "10:00-11:00"])
    outcome = pm.learn(market, pm.Samples(np.eye(2), [[2], [1]]), "additive")
    assert outcome.bundles == {"p1": ("a",)}
    pm.save_outcome(outcome, tmp_path / "outcome.json")
    assert pm.load_outcome(tmp_path / "outcome.json") == outcome


REFUSED_RULES = {
    "rules": [{"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1}],
    "session_of": "W",
    "requires": {"g1": "g2"},
    "reserved": "senior",
    "with": "p1",
}


@pytest.mark.parametrize("name", REFUSED_RULES)
def test_a_rule_that_cannot_be_honoured_is_refused_by_name(name):
    rule = {name: REFUSED_RULES[name]}
    with pytest.raises(pm.InputError, match=f"cannot honour {name}"):
        pm.learn(pm.Market([2, 1], 2, cohort="senior", **rule), pm.Samples(np.eye(2), np.eye(2)))


def add_column(path, header, cell):
    """Add a column to a CSV file, with the same cell in every row."""
    old_header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{old_header},{header}", *(f"{row},{cell}" for row in rows)]))


@pytest.mark.parametrize(
    ("file", "header", "cell"),
    [
        ("goods.csv", "Room capacity", "30"),
        ("goods.csv", "Start date", "2027-01-11"),
        ("goods.csv", "time", "morning"),
        ("goods.csv", "days", "any"),
        ("goods.csv", "Prerequisites", "none"),
        ("goods.csv", "min", "3"),
        ("goods.csv", "cohort", "first years"),
        ("players.csv", "Credits earned", "60"),
        ("players.csv", "min_goods", "1"),
        ("players.csv", "max_credits", "9"),
        ("players.csv", "conflicts", "none"),
    ],
)
def test_no_extra_column_stops_learn_and_allocate_stays_strict(here, run, file, header, cell):
    run(f"learn samples.csv {MARKET_FILES} --out plain.json")
    plain = pm.load_outcome("plain.json")
    add_column(Path(file), header, cell)
    warning = f"the column '{header}' may state a rule, and that rule is not kept"

    assert run(f"learn samples.csv {MARKET_FILES}").stderr.count(warning) == 1
    outcome = pm.load_outcome("outcome.json")
    assert outcome.market == plain.market
    assert outcome.bundles == plain.bundles
    assert warning in outcome.warnings[0]
    run(f"check outcome.json samples.csv {MARKET_FILES}")
    if file == "players.csv":
        assert warning in run("learn samples.csv --players players.csv").stderr

    with pytest.warns(pm.PacMarketWarning, match=warning):
        market = pm.read_market("players.csv", "goods.csv")
        assert pm.learn(market, pm.read_samples("samples.csv", market)).bundles == plain.bundles
    if not market.beyond_learning:
        with pytest.raises(pm.InputError, match=f"{header}|credits"):
            pm.allocate(market, {"ann": ["a"]})


def test_learn_says_what_it_made_of_size_and_days(here, run):
    Path("goods.csv").write_text("good,size,days\na,2,Mon\nb,1,Mon\nc,1,Tue\nd,1,Wed\n")
    output = on_one_line(run(f"learn samples.csv {MARKET_FILES}").stdout)
    assert "'size' was read as copies" in output
    assert "goods that meet at one time exclude each other" in output
    assert pm.load_outcome("outcome.json").market.copies[0] == 2


def test_a_misspelt_basic_column_still_stops_learn(here, run):
    Path("goods.csv").write_text("good,copiess\na,2\nb,1\nc,1\nd,1\n")
    assert "'copies'" in run(f"learn samples.csv {MARKET_FILES}", status=2).stderr
