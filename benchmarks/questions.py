"""Rough answers and follow-up questions. Usage: questions.py [rough] [complements] [learn] [buyers] [spot]"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import polars as pl
from common import ROOT, data, table
from turns import serial_dictatorship

import pacmarket as pm
from tests.support.real_markets import course_ratings, courses, movielens

# The constants of the readings and the questions were chosen on seeds below these.
SEEDS = range(100, 110)
COLUMNS = ["at the start", "after 5", "after 10"]


def dictator(market, answers):
    """Return the allocation of a serial dictatorship on the same readings as `allocate`, with prices of 0."""
    outcome = pm.allocate(market, answers)
    return serial_dictatorship(outcome, np.argsort(-outcome.budgets)), np.zeros(market.n_goods)


def rough():
    """Print the welfare that rough bundle values give on the course market, and the time to choose questions."""
    rows = []
    for goods, best in (("goods.csv", 14480), ("goods-scarce.csv", 13051)):
        market, answers = course_ratings(data(), goods, "rough.csv")
        truth = courses(data())[2]
        outcomes = [pm.allocate(market, answers, seed) for seed in SEEDS[:3]]
        picked = [serial_dictatorship(result, np.argsort(-result.budgets)) for result in outcomes]
        people = pm.Respondents(replace(truth, market=market), value_error=0.15, typos=0.01)
        start = time.perf_counter()
        asked = pm.ask(outcomes[0], answers, "value")
        seconds = time.perf_counter() - start
        later = pm.allocate(market, answers + people.answers(asked), SEEDS[0])
        shares = [
            np.mean([truth.own_values(held).sum() for held in each]) / best
            for each in ([result.allocation for result in outcomes], picked, [later.allocation])
        ]
        exact = min(np.mean(list(result.exact.values())) for result in outcomes)
        rows.append(
            [
                goods,
                *shares,
                f"{exact:.1%}",
                max(result.gifted.sum() for result in outcomes),
                f"{seconds:.0f}",
            ]
        )
    table(
        [
            "seats",
            "allocate",
            "serial dictatorship",
            "allocate, after 5 chosen values",
            "exact",
            "gifts",
            "seconds to choose",
        ],
        rows,
    )
    start = time.perf_counter()
    pm.ask(outcomes[0], answers, "compare")
    seconds = time.perf_counter() - start
    print(f"Five comparisons each: {seconds:.0f} s, or {seconds / market.n_players:.3f} s a player\n")


def with_complements(start_with, ways, **options):
    """Print and return rounds of questions on synthetic students with complements.

    `start_with` gives the respondents and their first answers. `ways` names sets of options for `run_rounds`.
    """
    runs = {way: [] for way in ways}
    for seed in SEEDS:
        truth = pm.students_with_complements(seed=seed)
        full = truth.full_information() * truth.market.n_players
        people, start = start_with(truth, seed)
        for way, more in ways.items():
            runs[way].append(
                pm.run_rounds(people, start, seed=seed, **options, **more).with_columns(
                    pl.col("welfare") / full
                )
            )
    runs = {way: pl.concat(each) for way, each in runs.items()}
    means = {way: rounds.group_by("round").mean().sort("round") for way, rounds in runs.items()}
    table(
        ["", *COLUMNS, "worst-off, at the start", "worst-off, after 10", "false proofs"],
        [
            [
                way,
                *averages["welfare"],
                *(f"{averages['worst_off'][index]:.0f}" for index in (0, 2)),
                runs[way]["false_proofs"].sum(),
            ]
            for way, averages in means.items()
        ],
    )
    return runs


def complements():
    """Compare chosen comparisons with random ones, and draw the picture for the manual."""

    def start(truth, seed):
        people = pm.Respondents(truth, rating_error=23, blank=0.5, comparison_error=28, seed=seed)
        return people, people.ratings()

    def as_allocate_would(_, answers, *more):
        return pm.ask(pm.allocate(market, answers), answers, *more)

    market = pm.students_with_complements().market
    ways = {
        "chosen": {},
        "random": {"chooser": "random"},
        "chosen, serial dictatorship": {"learner": dictator, "chooser": as_allocate_would},
    }
    runs = with_complements(start, ways)
    runs.pop("chosen, serial dictatorship")
    pm.plot_rounds(
        runs,
        ROOT / "docs" / "images" / "questions.png",
        title="Students with complements; 1 is full information",
    )


def as_answers(market, samples):
    """Return samples as the `Answers` that `allocate` takes."""
    rows, who, values = samples.pairs()
    bundles = samples.bundles
    return pm.Answers(
        values=[
            (market.players[i], market.named(bundles[row]), x)
            for row, i, x in zip(rows, who, values, strict=True)
        ]
    )


def learning_ways(valuation):
    """Return the ways of asking that are compared for `learn`, as options for `run_rounds`."""

    def as_learn_would(outcome, samples, *more):
        return pm.ask(pm.learn(outcome.market, samples, valuation), samples, *more)

    picking = {
        "learner": lambda market, samples: dictator(market, as_answers(market, samples)),
        "chooser": as_learn_would,
    }
    return {"chosen": {}, "random": {"chooser": "random"}, "chosen, serial dictatorship": picking}


def learn():
    """Compare chosen bundle values with random ones, for `learn`."""

    def start(truth, seed):
        survey = pm.draw_survey(truth.market, 20, "size:5", per_player=True, seed=seed)
        market = truth.market
        answers = [
            (p, goods, truth.value(market.players.index(p), np.isin(market.goods, goods)))
            for p, goods in survey.questions
        ]
        return pm.Respondents(truth), pm.Samples.from_observations(market, answers)

    with_complements(start, learning_ways("monotone"), kind="value")


def buyers():
    """Print how follow-up questions lower the regret on the paper's market with more goods than players."""
    rows = []
    ratings = movielens(data())[1]
    for way in ("chosen", "random"):
        runs = []
        for seed in SEEDS:
            _, samples, truth = pm.simulate("submodular", "size:1", 640, ratings=ratings, seed=seed)
            rounds = pm.run_rounds(
                pm.Respondents(truth), samples, kind="value", valuation="submodular", chooser=way, seed=seed
            )
            runs.append(rounds.with_columns(pl.col("welfare") / pm.optimal_welfare(truth)))
        means = pl.concat(runs).group_by("round").mean().sort("round")
        rows.append([way, *means["regret"], means["welfare"][2], pl.concat(runs)["false_proofs"].sum()])
    picked = []
    for seed in SEEDS:
        market, samples, truth = pm.simulate("submodular", "size:1", 640, ratings=ratings, seed=seed)
        limited = pm.Market(dict(zip(market.players, market.budgets, strict=True)), market.goods, max_goods=2)
        picked.append(
            truth.own_values(dictator(limited, as_answers(market, samples))[0]).sum()
            / pm.optimal_welfare(truth)
        )
    rows.append(["none, serial dictatorship of two goods each", None, None, None, np.mean(picked), None])
    table(["", *(f"regret {when}" for when in COLUMNS), "welfare after 10", "false proofs"], rows)


def spot():
    """Print how often a spot check's bound is below the true loss.

    Each number of questions gives new draws, and so an independent spot check of the same outcome.
    """
    failures = 0
    losses = []
    bounds = []
    for seed in SEEDS:
        people = pm.Respondents(
            pm.students_with_complements(20, 12, copies=6, max_goods=3, seed=seed), 23, 0.5, 28, seed=seed
        )
        outcome = pm.allocate(people.truth.market, people.ratings(), seed)
        audits = [
            pm.check(outcome, people.answers(pm.ask(outcome, kind="spot", questions=each)))
            for each in (2000, *range(1, 41))
        ]
        failures += sum(audit.loss_bound < audits[0].loss for audit in audits[1:])
        losses.append(audits[0].loss)
        bounds += [audit.loss_bound for audit in audits[1:]]
    table(
        ["spot checks", "bound too low", "allowed", "mean true loss", "mean bound"],
        [[len(bounds), f"{failures / len(bounds):.1%}", "5%", np.mean(losses), np.mean(bounds)]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pm.PacMarketWarning)
    parts = {part.__name__: part for part in (rough, complements, learn, buyers, spot)}
    for name in sys.argv[1:] or parts:
        parts[name]()
