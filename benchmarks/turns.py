"""Taking turns on the same readings as `allocate` used: a serial dictatorship and a snake draft."""

import numpy as np

from pacmarket.audit.rulebook import Rulebook


def serial_dictatorship(outcome, order):
    """Each player in turn takes their best bundle of what is left."""
    market = outcome.market
    book = Rulebook(outcome.market)
    held = np.zeros_like(outcome.allocation)
    left = market.copies.copy()
    free = np.zeros(market.n_goods, np.int64)
    for i in order:
        chooser = book.chooser(i, outcome.readings[i])
        goods = list(chooser._replace(allowed=chooser.allowed & (left > 0)).better(0.0, free, 0).goods or ())
        held[i, goods] = True
        left[goods] -= 1
    return held


def snake_draft(outcome, rng):
    """One good at a time, richest first and then back. A player breaks their ties at random."""
    market = outcome.market
    clash = Rulebook(outcome.market).clash
    worth = np.array([reading.row(market.n_goods) for reading in outcome.readings])
    worth *= 1 + 1e-9 * rng.random(worth.shape)
    held = np.zeros_like(outcome.allocation)
    left = market.copies.copy()
    order = np.argsort(-outcome.budgets)
    for turn in range(market.max_goods.max()):
        for i in order[:: -1 if turn % 2 else 1]:
            gains = worth[i] * (left > 0) * ~(held[i] | clash[held[i]].any(axis=0))
            if turn < market.max_goods[i] and gains.max() > 0:
                held[i, gains.argmax()] = True
                left[gains.argmax()] -= 1
    return held
