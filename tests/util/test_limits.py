"""Input that is too large is refused before it can exhaust the memory."""

import os
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import pacmarket as pm
from tests.support.command_line import LEARN, linux_only, start_command


def sparse_file(path):
    """Write a file of 20 GB that takes no room on the disk."""
    with open(path, "wb") as file:
        file.truncate(20 * 10**9)


def zip_bomb(path):
    """Write a small workbook that unpacks to 310 MB."""
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as part,
    ):
        for _ in range(31):
            part.write(bytes(10**7))


def far_cell(path):
    """Write a workbook with two cells, in opposite corners of the largest possible sheet."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "bundle")
        sheet.write("XFD1048576", 1)


# For each thing that is limited: the file to replace, and a function that writes one with too many of them.
TOO_LARGE = {
    "bytes": ("samples.csv", sparse_file),
    "unpacked bytes": ("samples.csv", zip_bomb),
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


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("what", [*TOO_LARGE, "samples"])
def test_a_file_past_a_limit_is_refused_within_a_gigabyte_of_memory(here, what):
    command = "simulate --valuation additive --distribution size:5 --samples 9999999999 --out run"
    if what in TOO_LARGE:
        name, make = TOO_LARGE[what]
        make(Path(name))
        command = "check outcome.json samples.csv" if name == "outcome.json" else LEARN
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))"
    process = start_command(
        cap, *command.split(), env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"}
    )
    message = process.communicate()[1]
    assert process.returncode == 2, message
    assert f" {what} is past the limit" in message


@pytest.mark.slow
def test_answers_past_a_limit_are_refused(here, run):
    names = "".join(f"# ALTERNATIVE NAME {at}: g{at}\n" for at in range(1, 5001))
    Path("large.soi").write_text(f"{names}99999: 1,2\n")
    assert "limit" in run("allocate large.soi", status=2).stderr
    header = "name," + ",".join(f"g{at}" for at in range(6000))
    Path("wide.csv").write_text(header + "\nLisa" + ",1" * 6000 + "\n")
    assert "limit" in run("allocate wide.csv", status=2).stderr


def test_limits_hold_in_the_library_too():
    for build in (
        lambda: pm.Market([1], 10**12),
        lambda: pm.Market([1] * 50_000, 5000),
        lambda: pm.Samples(np.broadcast_to(False, (10**9, 3)), np.broadcast_to(1.0, (10**9, 2))),
        lambda: pm.Sweep(repeats=10**9),
    ):
        with pytest.raises(pm.LimitError, match="past the limit"):
            build()
