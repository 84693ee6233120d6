"""A tiny market of workshops, and helpers for the tests that read tables of answers about it."""

import warnings
from pathlib import Path

import pytest

import pacmarket as pm

MARKET = pm.Market({"Ann": 2, "Bo": 1}, ["Clay", "Drums", "Film"])
# The same wishes as ratings, as ranks, and as ticks.
RATED = {"Ann": {"Clay": 5, "Drums": 2}, "Bo": {"Drums": 4, "Film": 3}}
RANKED = {"Ann": {"Clay": 1, "Drums": 2}, "Bo": {"Drums": 1, "Film": 2}}
TICKED = {"Ann": {"Clay": 1, "Drums": 1}, "Bo": {"Drums": 1, "Film": 1}}

# The reader knows the names only if it is given the market, so many tests run both ways.
with_and_without_market = pytest.mark.parametrize("market", [None, MARKET], ids=["alone", "with the market"])


def read_text(text, market=None, name="answers.csv", **options):
    """Write the text to a file in the working folder, and read it as answers. Warnings are ignored."""
    Path(name).write_text(text, "utf-8")
    with warnings.catch_warnings(action="ignore"):
        return pm.read_answers(name, market, **options)


def by_player(answers, field="ratings"):
    """Return one field of every player's response: "ratings", "ranks" or "never"."""
    return {player: getattr(response, field) for player, response in answers.responses.items()}
