"""Checking the arguments of `learn` and `single_minded_equilibrium`, and turning them into arrays.

Whatever cannot be used raises `InputError`, with a message that names the argument and says what to do instead.
"""

import warnings
from typing import Any

import numpy as np

from pacmarket.learning.learner import Learner, richest_first
from pacmarket.learning.methods import LEARNERS, METHODS, learner_for
from pacmarket.model.arguments import entry_per_name
from pacmarket.model.market import Market
from pacmarket.model.sample_hashes import split_holdout
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError, PacMarketWarning
from pacmarket.util.names import count_with_noun, quoted, require_choice
from pacmarket.util.numbers import require_fraction, require_non_negative
from pacmarket.valuations.class_registry import CLASSES

_USE_CERTIFIED = "Use the method 'certified', which covers every market."


def drop_unlearnable_columns(market: Market) -> Market:
    """Return the market without the rules, read from extra columns of its files, that only `allocate` can keep.

    It warns of what is dropped. Call it straight from a public function, so that the warning points at the user's code.
    """
    for message in market.provenance.not_kept:
        warnings.warn(message, PacMarketWarning, stacklevel=3)
    return market.provenance.learnable_market or market


def choose_learner(method: str, valuation: str, market: Market, samples: Samples, noise: float) -> Learner:
    """Return the learner for this method and class, provided that it can handle the market and the samples."""
    require_choice("valuation", valuation, CLASSES)
    require_choice("method", method, METHODS)
    if market.beyond_learning:
        raise InputError(
            f"market: `learn` cannot honour {', '.join(market.beyond_learning)}. Use `pacmarket allocate`, which does."
        )
    learner = learner_for(method, valuation)
    if learner is None:
        covered = ", ".join(str(class_name) for method_name, class_name in LEARNERS if method_name == method)
        raise InputError(f"method: '{method}' covers {covered} values, not {valuation}. {_USE_CERTIFIED}")

    beyond_paper = list(market.extensions)
    if not samples.complete:
        beyond_paper.append("missing values")
    if noise > 0:
        beyond_paper.append("noise")
    if learner.paper_markets_only and beyond_paper:
        raise InputError(
            f"method: '{method}' is the paper's, and does not cover {', '.join(beyond_paper)}. {_USE_CERTIFIED}"
        )
    return learner


def require_market_for_algorithm_3(market: Market) -> None:
    """Refuse a market that has what the paper's markets lack, such as several copies of a good."""
    if market.extensions:
        raise InputError(
            f"market: Algorithm 3 does not cover {', '.join(market.extensions)}. {_USE_CERTIFIED}"
        )


def require_separate_budgets(market: Market, budgets: Floats) -> None:
    """Refuse budgets that differ only by rounding.

    The paper's algorithms price a bundle at one player's budget in order to keep it from the next player.
    """
    order = np.array(richest_first(budgets))
    richer = order[:-1]
    poorer = order[1:]
    too_close = np.flatnonzero(budgets[richer] <= budgets[poorer] * (1 + tolerance.BUDGET_GAP))
    if len(too_close):
        first = quoted(market.players[richer[too_close[0]]])
        second = quoted(market.players[poorer[too_close[0]]])
        raise InputError(
            f"budgets: those of {first} and {second} differ only by rounding, so no price can tell them apart. "
            "Make them equal, so that the lottery decides, or use the method 'certified'."
        )


def read_top_value_floors(market: Market, top_value_floor: object) -> Floats:
    """Return each player's floor, from one number, a sequence or a dict. A player without one gets 0."""
    floors = np.zeros(market.n_players)
    for i, floor in enumerate(entry_per_name(top_value_floor, market.player_names, "top_value_floor")):
        if floor is not None:
            floors[i] = require_non_negative(floor, f"top_value_floor of {quoted(market.players[i])}")
    return floors


def read_desired_sets(market: Market, desired: Any) -> Bools:
    """Return the desired sets with shape (players, goods). Each was given as names of goods, or as a row of marks."""
    desired_sets = np.zeros((market.n_players, market.n_goods), bool)
    for i, goods in enumerate(entry_per_name(desired, market.player_names, "desired")):
        place = f"desired set of {quoted(market.players[i])}"
        as_array = np.asarray(goods)
        if as_array.dtype == np.bool_ and as_array.shape == (market.n_goods,):
            desired_sets[i] = as_array
        else:
            desired_sets[i, market.positions(goods, place)] = True
        if not desired_sets[i].any():
            raise InputError(f"{place}: it is empty. Name at least one good, or leave the player out.")
    return desired_sets


def hold_out_samples(
    market: Market, samples: Samples, holdout: float | None, seed: int
) -> tuple[Samples, Samples | None]:
    """Return the samples to learn from, and those that are held out, or None if `holdout` is None or 0.

    `holdout` is a share of the independent draws. Answers that belong to one draw stay together.
    """
    if holdout is None or (isinstance(holdout, int | float) and holdout == 0):
        return samples, None
    if samples.chosen is not None:
        raise InputError(
            "holdout: chosen questions give away the answers that led to them, so none of those can be held out. "
            "Leave out --holdout, and check the outcome on a fresh survey."
        )
    n_draws = int(samples.draws.max(initial=-1)) + 1
    n_held_out = round(require_fraction(holdout, "holdout") * n_draws)
    if n_draws > 0 and n_held_out == n_draws:
        raise InputError(
            f"holdout: {holdout:g} of {count_with_noun(n_draws, 'draw')} leaves none to learn from. "
            "Give a smaller share."
        )
    return split_holdout(market, samples, n_held_out, seed)
