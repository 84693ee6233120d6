"""The package works from a clean installation, and with the oldest dependencies that it allows."""

import os
import subprocess
import venv

import polars as pl
import pytest

from tests.support.paths import ROOT


@pytest.mark.slow
def test_the_features_that_too_old_a_dependency_would_break_work(here, run):
    """Workbooks need fastexcel, required arguments need Typer to fit Click, and workers need joblib."""
    pl.read_csv("samples.csv").write_excel("samples.xlsx")
    assert "Consistent" in run("learn samples.xlsx --players players.csv").stdout
    assert "Missing" in run("check outcome.json", status=2).stderr
    sweep = "--shape 4x5 --valuation additive --distribution size:2 --samples 5 --repeats 4 --jobs 2"
    assert "Wrote 4 runs" in run(f"experiment {sweep} --method direct --out sweep").stdout


@pytest.mark.skipif(
    "PACMARKET_INSTALL" not in os.environ, reason="set PACMARKET_INSTALL to wheel or git; it takes minutes"
)
def test_the_demo_runs_from_a_clean_installation(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    pip, source = [tmp_path / "env" / "bin" / "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if os.environ["PACMARKET_INSTALL"] == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (source,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-compile", source], check=True)
    output = subprocess.check_output(
        [tmp_path / "env" / "bin" / "pacmarket", "demo"], cwd=tmp_path, text=True
    )
    assert "The guarantee" in (tmp_path / output.splitlines()[-1]).read_text("utf-8")
    assert list((tmp_path / "env").rglob("pacmarket/py.typed"))
    assert list((tmp_path / "env").rglob("pacmarket/web/**/*.css"))
