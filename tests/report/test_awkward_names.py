"""A name stays plain text in the terminal and in spreadsheets, whatever characters it has."""

import csv
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from tests.support.command_line import AWKWARD_NAMES


def test_names_stay_text_in_the_terminal_and_in_exports(here, run):
    market = pm.Market(dict(zip(AWKWARD_NAMES, range(20, 11, -1), strict=True)), AWKWARD_NAMES)
    outcome = pm.learn(market, pm.Samples(np.eye(9), np.eye(9) + 1))
    pm.save_outcome(outcome, "outcome.json")
    explained = run("explain outcome.json").stdout
    assert all(f"{name} gets {name} " in explained and name in str(outcome) for name in AWKWARD_NAMES)

    run("report outcome.json --export tables")
    for path in ("tables/allocation.csv", "tables/prices.csv"):
        assert not any(
            cell[:1] in "=+-@" for row in csv.reader(Path(path).read_text().splitlines()) for cell in row
        )
    assert b"<f>" not in zipfile.ZipFile("tables/outcome.xlsx").read("xl/worksheets/sheet1.xml")
    for players, goods in (("tables/allocation.csv", "tables/prices.csv"), ("tables/outcome.xlsx",) * 2):
        with pytest.warns(pm.PacMarketWarning, match="not used"):
            assert pm.read_market(players, goods) == market
            assert pm.read_shortlists(players, market) == outcome.bundles


def test_control_characters_do_not_reach_the_terminal():
    outcome = pm.learn(pm.Market({"a\x1b[2J": 1}, ["b\x07"]), pm.Samples([[1]], [[1]]))
    assert (str(outcome) + str(pm.explain(outcome, 0))).replace("\n", "").isprintable()
