"""Random numbers that depend only on labels, such as the user's seed and a player's name.

With one shared generator, a draw would depend on how many draws came before it. Results would then change with the
order of a file, or with how the work is divided among processes.
"""

import hashlib

import numpy as np

# Seven bytes fit a signed 64-bit integer, so a seed can be stored in any table.
_SEED_BYTES = 7


def seed_for(*labels: object) -> int:
    """Return a seed that depends on the text of these labels, and on nothing else."""
    text = "\n".join(map(str, labels))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:_SEED_BYTES])


def rng_for(*labels: object) -> np.random.Generator:
    """Return a random generator that is seeded by `seed_for`."""
    return np.random.default_rng(seed_for(*labels))
