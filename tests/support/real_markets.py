"""The real markets and published results, as the tests and the benchmarks both use them."""

import warnings

import numpy as np
import polars as pl

import pacmarket as pm
from pacmarket.io.requests import read_request
from pacmarket.model.answers import Convention
from pacmarket.model.constraints import allowed_goods, market_constraints

CELL = ["market", "valuation", "threshold", "distribution", "samples", "method"]


def movielens(folder):
    return [pm.read_ratings(folder / "movielens" / f"{name}.csv") for name in ("sellers", "buyers")]


def beside_published(summary, folder):
    """The published rows that the summary also has, with our figure less theirs."""
    published = pl.read_csv(folder / "movielens" / "published.csv", infer_schema_length=None)
    return published.join(summary, on=CELL, nulls_equal=True, suffix="_ours").select(
        *CELL,
        welfare=pl.col("welfare_share") - pl.col("welfare") / pl.col("optimal_welfare"),
        loss=pl.col("loss_ours") - pl.col("loss"),
        burnt_goods=pl.col("burnt_goods_ours") - pl.col("burnt_goods"),
    )


def courses(folder, goods="goods.csv", noise=0.0, times=1):
    """The course market, `times` over in students and seats, with every answer off by up to `noise`."""
    folder = folder / "courses"
    one = pm.read_market(folder / "players.csv", folder / goods)
    weights = np.zeros((one.n_players, one.n_goods))
    for player, good, value in pl.read_csv(folder / "truth.csv").rows():
        weights[one.player_names.find(player), one.good_names.find(good)] = value

    budgets = {
        f"{player}-{copy}": b
        for copy in range(times)
        for player, b in zip(one.players, one.budgets, strict=True)
    }
    market = pm.Market(
        budgets,
        one.goods,
        copies=one.copies * times,
        groups=one.groups,
        max_goods=np.tile(one.max_goods, times),
    )
    rng, answers = np.random.default_rng(0), pl.read_csv(folder / "samples.csv").rows()
    observations = [
        (f"{player}-{copy}", bundle, max(value + rng.uniform(-noise, noise), 0.0))
        for copy in range(times)
        for player, bundle, value in answers
    ]
    truth = pm.Truth(market, "additive", np.tile(weights, (times, 1)))
    return market, pm.Samples.from_observations(market, observations), truth


def wpi(folder, year, **rules):
    answers = pm.read_answers(folder / "wpi" / year / "student_preference.csv")
    goods = folder / "wpi" / year / "project_capacity.csv"
    return pm.read_market(goods=goods, answers=answers, max_goods=1, **rules), answers


def course_ratings(folder, goods="goods-scarce.csv", answers="ratings.csv", **rules):
    folder = folder / "courses"
    with warnings.catch_warnings(action="ignore"):
        market = pm.read_market(folder / "players.csv", folder / goods, **rules)
    return market, pm.read_answers(folder / answers, market)


def reviews(folder):
    answers = pm.read_answers(folder / "preflib" / "00039-00000001.cat")
    return pm.read_market(answers=answers, copies=3, min_copies=3, min_goods=4, max_goods=6), answers


def projects(folder):
    folder = folder / "preflib"
    answers, files = (
        pm.read_answers(folder / "00038-00000008.soi"),
        {"goods": "projects", "pools": "supervisors"},
    )
    paths = {kind: folder / f"00038-{name}.csv" for kind, name in files.items()}
    return pm.read_market(answers=answers, min_goods=1, max_goods=1, **paths), answers


def weights_of(outcome):
    return np.array([reading.row(outcome.market.n_goods) for reading in outcome.readings])


def optimum(market, weights, candidates):
    """The greatest total of the weights under the market's rules, among the candidate pairs, by a plain MILP."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    players, goods = np.nonzero(candidates & allowed_goods(market))
    column = np.full(candidates.shape, -1)
    column[players, goods] = np.arange(len(goods))
    rows, low, high = [], [], []
    for one in market_constraints(market):
        assert not one.optional
        for who in one.players[:, None] if one.own else [one.players]:
            columns = column[np.ix_(who, one.goods)]
            entries = np.broadcast_to(one.weights, columns.shape)[columns >= 0]
            if one.is_minimum or entries.clip(0).sum() > one.high:
                rows.append((entries, columns[columns >= 0]))
                low.append(one.low)
                high.append(one.high)
    starts = np.cumsum([0, *(len(row[0]) for row in rows)])
    matrix = sparse.csr_array(
        (*map(np.concatenate, zip(*rows, strict=True)), starts), (len(rows), len(goods))
    )
    limits = LinearConstraint(matrix, np.maximum(low, -1e9), np.minimum(high, 1e9))
    options = {"mip_rel_gap": 0}
    return -milp(
        -weights[players, goods], constraints=limits, integrality=1, bounds=Bounds(0, 1), options=options
    ).fun


def is_pareto_efficient(outcome):
    """For one good each: nobody can gain unless somebody loses."""
    weights, market = weights_of(outcome), outcome.market
    own = (weights * outcome.allocation).sum(axis=1, keepdims=True)
    served = 1000 * (own > 0)
    return optimum(market, weights + served, (weights >= own) & (weights > 0)) <= (own + served).sum() + 1e-6


def files(folder, scale=None, ranks=None, **defaults):
    """A folder with answers.csv, goods.csv and perhaps players.csv."""
    players = folder / "players.csv" if (folder / "players.csv").exists() else None
    convention = Convention("unwanted", scale, ranks)
    with warnings.catch_warnings(action="ignore"):
        return read_request(
            [folder / "answers.csv"],
            players,
            folder / "goods.csv",
            None,
            defaults,
            convention,
            pm.ReadOptions(),
        )[:2]


def job(folder, name, rules=True):
    folder = folder / "jobs" / name
    flags = {"school": {"min_goods": 3, "max_goods": 3}, "electives": {"ranks": False}}.get(
        name, {"scale": "no,ok,yes"}
    )
    return files(folder, **flags, rules=folder / "rules.csv" if rules else None)


def agh(folder):
    answers = pm.read_answers(folder / "preflib" / "00009-00000001.soc")
    return pm.read_market(answers=answers, copies=18, max_goods=1), answers
