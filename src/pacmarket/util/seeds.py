"""Random numbers that depend on names, and not on the order of the work."""

import hashlib

import numpy as np


def seed_for(*labels: object) -> int:
    """A seed that depends on these labels and on nothing else, such as the order of the work."""
    return int.from_bytes(hashlib.sha256("\n".join(map(str, labels)).encode()).digest()[:7])


def rng_for(*labels: object) -> np.random.Generator:
    """A random generator that depends on these labels alone."""
    return np.random.default_rng(seed_for(*labels))
