"""The commands `demo` and `experiment`, which make their own markets."""

from pathlib import Path

import polars as pl
import pytest


def test_the_demo_ends_by_naming_its_report(here, run):
    output = run("demo").stdout
    assert "synthetic" in output
    assert "no violations" in output
    assert "<h1>A synthetic market" in Path(output.splitlines()[-1]).read_text()


@pytest.mark.slow
def test_experiment_writes_runs_summary_and_figures(here, run):
    rows = "".join(f"{p},{g},{(p * g) % 5 + 1}\n" for p in range(6) for g in range(8))
    Path("$a_$.csv").write_text(f"player,good,rating\n{rows}")
    result = run(
        "experiment --ratings $a_$.csv --valuation additive --valuation submodular --method direct --method indirect "
        "--distribution size:2 --distribution size:3 --samples 5 --samples 20 --repeats 3 --jobs 1 --out sweep"
    )
    assert "'indirect' does not cover submodular" in result.stderr
    assert "36 runs" in result.stdout
    runs, summary = pl.read_csv("sweep/runs.csv"), pl.read_csv("sweep/summary.csv")
    assert ",".join(summary.columns).startswith(
        "market,valuation,threshold,distribution,samples,method,welfare,welfare_variance,optimal_welfare,"
        "equilibrium_welfare,consistent_share,loss,envious_pairs,burnt_goods,regret"
    )
    assert len(summary) == 12
    assert set(summary["market"]) == {"$a_$"}
    assert summary["welfare"].to_numpy() == pytest.approx(
        runs["welfare"].to_numpy().reshape(-1, 3).mean(axis=1)
    )
    for measure in ("welfare", "loss", "burnt_goods", "regret", "distributions"):
        assert Path(f"sweep/figures/_a__-additive-{measure}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"sweep/figures/_a__-submodular-3-{measure}.pdf").read_bytes().startswith(b"%PDF")
