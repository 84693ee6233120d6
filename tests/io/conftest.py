"""Fixtures for the tests that read and write files."""

from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.saved_samples import MARKET, as_bytes


@pytest.fixture
def write_csv(tmp_path, monkeypatch):
    """Move to an empty folder. `write_csv(goods=text)` then writes goods.csv."""
    monkeypatch.chdir(tmp_path)

    def write(**texts):
        for name, text in texts.items():
            Path(f"{name}.csv").write_text(text, "utf-8")

    return write


@pytest.fixture
def read_samples(tmp_path):
    """Read text or bytes as samples. The file is called "answers", so no extension gives its kind away."""

    def read(content, market=MARKET, **options):
        path = tmp_path / "answers"
        path.write_bytes(as_bytes(content))
        return pm.read_samples(path, market, pm.ReadOptions(**options))

    return read
