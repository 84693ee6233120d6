"""What the benchmarks share. Each prints the Markdown table that the manual shows."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))  # so that the benchmarks can import tests.support


def data():
    if "PACMARKET_DATA" not in os.environ:
        sys.exit(
            "Set PACMARKET_DATA to the folder with the real markets; "
            "docs/explanation/results.md says what it holds."
        )
    return Path(os.environ["PACMARKET_DATA"])


def peak_megabytes():
    """Of this process alone: `getrusage` would count the parent's memory from before the exec."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_fresh_process(work, *arguments):
    """So that the peak memory is this work's alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def table(header, rows):
    def line(cells):
        texts = (
            "-" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells
        )
        print(f"| {' | '.join(texts)} |", flush=True)

    line(header)
    line(["---"] * len(header))
    for row in rows:
        line(row)
    print()
