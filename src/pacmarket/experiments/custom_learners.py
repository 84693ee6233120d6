"""Calling a learner that a user wrote, so that an experiment can compare it with the built-in methods.

A *learner* is any callable that takes a market and samples, and returns an `Outcome` or a pair of an allocation and
prices.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util.errors import InputError


def call_learner(
    learner: Callable[..., Any], market: Market, samples: Samples, valuation: str, seed: int
) -> Outcome:
    """Return a learner's outcome. It is given `valuation` and `seed` only if it takes keywords of those names."""
    keywords = {"valuation": valuation, "seed": seed}
    parameters = inspect.signature(learner).parameters
    takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not takes_any_keyword:
        keywords = {name: value for name, value in keywords.items() if name in parameters}
    return outcome_from_result(learner(market, samples, **keywords), market, seed)


def outcome_from_result(result: Any, market: Market, seed: int) -> Outcome:
    """Return what a learner returned as an `Outcome`.

    A bare allocation with prices proves no values. Its budgets are those of the lottery with this seed, which sets
    equal budgets slightly apart.

    Raises:
        InputError: The result is neither an outcome nor an allocation and prices that fit the market.
    """
    if isinstance(result, Outcome):
        return result
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise InputError(
            f"it returned a {type(result).__name__}. Return an Outcome, or (allocation, prices)."
        )
    allocation, prices = result
    proven_values = np.zeros(market.n_players)
    return Outcome(market, allocation, prices, proven_values, draw_budgets(market, seed))
