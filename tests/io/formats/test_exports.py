"""The tables that `export_outcome` writes for spreadsheets."""

import os
import re

import fastexcel
import numpy as np
import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES


@pytest.fixture(scope="module")
def outcome():
    """An outcome of `learn`, whose proven values are lowered by their possible rounding errors."""
    folder = EXAMPLES / "courses"
    market, samples, _ = pm.read_input(folder / "answers.csv", folder / "players.csv", folder / "goods.csv")
    return pm.learn(market, samples, "additive")


def test_a_failed_second_rename_leaves_every_old_table(outcome, tmp_path, monkeypatch):
    old_files = {"allocation.csv": "old", "prices.csv": "old"}
    for name, text in old_files.items():
        (tmp_path / name).write_text(text)
    real_replace = os.replace

    def replace_unless_prices(source, target):
        if str(target).endswith("prices.csv"):
            raise PermissionError(13, "in use")
        real_replace(source, target)

    monkeypatch.setattr(os, "replace", replace_unless_prices)
    with pytest.raises(pm.OutputError, match="No existing file was lost"):
        pm.export_outcome(outcome, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old_files


def test_values_are_exported_without_their_rounding_errors(outcome, tmp_path):
    pm.export_outcome(outcome, tmp_path)
    assert not re.search(r"\.9{9}", (tmp_path / "allocation.csv").read_text("utf-8"))


def test_a_bundle_that_is_too_long_for_a_cell_is_exported_whole(tmp_path):
    goods = [f"{index}{'x' * 100}" for index in range(400)]
    holds_everything = pm.Outcome(pm.Market([1], goods), np.ones((1, 400)), np.zeros(400), [0], [1])
    pm.export_outcome(holds_everything, tmp_path)
    assert fastexcel.read_excel(tmp_path / "outcome.xlsx").load_sheet("holders").height == 400
    assert goods[-1] in (tmp_path / "allocation.csv").read_text()
