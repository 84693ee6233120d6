"""Synthetic markets of any size for `allocate`."""

import numpy as np

import pacmarket as pm


def university(students, sections, load=5, rated=30, seed=0):
    """Ratings of 1 to 7 that follow each section's popularity, 25 time slots, and 1.1 seats for each one wanted."""
    rng = np.random.default_rng(seed)
    names = [f"c{index}" for index in range(sections)]
    popularity = rng.lognormal(0, 0.8, sections)
    answers = {}
    for student in range(students):
        listed = np.argsort(rng.exponential(size=sections) / popularity)[:rated]
        ratings = np.clip(np.round(4 + np.log(popularity[listed]) + rng.normal(0, 1.5, len(listed))), 1, 7)
        answers[f"s{student}"] = {
            names[good]: rating for good, rating in zip(listed, ratings.tolist(), strict=True)
        }
    copies = np.maximum(np.round(rng.dirichlet(np.full(sections, 8.0)) * students * load * 1.1), 1)
    slots = rng.integers(25, size=sections)
    groups = [[names[good] for good in np.flatnonzero(slots == slot)] for slot in range(25)]
    return pm.Market(
        dict.fromkeys(answers, 100), names, copies=copies, groups=groups, max_goods=load
    ), pm.Answers(answers)


def ward(nurses=20, days=28, slack=0.06, seed=0):
    """Day and night shifts to cover, where nearly everybody would rather not work nights or weekends."""
    rng = np.random.default_rng(seed)
    loads = [7 if index % 4 == 0 else 12 for index in range(nurses)]
    loads = [round(load * days / 28) for load in loads]
    shifts = [(day, kind) for day in range(days) for kind in ("day", "night")]
    names = [f"{day + 1:02} {kind}" for day, kind in shifts]
    shares = np.array([5 if kind == "day" else 3 for _, kind in shifts], float)
    total = round(sum(loads) + nurses * (1 - slack) * 0.6)
    needed = np.diff(np.round(np.append(0, np.cumsum(shares)) / shares.sum() * total)).astype(int)
    answers = {}
    for nurse in range(nurses):
        likes = "night" if rng.random() < 0.2 else "day"
        away = rng.integers(3 * days)
        keen = [(kind == likes) * 1.5 - (day % 7 > 4) + rng.normal() for day, kind in shifts]
        answers[f"n{nurse}"] = {
            name: "never" if away <= day < away + 5 else int(x > 0.9) + int(x > 1.6)
            for name, (day, _), x in zip(names, shifts, keen, strict=True)
        }
    market = pm.Market(
        dict.fromkeys(answers, 10000),
        names,
        copies=needed,
        min_copies=needed,
        min_goods=loads,
        max_goods=[load + 1 for load in loads],
        days=[str(np.datetime64("2027-03-01") + day) for day, _ in shifts],
        time=["07:00-19:30" if kind == "day" else "19:00-07:30" for _, kind in shifts],
    )
    return market, pm.Answers(answers)


def ward_with_rules(seed):
    """Return four weeks of a ward with 20 nurses, and its answers. Some seeds give a ward whose rules cannot hold.

    Every shift needs a senior. Nobody works four nights running, or more than four weekend shifts. Each nurse is away
    for four days, and wants about four in ten of the other shifts.
    """
    rng = np.random.default_rng(seed)
    shifts = [(day, kind) for day in range(28) for kind in ("day", "night")]
    names = [f"{day + 1:02} {kind}" for day, kind in shifts]
    needed = [5 if kind == "day" else 3 for _, kind in shifts]
    loads = [7 if nurse % 4 == 0 else 12 for nurse in range(20)]
    answers = {}
    for nurse in range(20):
        favourite_kind = "night" if rng.random() < 0.25 else "day"
        first_day_away = rng.integers(25)
        ratings = {}
        for name, (day, kind) in zip(names, shifts, strict=True):
            keenness = 1.5 * (kind == favourite_kind) - (day % 7 > 4) + rng.normal()
            is_away = first_day_away <= day < first_day_away + 4
            ratings[name] = "never" if is_away else int(keenness > 0.65) + int(keenness > 1.25)
        answers[f"n{nurse}"] = ratings
    market = pm.Market(
        dict.fromkeys(answers, 10000),
        names,
        copies=needed,
        min_copies=needed,
        min_goods=loads,
        max_goods=[load + 1 for load in loads],
        cohort=["senior"] * 7 + ["staff"] * 13,
        days=[str(np.datetime64("2027-03-01") + day) for day, _ in shifts],
        time=["07:00-19:30" if kind == "day" else "19:00-07:30" for _, kind in shifts],
        tags=[[kind, "weekend" if day % 7 > 4 else "weekday"] for day, kind in shifts],
        rules=[
            {"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1},
            {
                "rule": "At most three nights running",
                "goods": "night",
                "per": "player",
                "max": 3,
                "within_days": 4,
            },
            {"rule": "At most four weekend shifts", "goods": "weekend", "per": "player", "max": 4},
        ],
    )
    return market, pm.Answers(answers)


def conference(reviewers, papers, dense=False, seed=0):
    """Three reviews a paper and loads of 4 to 8, from bids of yes and maybe or from dense scores of affinity."""
    rng = np.random.default_rng(seed)
    names = [f"paper{index}" for index in range(papers)]
    topics = rng.dirichlet(np.full(12, 0.3), papers)
    appeal = rng.lognormal(0, 0.7, papers)
    answers = {}
    for reviewer in range(reviewers):
        affinity = topics @ rng.dirichlet(np.full(12, 0.3))
        if dense:
            answers[f"r{reviewer}"] = dict(zip(names, np.round(affinity + 0.01, 3).tolist(), strict=True))
            continue
        bids = np.argsort(rng.exponential(size=papers) / (affinity * appeal + 1e-9))[: rng.integers(6, 25)]
        answers[f"r{reviewer}"] = {
            names[paper]: 1 + (index < len(bids) / 2) for index, paper in enumerate(bids)
        }
    market = pm.Market(dict.fromkeys(answers, 10000), names, copies=3, min_copies=3, min_goods=4, max_goods=8)
    return market, pm.Answers(answers)
