"""Probability distributions over bundles, from which surveys and simulations draw their samples.

A distribution is written as a short text:

- `size:5` is uniform over the bundles of 5 goods. With `size:1-10`, the size is first drawn uniformly.
- `skewed:5` is like `size:5`, but the j-th good is picked with weight 1/j, so that early goods are common.
- `product:0.5` puts each good in the bundle independently, with that probability.

A bundle of a given size is drawn by giving each good a random key, and taking the goods with the smallest keys. With
exponential keys that are divided by the goods' weights, this is weighted sampling without replacement (Efraimidis
and Spirakis, 2006).
"""

import re
from dataclasses import dataclass

import numpy as np

from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

_SIZED_PATTERN = re.compile(r"(size|skewed):(\d{1,9})(?:-(\d{1,9}))?")
_PRODUCT_PATTERN = re.compile(r"product:(\d*\.?\d+)")
# Bundles are drawn this many at a time, which bounds the memory that their random keys take.
_BLOCK_SIZE = 4096


@dataclass(frozen=True)
class Distribution:
    """A distribution over bundles. `str` gives its text.

    Attributes:
        kind: "size", "skewed" or "product".
        min_size: The fewest goods in a bundle. It is 0 for "product", which has no use for it.
        max_size: The most goods in a bundle. It too is 0 for "product".
        probability: For "product", the chance of each good.
    """

    kind: str
    min_size: int = 0
    max_size: int = 0
    probability: float = 0.0

    @staticmethod
    def parse(text: str) -> "Distribution":
        """Return the distribution that a text such as `size:1-3` describes, or raise `InputError`."""
        normalised = str(text).strip().lower().replace(" ", "")
        if match := _SIZED_PATTERN.fullmatch(normalised):
            min_size = int(match[2])
            max_size = int(match[3] or match[2])
            if 1 <= min_size <= max_size:
                return Distribution(match[1], min_size, max_size)
        if match := _PRODUCT_PATTERN.fullmatch(normalised):
            probability = float(match[1])
            if 0 < probability <= 1:
                return Distribution("product", probability=probability)
        raise InputError(
            f"distribution: {quoted(text)} cannot be used. Write size:5, size:1-10 or skewed:5 with sizes "
            "of 1 or more, or product:0.5 with a probability above 0 and at most 1."
        )

    def __str__(self) -> str:
        if self.kind == "product":
            return f"product:{np.format_float_positional(self.probability, trim='-')}"
        if self.max_size > self.min_size:
            return f"{self.kind}:{self.min_size}-{self.max_size}"
        return f"{self.kind}:{self.min_size}"

    def require_enough_goods(self, num_goods: int) -> None:
        """Raise `InputError` if a bundle could have more goods than the market has."""
        if self.max_size > num_goods:
            raise InputError(
                f"distribution: {self} needs more than the market's {num_goods} goods. Use a smaller size."
            )

    def draw(self, num_bundles: int, num_goods: int, rng: np.random.Generator) -> Bools:
        """Draw independent bundles, and return them as marks of shape (bundles, goods).

        Every bundle uses the same amount of random numbers. So with the same seed, fewer bundles are the first of
        more bundles.
        """
        self.require_enough_goods(num_goods)
        bundles = np.empty((num_bundles, num_goods), bool)
        for start in range(0, num_bundles, _BLOCK_SIZE):
            uniforms = rng.random((min(_BLOCK_SIZE, num_bundles - start), num_goods + 1))
            bundles[start : start + _BLOCK_SIZE] = self._bundles_from_uniforms(uniforms)
        return bundles

    def _bundles_from_uniforms(self, uniforms: Floats) -> Bools:
        """Turn each row of random numbers into a bundle. The first decides its size, and each other one a good."""
        keys = uniforms[:, 1:]
        if self.kind == "product":
            return keys < self.probability
        if self.kind == "skewed":
            num_goods = keys.shape[1]
            keys = -np.log1p(-keys) * np.arange(1, num_goods + 1)
        num_sizes = self.max_size - self.min_size + 1
        sizes = self.min_size + (uniforms[:, :1] * num_sizes).astype(np.int64)
        largest_key_taken = np.take_along_axis(np.sort(keys, axis=1), sizes - 1, axis=1)
        return keys <= largest_key_taken
