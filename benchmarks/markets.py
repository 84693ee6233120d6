"""Synthetic markets of any size for `allocate`."""

import numpy as np

import pacmarket as pm


def university(students, sections, load=5, rated=30, seed=0):
    """Ratings of 1 to 7 that follow each section's popularity, 25 time slots, and 1.1 seats for each one wanted."""
    rng, names = np.random.default_rng(seed), [f"c{at}" for at in range(sections)]
    popularity, answers = rng.lognormal(0, 0.8, sections), {}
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
