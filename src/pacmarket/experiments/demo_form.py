"""The input of `pacmarket demo`: a synthetic export of an online form, in which pupils rate workshops.

It is as untidy as a real export. It has a column of times, long headers, blank cells, and a pupil who answers twice.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pacmarket.util.seeds import rng_for

_PLACES = {"Pottery": 5, "Drumming": 6, "Fencing": 4, "Baking": 5, "Robotics": 4, "Choir": 8}
# Each workshop's mean rating. They differ, so that some workshops are oversubscribed.
_MEAN_RATINGS = np.array([3.6, 2.6, 3.0, 3.8, 3.2, 1.8])
# Wide enough for pupils to disagree about which workshop is best.
_RATING_DEVIATION = 1.3
_BEST_RATING = 5
# The answers come in at one an hour from 9 o'clock, this many on each day.
_ANSWERS_PER_DAY = 6
_PUPILS = (
    "Ada Ben Chloé Dev Elif Femi Gus Hana Ivo Jun Kai Lena Mo Nia Omar Pia Quinn Rui Sam Tove "
    "Uma Vik Wen Xia Yara Zoë"
)


def workshop_tables(seed: int) -> dict[str, list[Sequence[Any]]]:
    """Return the rows of two tables by file name: the form's answers, and the workshops with their places."""
    rng = rng_for(seed, "form")
    pupils = _PUPILS.split()
    header = ("Timestamp", "Your name", *(f"Rate the workshops [{workshop}]" for workshop in _PLACES))
    form_rows: list[Sequence[Any]] = [header]
    for number, pupil in enumerate([*pupils, pupils[0]]):
        ratings = np.clip(np.round(rng.normal(_MEAN_RATINGS, _RATING_DEVIATION)), 0, _BEST_RATING)
        # A rating of 0 is left blank.
        cells = [rating or None for rating in ratings.astype(int).tolist()]
        day, hour = divmod(number, _ANSWERS_PER_DAY)
        timestamp = f"2026-09-{1 + day:02} {9 + hour:02}:{rng.integers(60):02}:00"
        form_rows.append((timestamp, pupil, *cells))
    return {"form.csv": form_rows, "workshops.csv": [("Workshop", "Places"), *_PLACES.items()]}
