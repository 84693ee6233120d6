"""One timed run of `allocate` for search.py, which starts this script. Usage: search_runs.py MARKET AIM SEED...

It uses only the public interface, so that it can run under an earlier release too. It prints one line of JSON for each
seed.
"""

import json
import sys
import time
import warnings

import numpy as np
from common import data, peak_megabytes
from markets import conference, university, ward_with_rules

import pacmarket as pm


def job(name, scale=None, ranks=None, **defaults):
    """Return one of the synthetic jobs, with its rules file."""
    folder = data() / "jobs" / name
    market = pm.read_market(
        folder / "players.csv", folder / "goods.csv", rules=folder / "rules.csv", **defaults
    )
    return market, pm.read_answers(folder / "answers.csv", market, scale=scale, ranks=ranks)


def reviews():
    """Return PrefLib's reviewers. Each paper needs three, and each reviewer takes four to six."""
    answers = pm.read_answers(data() / "preflib" / "00039-00000001.cat")
    return pm.read_market(answers=answers, copies=3, min_copies=3, min_goods=4, max_goods=6), answers


def midl(min_load):
    """Return MIDL 2018, in which the papers are the players and each needs three of the reviewers."""
    options = pm.ReadOptions(column=["paper=player"])
    answers = pm.read_answers(data() / "midl" / "scores.csv", options=options, ranks=False)
    return pm.read_market(answers=answers, min_goods=3, max_goods=3, copies=4, min_copies=min_load), answers


def wpi(year):
    """Return the students at WPI, each of whom needs one project centre."""
    folder = data() / "wpi" / year
    answers = pm.read_answers(folder / "student_preference.csv")
    market = pm.read_market(goods=folder / "project_capacity.csv", answers=answers, min_goods=1, max_goods=1)
    return market, answers


def scarce_courses():
    """Return the course survey, with 30% of its seats."""
    folder = data() / "courses"
    market = pm.read_market(folder / "players.csv", folder / "goods-scarce.csv")
    return market, pm.read_answers(folder / "ratings.csv", market)


_MARKETS = {
    "ward": lambda: job("ward", scale="no,ok,yes"),
    "ward-tight": lambda: job("ward-tight", scale="no,ok,yes"),
    "school": lambda: job("school", min_goods=3, max_goods=3),
    "electives": lambda: job("electives", ranks=False),
    "reviews": reviews,
    "midl-0": lambda: midl(0),
    "midl-2": lambda: midl(2),
    "wpi": lambda: wpi("2017-2018"),
    "courses": scarce_courses,
    "conference": lambda: conference(400, 800),
    "dense": lambda: conference(1000, 2000, dense=True),
    "university": lambda: university(20_000, 1000),
}


def build(name):
    """Return a market and its answers. A name such as "ward:3" stands for the synthetic ward with that seed."""
    with warnings.catch_warnings(action="ignore"):
        if name.startswith("ward:"):
            return ward_with_rules(int(name.removeprefix("ward:")))
        return _MARKETS[name]()


def load_compiled_code():
    """Solve small markets of each kind until the kernels are compiled, so that no timed run includes that."""
    pm.allocate(*university(300, 100))
    pm.allocate(*conference(30, 50), aim="market")
    pm.allocate(*conference(8, 12), aim="total")


def measure(market, answers, aim, seed):
    """Return the figures of one run. The seconds are those of the processor, and include the audit."""
    start = time.process_time()
    outcome = pm.allocate(market, answers, seed, aim)
    seconds = time.process_time() - start
    values = [standing.value for standing in outcome.standings]
    unwanted = sum(
        reading.values.get(good, 0) <= 0
        for reading, bundle in zip(outcome.readings, outcome.allocation, strict=True)
        for good in np.flatnonzero(bundle).tolist()
    )
    return {
        "seconds": seconds,
        "players": market.n_players,
        "exact": sum(outcome.exact.values()),
        "total": sum(values),
        "lowest": min(values),
        "unwanted": int(unwanted),
        "gifts": sum(map(len, outcome.gifts.values())),
        "envy": sum(len(standing.envied) for standing in outcome.standings),
        "megabytes": peak_megabytes(),
    }


if __name__ == "__main__":
    market_name, aim_name, *seeds = sys.argv[1:]
    load_compiled_code()
    built = build(market_name)
    for text in seeds:
        print(json.dumps(measure(*built, aim_name, int(text))), flush=True)
