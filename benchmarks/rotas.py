"""Rotas: the shift scheduling benchmark, and the time that longer rotas take. Usage: rotas.py [PART...]

The parts are `total`, `market` and `length`. Rosters are judged by `tests/support/rosters.py`, which reads the
benchmark's own files and shares no code with pacmarket.
"""

import sys
import time
import warnings
from datetime import date, timedelta

import polars as pl
from common import ROOT, data, in_fresh_process, peak_megabytes, table
from direct_roster import solve_directly
from search_runs import load_compiled_code

import pacmarket as pm
from tests.support import rosters
from tests.support.real_markets import roster_instance

WARD = ROOT / "examples" / "ward"
WARD_DAYS = 14
# The direct model gets as long as pacmarket took, and at least the minute that is usual for this benchmark.
MIN_DIRECT_SECONDS = 60


def ward(times):
    """Return the market and the answers of the example ward, with its fortnight repeated so many times."""

    def later(day, number):
        return (date.fromisoformat(day) + timedelta(WARD_DAYS * number)).isoformat()

    shifts = pl.read_csv(WARD / "shifts.csv").to_dicts()
    shifts = [shift | {"Date": later(shift["Date"], number)} for number in range(times) for shift in shifts]
    wishes = pl.read_csv(WARD / "wishes.csv").to_dict(as_series=False)
    columns = {"Nurse": wishes.pop("Nurse")}
    for number in range(times):
        for name, cells in wishes.items():
            day, kind = name.split()
            columns[f"{later(day, number)} {kind}"] = cells
    nurses = pl.read_csv(WARD / "nurses.csv").with_columns(pl.col("Min hours", "Max hours") * times)
    is_about_weekends = pl.col("count") == "weekends"
    rules = pl.read_csv(WARD / "rules.csv").with_columns(
        max=pl.when(is_about_weekends).then(times).otherwise("max")
    )
    market = pm.read_market(nurses, pl.DataFrame(shifts), rules=rules)
    return market, pm.read_answers(columns, market)


def timed(work, *arguments, **options):
    """Return what a function returns, and the CPU seconds that it took."""
    start = time.process_time()
    result = work(*arguments, **options)
    return result, time.process_time() - start


def allocate_timed(market, answers, **options):
    """Return an outcome and its CPU seconds. Those do not include loading the compiled code."""
    warnings.simplefilter("ignore", pm.PacMarketWarning)
    load_compiled_code()
    return timed(pm.allocate, market, answers, **options)


def run_instance(number, aim, effort=1):
    """Return the benchmark's instance, pacmarket's roster, how many are exact, the seconds and the peak memory."""
    instance = rosters.read_instance(data() / "rosters" / str(number) / "original.txt")
    outcome, seconds = allocate_timed(*roster_instance(data(), number), aim=aim, effort=effort)
    roster = rosters.roster_from(outcome.bundles)
    assert not list(rosters.broken_hard_rules(instance, roster))
    return instance, roster, sum(outcome.exact.values()), seconds, round(peak_megabytes())


def total():
    """Print the scores under the aim `total`, beside those of the direct model."""

    def row(number, effort=1):
        instance, roster, _, seconds, megabytes = in_fresh_process(run_instance, number, "total", effort)
        direct, direct_seconds = timed(solve_directly, instance, max(seconds, MIN_DIRECT_SECONDS))
        ours = [rosters.score(instance, roster), f"{seconds:.1f}", megabytes]
        theirs = [rosters.score(instance, direct), f"{direct_seconds:.1f}"]
        return [number, effort, rosters.BEST_KNOWN[number], *ours, *theirs]

    header = [
        "instance",
        "effort",
        "best known",
        "score",
        "seconds",
        "peak MB",
        "direct score",
        "its seconds",
    ]
    table(header, (row(*run) for run in [(1,), (2,), (4,), (5,), (7,), (8,), (8, 5)]))


def market():
    """Print the penalties under the aim `market`, beside the least that the direct model finds."""

    def row(number):
        instance, roster, n_exact, seconds, megabytes = in_fresh_process(run_instance, number, "market")
        direct = solve_directly(instance, MIN_DIRECT_SECONDS, with_requests=False)
        penalties = [rosters.cover_penalty(instance, roster), rosters.cover_penalty(instance, direct)]
        return [number, *penalties, f"{n_exact} of {len(instance.contracts)}", f"{seconds:.1f}", megabytes]

    table(["instance", "penalty", "direct penalty", "exact", "seconds", "peak MB"], map(row, [1, 2, 4]))


def run_ward(times, aim):
    """Return how many are exact in the repeated ward, its gaps and penalty, the seconds and the peak memory."""
    outcome, seconds = allocate_timed(*ward(times), aim=aim, allow_gaps=True)
    gaps = sum(breach.amount for breach in outcome.breaches if breach.penalty is None)
    penalty = sum(breach.penalty or 0 for breach in outcome.breaches)
    return sum(outcome.exact.values()), gaps, round(penalty), seconds, round(peak_megabytes())


def length():
    """Print how the time grows from two weeks to eight."""
    rows = []
    for aim in ("market", "wanted", "total"):
        runs = {times: in_fresh_process(run_ward, times, aim) for times in (1, 4)}
        for times, (*figures, seconds, megabytes) in runs.items():
            growth = seconds / runs[1][-2]
            rows.append([aim, WARD_DAYS * times, *figures, f"{seconds:.1f}", f"{growth:.1f}", megabytes])
    table(["aim", "days", "exact", "gaps", "penalty", "seconds", "times as long", "peak MB"], rows)


if __name__ == "__main__":
    parts = {"total": total, "market": market, "length": length}
    for name in sys.argv[1:] or parts:
        parts[name]()
