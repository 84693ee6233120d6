"""Empty copies are handed out as gifts."""

import numpy as np

import pacmarket as pm
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.gifts import hand_out
from pacmarket.model.aims import Aim
from pacmarket.model.reading import Reading


def gifts_for(market, ratings, held):
    """Return the (players, goods) table of what is handed out, when each of the three goods costs 2."""
    readings = [Reading("ratings", values, {}, frozenset()) for values in ratings]
    problem = Problem.from_readings(market, readings, np.array([3, 2]), Aim())
    _, gifts = hand_out(problem, np.array(held, bool), np.full((1, 3), 2), sparing=True)
    return gifts.tolist()


def test_an_empty_copy_goes_to_the_player_who_wants_it():
    market = pm.Market([3, 2], 3, max_goods=2)
    gifts = gifts_for(market, ratings=[{0: 5}, {1: 5, 2: 1}], held=[[1, 0, 0], [0, 1, 0]])
    assert gifts == [[0, 0, 0], [0, 0, 1]]


def test_two_short_courses_together_replace_a_long_one_that_beats_each():
    market = pm.Market([3, 2], 3, credits=[2, 1, 1], max_credits=2)
    gifts = gifts_for(market, ratings=[{0: 3, 1: 2, 2: 2}, {}], held=[[1, 0, 0], [0, 0, 0]])
    assert gifts == [[0, 1, 1], [0, 0, 0]]
