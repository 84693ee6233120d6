"""Estimating unit-demand values, for which a sample reveals one good's value and only caps the others.

A good that is likely to have given a sample its value is estimated near its cap. The others are estimated
from a pattern that all the players share.
"""

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints
from pacmarket.valuations.unit_demand import UnitDemand

# Rounds of expectation-maximisation, after which the means have settled.
_ROUNDS = 40
# Of the largest singular value that pure noise has; filled-in values are smoother than real ones.
_TASTE_EDGE = 0.75


def estimate_unit_demand(
    parts: list[UnitDemand], shape: tuple[int, int], scale: float
) -> tuple[Floats, Floats]:
    """(players, goods): each good's expected value, and what it may be worth at best.

    A good either carries the value of its cheapest sample or lies below it. Below, it follows a normal
    distribution, cut off at that value, whose mean is fitted to all the players by expectation-maximisation.
    """
    from scipy.special import log_ndtr

    ceilings = np.full(shape, np.inf)
    floors = np.zeros(shape)
    votes = np.zeros(shape)
    top = np.zeros((shape[0], 1))
    for part in parts:
        panel = part.panel
        players = part.panel.players
        ceilings[players] = part.ceilings.T
        floors[players] = part.good_floors().T
        top[players, 0] = panel.largest
        votes[players] = np.transpose(sum(panel.scan(_votes, panel.high, part.good_ceilings() + part.noise)))
    seen = np.isfinite(ceilings)
    answered = seen.any(axis=1, keepdims=True)
    top = tolerance.round_to_bits(
        np.where(answered, top, top[answered].mean() if answered.any() else scale) / scale
    )
    unit = np.where(top > 0, top, 1.0)
    caps = tolerance.round_to_bits(np.where(seen, ceilings / scale, 1.2 * unit) / unit)
    noise = float(tolerance.round_to_bits(np.array(parts[0].noise / scale))) / unit
    levels = _levels(np.where(seen, caps, -1.0))

    mean = np.full(shape, 0.7)
    spread = 0.2
    for _ in range(_ROUNDS):
        z = (caps - mean) / spread
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        odds = votes**3 * (hazard + 1e-9)
        chance = np.where(
            floors > 0, 1.0, odds / (np.bincount(levels.ravel(), odds.ravel())[levels] + 1e-300)
        )
        below = np.maximum(mean - spread * hazard, 0.0)
        expected = chance * caps + (1 - chance) * np.minimum(below, caps)
        doubt = (1 - chance) * (
            spread**2 * np.clip(1 - z * hazard - hazard**2, 0, 1) + chance * (caps - below) ** 2
        )
        mean = _shared_pattern(expected, spread)
        spread = max(float(np.sqrt(((expected - mean) ** 2 + doubt).mean())), 0.02)
    return expected * top, np.minimum(expected + 3 * np.sqrt(doubt), caps + noise) * top


def _shared_pattern(values: Floats, spread: float) -> Floats:
    """A level per good and per player, and whatever tastes stand out from noise of this spread."""
    n, k = values.shape
    levels = values.mean() + (values - values.mean()).sum(axis=0) / (n + 1)
    levels = levels + (values - levels).sum(axis=1, keepdims=True) / (k + 2)
    rest = values - levels
    strengths, tastes = np.linalg.eigh(rest.T @ rest if k <= n else rest @ rest.T)
    noise = _TASTE_EDGE * spread * (np.sqrt(n) + np.sqrt(k))
    kept = np.maximum(1 - noise / np.sqrt(np.maximum(strengths, 1e-30)), 0.0)
    smoother = (tastes * kept) @ tastes.T
    return np.asarray(levels + (rest @ smoother if k <= n else smoother @ rest))


def _levels(caps: Floats) -> Ints:
    """A number per (player, good), equal where one player's goods have the same ceiling."""
    order = np.argsort(caps, axis=1, kind="stable")
    new = np.diff(np.take_along_axis(caps, order, axis=1), axis=1, prepend=-np.inf) > 0
    levels = np.empty(caps.shape, np.int64)
    np.put_along_axis(levels, order, np.cumsum(new).reshape(caps.shape), axis=1)
    return levels


@kernel
def _votes(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    """Each sample shares one vote among the goods that may carry its value."""
    votes = np.zeros(ceilings.shape)
    share = np.empty(values.shape[1])
    for s in range(len(start) - 1):
        row = values[s]
        share[:] = 0.0
        for at in range(start[s], start[s + 1]):
            ceiling = ceilings[goods[at]]
            for i in range(len(row)):
                share[i] += ceiling[i] >= row[i]
        for i in range(len(row)):
            share[i] = 1 / max(share[i], 1.0)
        for at in range(start[s], start[s + 1]):
            ceiling = ceilings[goods[at]]
            vote = votes[goods[at]]
            for i in range(len(row)):
                # A product and not a branch, so that the loop is vectorised.
                vote[i] += share[i] * (ceiling[i] >= row[i])
    return votes
