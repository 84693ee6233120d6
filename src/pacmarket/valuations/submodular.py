"""Submodular values: a good never adds more to a bundle than it adds to a part of that bundle.

An equivalent condition is v(T | U) + v(T & U) <= v(T) + v(U) for all bundles T and U. Such values are subadditive,
and lower bounds are proved in the same way. The only difference is that more sets of answers are contradictions.
"""

from pacmarket.valuations.subadditive import Subadditive


class Submodular(Subadditive):
    """Subadditive values, for which the check of the answers also counts the overlap T & U of two samples."""

    meaning = "more goods are never worth less, and a good never adds more to a larger bundle"
    weaker_class = "subadditive"
    counts_overlap = True
