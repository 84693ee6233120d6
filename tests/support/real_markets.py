"""The real markets and published results, as the tests and the benchmarks both use them.

The argument `folder` is the one that PACMARKET_DATA names. Unless it says otherwise, a function that is named after
a market returns that market and its answers, which are the first two arguments of `allocate`.
"""

import warnings

import numpy as np
import polars as pl
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import pacmarket as pm
from pacmarket.io.requests import read_request
from pacmarket.model.answers import Convention
from pacmarket.model.constraints import allowed_goods, market_constraints

# The columns that identify one setting of an experiment.
CELL = ["market", "valuation", "threshold", "distribution", "samples", "method"]


def movielens(folder):
    """Return the ratings of the paper's two markets: the sellers' and the buyers'."""
    return [pm.read_ratings(folder / "movielens" / f"{name}.csv") for name in ("sellers", "buyers")]


def beside_published(summary, folder):
    """Return the published rows that a sweep's summary also has, with our figure less theirs."""
    published = pl.read_csv(folder / "movielens" / "published.csv", infer_schema_length=None)
    return published.join(summary, on=CELL, nulls_equal=True, suffix="_ours").select(
        *CELL,
        welfare=pl.col("welfare_share") - pl.col("welfare") / pl.col("optimal_welfare"),
        loss=pl.col("loss_ours") - pl.col("loss"),
        burnt_goods=pl.col("burnt_goods_ours") - pl.col("burnt_goods"),
    )


def roster_instance(folder, number):
    """Return an instance of the shift scheduling benchmark."""
    files = folder / "rosters" / str(number)
    market = pm.read_market(files / "players.csv", files / "goods.csv", rules=files / "rules.csv")
    return market, pm.read_answers(files / "answers.csv", market, ranks=False)


def courses(folder, goods="goods.csv", noise=0.0, times=1):
    """Return the course market, its samples and its true values.

    Args:
        folder: The folder with the real markets.
        goods: The name of the file of goods.
        noise: Every answer is off by up to this much.
        times: The market has this many of each student and of each seat.
    """
    folder = folder / "courses"
    original = pm.read_market(folder / "players.csv", folder / goods)
    weights = np.zeros((original.n_players, original.n_goods))
    for player, good, value in pl.read_csv(folder / "truth.csv").rows():
        weights[original.player_names.find(player), original.good_names.find(good)] = value

    budgets = {
        f"{player}-{clone}": budget
        for clone in range(times)
        for player, budget in zip(original.players, original.budgets, strict=True)
    }
    market = pm.Market(
        budgets,
        original.goods,
        copies=original.copies * times,
        groups=original.groups,
        max_goods=np.tile(original.max_goods, times),
    )
    rng = np.random.default_rng(0)
    answers = pl.read_csv(folder / "samples.csv").rows()
    observations = [
        (f"{player}-{clone}", bundle, max(value + rng.uniform(-noise, noise), 0.0))
        for clone in range(times)
        for player, bundle, value in answers
    ]
    truth = pm.Truth(market, "additive", np.tile(weights, (times, 1)))
    return market, pm.Samples.from_observations(market, observations), truth


def course_ratings(folder, goods="goods-scarce.csv", answers="ratings.csv", **rules):
    """Students who rate courses, and take several each."""
    folder = folder / "courses"
    with warnings.catch_warnings(action="ignore"):
        market = pm.read_market(folder / "players.csv", folder / goods, **rules)
    return market, pm.read_answers(folder / answers, market)


def wpi(folder, year, **rules):
    """Students who rate project centres, and go to one each."""
    answers = pm.read_answers(folder / "wpi" / year / "student_preference.csv")
    goods = folder / "wpi" / year / "project_capacity.csv"
    return pm.read_market(goods=goods, answers=answers, max_goods=1, **rules), answers


def reviews(folder):
    """Reviewers who bid on papers. Each paper needs three, and each reviewer takes four to six."""
    answers = pm.read_answers(folder / "preflib" / "00039-00000001.cat")
    return pm.read_market(answers=answers, copies=3, min_copies=3, min_goods=4, max_goods=6), answers


def midl(folder, min_load):
    """Papers, as the players, that each need three reviewers. A reviewer takes up to four."""
    options = pm.ReadOptions(column=["paper=player"])
    answers = pm.read_answers(folder / "midl" / "scores.csv", options=options, ranks=False)
    return pm.read_market(answers=answers, min_goods=3, max_goods=3, copies=4, min_copies=min_load), answers


def projects(folder):
    """Students who rank projects, and need one each. Each supervisor has a limit."""
    folder = folder / "preflib"
    answers = pm.read_answers(folder / "00038-00000008.soi")
    market = pm.read_market(
        goods=folder / "00038-projects.csv",
        pools=folder / "00038-supervisors.csv",
        answers=answers,
        min_goods=1,
        max_goods=1,
    )
    return market, answers


def agh(folder):
    """Students who rank all the courses, and take one each."""
    answers = pm.read_answers(folder / "preflib" / "00009-00000001.soc")
    return pm.read_market(answers=answers, copies=18, max_goods=1), answers


def job(folder, name, rules=True):
    """One of the organisers' jobs, such as "school", "ward" or "electives", with or without its rules file."""
    folder = folder / "jobs" / name
    if name == "school":
        options = {"min_goods": 3, "max_goods": 3}
    elif name == "electives":
        options = {"ranks": False}
    else:
        options = {"scale": "no,ok,yes"}
    return files(folder, **options, rules=folder / "rules.csv" if rules else None)


def files(folder, scale=None, ranks=None, **defaults):
    """Read any folder with answers.csv, goods.csv and perhaps players.csv, as the command would."""
    players = folder / "players.csv" if (folder / "players.csv").exists() else None
    convention = Convention("unwanted", scale, ranks)
    with warnings.catch_warnings(action="ignore"):
        request = read_request(
            [folder / "answers.csv"],
            players,
            folder / "goods.csv",
            None,
            defaults,
            convention,
            pm.ReadOptions(),
        )
    return request[:2]


def weights_of(outcome):
    """Return each player's value for each good, as `allocate` read their answers."""
    return np.array([reading.row(outcome.market.n_goods) for reading in outcome.readings])


def optimum(market, weights, candidates):
    """Return the greatest total weight under the market's rules, by a plain integer program.

    Args:
        market: The market. It must have no optional goods.
        weights: The (players, goods) table of what each pair is worth.
        candidates: Marks the pairs that may be used.
    """
    players, goods = np.nonzero(candidates & allowed_goods(market))
    n_columns = len(goods)
    column_of_pair = np.full(candidates.shape, -1)
    column_of_pair[players, goods] = np.arange(n_columns)

    row_entries = []
    row_columns = []
    low = []
    high = []
    for constraint in market_constraints(market):
        assert not constraint.optional
        # An own constraint has a row for each of its players, and a shared one has one row for them all.
        groups = constraint.players[:, None] if constraint.own else [constraint.players]
        for group in groups:
            columns = column_of_pair[np.ix_(group, constraint.goods)]
            entries = np.broadcast_to(constraint.weights, columns.shape)[columns >= 0]
            can_bind = constraint.is_minimum or entries.clip(0).sum() > constraint.high
            if can_bind:
                row_entries.append(entries)
                row_columns.append(columns[columns >= 0])
                low.append(constraint.low)
                high.append(constraint.high)

    row_starts = np.cumsum([0, *map(len, row_entries)])
    matrix = sparse.csr_array(
        (np.concatenate(row_entries), np.concatenate(row_columns), row_starts), (len(low), n_columns)
    )
    result = milp(
        -weights[players, goods],
        constraints=LinearConstraint(matrix, np.maximum(low, -1e9), np.minimum(high, 1e9)),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return -result.fun


def is_pareto_efficient(outcome):
    """Return whether nobody can gain unless somebody loses, in a market with one good each."""
    weights = weights_of(outcome)
    values = (weights * outcome.allocation).sum(axis=1, keepdims=True)
    no_worse = (weights >= values) & (weights > 0)
    # The bonus is so large that the optimum takes nobody's good away without giving them another.
    bonus = 1000 * (values > 0)
    return optimum(outcome.market, weights + bonus, no_worse) <= (values + bonus).sum() + 1e-6
