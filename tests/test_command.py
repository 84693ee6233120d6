import csv
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl
import pytest
from hypothesis import given

import pacmarket as pm
from pacmarket.report.players.explanation_record import Missed
from tests.support.small_markets import cases
from tests.test_reader import workbook

LEARN = "learn samples.csv --players players.csv --valuation additive"
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and resource limits")


def python(program, *arguments, **options):
    """The real command in a process of its own, after `program` has set the scene."""
    script = f"{program}\nfrom pacmarket.cli import main\nmain()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *arguments], **pipes | options)


@pytest.mark.parametrize("valuation", ["unit-demand", "additive", "submodular", "single-minded"])
def test_simulate_learn_check(here, run, data, valuation):
    simulate = f"simulate --valuation {valuation} --distribution size:5 --ratings"
    run(simulate, data / "movielens" / "sellers.csv", "--samples", 5120, "--out", "run")
    run(simulate, data / "movielens" / "sellers.csv", "--samples", 1000, "--out", "fresh", "--draw", 1)
    run(
        f"learn run/samples.csv --players run/players.csv --valuation {valuation} --method direct",
        "--out",
        "run/outcome.json",
    )
    same, fresh = (
        json.loads(run(f"check run/outcome.json {name}/samples.csv --json").stdout)
        for name in ("run", "fresh")
    )
    assert (same["violations"], same["loss"], same["loss_bound"]) == ([], 0, None)
    assert fresh["loss_bound"] == pytest.approx(0.003, abs=1e-4)


def test_the_demo_ends_by_naming_its_report(here, run):
    output = run("demo").stdout
    assert "synthetic" in output
    assert "no violations" in output
    assert "<h1>A synthetic market" in Path(output.splitlines()[-1]).read_text()


def test_check_exits_with_1_and_names_the_violation(here, run):
    Path("few.csv").write_text("bundle,ann,bo,cy\na,4,1,2\n")
    run("learn few.csv --players players.csv --goods goods.csv --valuation additive --method direct")
    audit = json.loads(run("check outcome.json samples.csv --json", status=1).stdout)
    assert audit["violation_count"] == len(audit["violations"]) > 0
    assert {
        "player": "bo",
        "bundle": ["b"],
        "price": 0,
        "value": 3,
        "proven_value": 0,
        "row": 3,
    }.items() <= audit["violations"][0].items()


def test_a_contradiction_names_the_files_rows_and_touches_no_output(here, run):
    Path("outcome.json").write_text("precious")
    Path("samples.csv").write_text("player,bundle,value\nann,c,1\nbo,a,1\nbo,b,1\nbo,c,7\nbo,a;b,5\n")
    message = run(LEARN, status=2).stderr
    assert "samples.csv: the player 'bo'" in message
    assert "--noise 1 " in message
    assert [line.split()[1] for line in message.splitlines() if line.startswith("  row")] == [
        "3:",
        "4:",
        "6:",
    ]
    assert Path("outcome.json").read_text() == "precious"
    assert "a true gain of up to 2 may remain" in " ".join(run(f"{LEARN} --noise 1").stdout.split())


def test_a_file_with_no_samples_is_no_error(here, run):
    Path("samples.csv").write_text("player,bundle,value\n")
    assert "There are no samples" in run(f"{LEARN} --goods goods.csv --method direct").stdout
    run("check outcome.json samples.csv")
    assert "--goods" in run(LEARN, status=2).stderr


def test_bound(run):
    output = run("bound --players 50 --goods 30 --epsilon 0.1 --samples 5120").stdout
    assert f"{pm.samples_needed(pm.Market([1] * 50, 30), 0.1):,} samples to learn from" in output
    assert "29 fresh samples" in output
    assert "at most 18" in output


@given(cases(real=True))
def test_every_explanation_lists_each_bundle_liked_better(case):
    outcome = case.learn()
    for i, player in enumerate(case.market.players):
        better = {
            case.market.named(bundle)
            for bundle, value in zip(case.bundles, case.values[:, i], strict=True)
            if value > (outcome.proven_values[i] + case.noise) * (1 + 1e-9) and case.may_hold(i, bundle)
        }
        for explanation in (pm.explain(outcome, player), pm.explain(outcome, player, case.samples)):
            assert sorted(one.goods for one in explanation.missed) == sorted(better)
            assert all(one.over_budget == one.price - outcome.budgets[i] > 0 for one in explanation.missed)
            assert str(explanation).startswith(f"{player} gets ")


@pytest.mark.parametrize(
    ("valuation", "method", "rows", "words"),
    [
        ("monotone", "certified", "a,4,9\nb,1,1", "they valued this very bundle at 1"),
        ("additive", "certified", "a;b,3,9\na,1,8", "imply that b is worth at least 2"),
        ("subadditive", "certified", "a;b,3,9\na,1,8", "lies within {a}, which they valued at only 1"),
        (
            "unit-demand",
            "certified",
            "a;b,3,9\na,1,9",
            "every good in it that their other answers allow to be its best",
        ),
        ("single-minded", "direct", "b,1,0\na,0,1", "every bundle that they value contains {b}"),
    ],
)
def test_explanations_say_why(here, run, valuation, method, rows, words):
    Path("players.csv").write_text("player,budget\nann,4\nbo,5\n")
    Path("samples.csv").write_text(f"bundle,ann,bo\n{rows}")
    run(f"learn samples.csv --players players.csv --valuation {valuation} --method {method}")
    assert words in " ".join(run("explain outcome.json ann").stdout.split())
    assert [one["player"] for one in json.loads(run("explain outcome.json --json").stdout)] == ["ann", "bo"]
    assert "Did you mean 'ann'" in run("explain outcome.json anne", status=2).stderr


@pytest.mark.parametrize(
    ("price", "over", "words"),
    [
        (104.72701, 1.0464e-5, "104.727, which is 0.00001046"),
        (112345.6, 12345.6, "112,346, which is 12,346"),
        (1234.5678, 18.243, "1,234.57, which is 18.24"),
        (5e-5, 2e-12, "0.00005, which is 2e-12"),
    ],
)
def test_explanations_write_amounts_as_plain_decimals(price, over, words):
    assert Missed(("a",), 1.0, price, over).verdict == f"costs {words} over the budget"


@pytest.mark.parametrize("name", ["survey.csv", "survey.tsv", "survey.xlsx"])
@pytest.mark.parametrize("options", ["", "--per-player", "--shortlists shortlists.csv"])
def test_a_survey_is_read_back_as_it_is_filled_in(here, run, name, options):
    Path("players.csv").write_text("player,budget,max_goods\n=ann,5,3\nbo,5,2\n")
    Path("goods.csv").write_text("good,copies,groups\n-a,2,x\nb,1,x\nc,1,\nd,1,\ne,1,\n")
    Path("shortlists.csv").write_text("player,good\nbo,-a\nbo,b\nbo,c\n")
    command = f"survey --players players.csv --goods goods.csv --samples 12 --out {name} {options}"
    assert "bound is empty" in run(command).stdout
    run(command)
    if name.endswith("xlsx"):
        rows = [
            list(row)
            for row in pl.DataFrame(
                fastexcel.read_excel(name).load_sheet(0, header_row=None, dtypes="string")
            ).rows()
        ]
    else:
        rows = list(
            csv.reader(Path(name).read_text().splitlines(), delimiter="\t" if name.endswith("tsv") else ",")
        )
    for row in rows[2:]:
        size = row[bool(options)].count(";") + 1
        row[:] = [cell or size for cell in row]
    if name.endswith("xlsx"):
        Path(name).write_bytes(
            workbook(samples=[[f"'{c}" if str(c).startswith("=") else c for c in row] for row in rows])
        )
    else:
        with open(name, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    assert "may hold answers" in run(command, status=2).stderr

    assert (
        "blank value"
        in run(f"learn {name} --players players.csv --goods goods.csv --valuation additive").stderr
    )
    with pytest.warns(pm.PacMarketWarning):
        samples = pm.read_input(name, "players.csv", "goods.csv").samples
    bundles, asked = samples.bundles, ~np.isnan(samples.values)
    unanswered = rows[1][-1].count("#") if rows[0][-1] == "draw" else 1
    assert asked.sum() == 24 - unanswered * (1 if options else 2)
    assert len({tuple(row[:2] if options else row[:1]) for row in rows}) == len(rows)
    assert not (bundles[:, 0] & bundles[:, 1]).any()
    assert bundles[asked[:, 1]].sum(axis=1).max() == 2
    assert "shortlists" not in options or not bundles[asked[:, 1], 3:].any()


NAMES = ["=1+1", "+x", "-2", "@sum", "'=quoted", "[bold]b[/bold]", '<i>"q"</i>', "$a_$", "007"]


def test_names_stay_text_in_the_terminal_and_in_exports(here, run):
    market = pm.Market(dict(zip(NAMES, range(20, 11, -1), strict=True)), NAMES)
    outcome = pm.learn(market, pm.Samples(np.eye(9), np.eye(9) + 1))
    pm.save_outcome(outcome, "outcome.json")
    explained = run("explain outcome.json").stdout
    assert all(f"{name} gets {name} " in explained and name in str(outcome) for name in NAMES)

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


@pytest.mark.parametrize("arguments", [["--help"], ["learn", "--help"], ["--version"]])
def test_help_loads_no_numerical_library(arguments):
    output, loaded = python(
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))", *arguments
    ).communicate()
    assert "pacmarket" in output
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "numba", "polars", "matplotlib", "joblib"} & set(loaded.split())


def test_json_is_only_json_whatever_a_solver_prints_and_a_pipe_stays_quiet(here):
    noisy = """
import ctypes, pacmarket.learning as learning
draw = learning.draw_budgets
learning.draw_budgets = lambda *arguments: ctypes.CDLL(None).printf(b"solver chatter") and draw(*arguments)
"""
    output, errors = python(noisy, *LEARN.split(), "--json").communicate()
    assert json.loads(output) == json.loads(Path("outcome.json").read_text())
    assert errors == "solver chatter"


STUCK = """
import hashlib, sys, pacmarket.learning as learning
from pacmarket.util.progress import announce
def stuck(*_):
    announce("Searching", 1, 4)
    print("working", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"a", b"b", 2_000_000_000)
learning.draw_budgets = stuck
"""


@posix
def test_a_terminal_shows_progress_and_ctrl_c_stops_native_code(here):
    ours, theirs = os.openpty()
    process = python(STUCK, *LEARN.split(), stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    try:
        shown = b""
        while b"Searching" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert sorted(path.name for path in here.iterdir()) == ["goods.csv", "players.csv", "samples.csv"]


def sparse_file(path):
    with open(path, "wb") as file:
        file.truncate(20 * 10**9)


def bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as part,
    ):
        for _ in range(31):
            part.write(bytes(10**7))


def far_cell(path):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "bundle")
        sheet.write("XFD1048576", 1)


TOO_LARGE = {
    "bytes": ("samples.csv", sparse_file),
    "unpacked bytes": ("samples.csv", bomb),
    "cells": ("samples.csv", far_cell),
    "rows": (
        "samples.csv",
        lambda path: pl.select(bundle=pl.repeat("a", 6 * 10**6), ann=1).write_parquet(path),
    ),
    "columns": ("samples.csv", lambda path: path.write_text("bundle" + ",x" * 200_000)),
    "goods": (
        "samples.csv",
        lambda path: path.write_text("bundle,ann\n" + "".join(f"g{at},1\n" for at in range(6000))),
    ),
    "players": (
        "players.csv",
        lambda path: path.write_text("player,budget\n" + "".join(f"p{at},1\n" for at in range(100_001))),
    ),
    "levels of nesting": ("outcome.json", lambda path: path.write_text("[" * 10**6)),
}


@posix
@pytest.mark.parametrize("what", [*TOO_LARGE, "samples"])
def test_past_a_limit_comes_a_refusal_under_a_memory_cap(here, what):
    command = "simulate --valuation additive --distribution size:5 --samples 9999999999 --out run"
    if what in TOO_LARGE:
        name, make = TOO_LARGE[what]
        make(Path(name))
        command = "check outcome.json samples.csv" if name == "outcome.json" else LEARN
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))"
    process = python(
        cap, *command.split(), env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"}
    )
    message = process.communicate()[1]
    assert process.returncode == 2, message
    assert f" {what} is past the limit" in message


def test_limits_hold_in_the_library_too():
    for build in (
        lambda: pm.Market([1], 10**12),
        lambda: pm.Market([1] * 50_000, 5000),
        lambda: pm.Samples(np.broadcast_to(False, (10**9, 3)), np.broadcast_to(1.0, (10**9, 2))),
        lambda: pm.Sweep(repeats=10**9),
    ):
        with pytest.raises(pm.LimitError, match="past the limit"):
            build()
