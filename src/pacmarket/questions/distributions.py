"""Distributions over bundles."""

import re
from dataclasses import dataclass

import numpy as np

from pacmarket.util.arrays import Bools
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

_SIZES = re.compile(r"(size|skewed):(\d{1,9})(?:-(\d{1,9}))?")
_PRODUCT = re.compile(r"product:(\d*\.?\d+)")


@dataclass(frozen=True)
class Distribution:
    """`size:5`, `size:1-10` (a size drawn uniformly), `product:0.5`, or `skewed:5` (good j has weight 1/j)."""

    kind: str
    smallest: int = 0
    largest: int = 0
    probability: float = 0.0

    @staticmethod
    def parse(text: str) -> "Distribution":
        """From text such as `size:1-3` or `product:0.5`."""
        plain = str(text).strip().lower().replace(" ", "")
        if sized := _SIZES.fullmatch(plain):
            smallest = int(sized[2])
            largest = int(sized[3] or sized[2])
            if 1 <= smallest <= largest:
                return Distribution(sized[1], smallest, largest)
        if (product := _PRODUCT.fullmatch(plain)) and 0 < float(product[1]) <= 1:
            return Distribution("product", probability=float(product[1]))
        raise InputError(
            f"distribution: {quoted(text)} cannot be used. Write size:5, size:1-10 or skewed:5 with sizes "
            "of 1 or more, or product:0.5 with a probability above 0 and at most 1."
        )

    def __str__(self) -> str:
        if self.kind == "product":
            return f"product:{np.format_float_positional(self.probability, trim='-')}"
        return f"{self.kind}:{self.smallest}" + (f"-{self.largest}" if self.largest > self.smallest else "")

    def require_goods(self, goods: int) -> None:
        """Refuse a distribution whose bundles are larger than the market."""
        if self.largest > goods:
            raise InputError(
                f"distribution: {self} needs more than the market's {goods} goods. Use a smaller size."
            )

    def draw(self, count: int, goods: int, rng: np.random.Generator) -> Bools:
        """(count, goods). With the same seed, a smaller count gives the first of a larger count's bundles."""
        self.require_goods(goods)
        bundles = np.empty((count, goods), bool)
        for start in range(0, count, 4096):
            draws = rng.random((min(4096, count - start), goods + 1))
            keys = draws[:, 1:]
            if self.kind == "product":
                bundles[start : start + 4096] = keys < self.probability
                continue
            if self.kind == "skewed":
                keys = -np.log1p(-keys) * np.arange(1, goods + 1)
            sizes = self.smallest + (draws[:, :1] * (self.largest - self.smallest + 1)).astype(np.int64)
            bundles[start : start + 4096] = keys <= np.take_along_axis(
                np.sort(keys, axis=1), sizes - 1, axis=1
            )
        return bundles
