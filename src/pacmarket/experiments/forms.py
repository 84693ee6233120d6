"""A synthetic export of an online form, with the untidiness that real ones have."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pacmarket.util.seeds import rng_for

_WORKSHOPS = {"Pottery": 5, "Drumming": 6, "Fencing": 4, "Baking": 5, "Robotics": 4, "Choir": 8}
# Each workshop's mean rating. They differ, so that some are oversubscribed.
_APPEAL = np.array([3.6, 2.6, 3.0, 3.8, 3.2, 1.8])
_PUPILS = (
    "Ada Ben Chloé Dev Elif Femi Gus Hana Ivo Jun Kai Lena Mo Nia Omar Pia Quinn Rui Sam Tove "
    "Uma Vik Wen Xia Yara Zoë"
)


def workshop_tables(seed: int) -> dict[str, list[Sequence[Any]]]:
    """The form's answers, in which the first pupil answers twice, and the workshops' places."""
    rng = rng_for(seed, "form")
    pupils = _PUPILS.split()
    answers: list[Sequence[Any]] = [
        ("Timestamp", "Your name", *(f"Rate the workshops [{name}]" for name in _WORKSHOPS))
    ]
    for at, pupil in enumerate([*pupils, pupils[0]]):
        ratings = np.clip(np.round(rng.normal(_APPEAL, 1.3)), 0, 5).astype(int).tolist()
        answers.append(
            (
                f"2026-09-{1 + at // 6:02} {9 + at % 6:02}:{rng.integers(60):02}:00",
                pupil,
                *(rating or None for rating in ratings),
            )
        )
    return {"form.csv": answers, "workshops.csv": [("Workshop", "Places"), *_WORKSHOPS.items()]}
