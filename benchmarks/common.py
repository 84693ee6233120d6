"""What the benchmarks share. Each benchmark prints Markdown tables for docs/explanation/results.md."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))  # so that the benchmarks can import tests.support


def data():
    """Return the folder with the real markets, or exit with a message if it is not set."""
    if "PACMARKET_DATA" not in os.environ:
        sys.exit(
            "Set PACMARKET_DATA to the folder with the real markets; "
            "docs/explanation/results.md says what it holds."
        )
    return Path(os.environ["PACMARKET_DATA"])


def peak_megabytes():
    """Return this process's peak memory. `getrusage` is only the fallback, since it also counts the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_fresh_process(work, *arguments):
    """Return `work(*arguments)`, run in a new process so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def table(header, rows):
    """Print a Markdown table. Floats get three decimals, and None becomes a dash."""

    def text_of(cell):
        if cell is None:
            return "-"
        if isinstance(cell, float):
            return f"{cell:.3f}"
        return str(cell)

    def line(cells):
        print(f"| {' | '.join(map(text_of, cells))} |", flush=True)

    line(header)
    line(["---"] * len(header))
    for row in rows:
        line(row)
    print()
