"""Submodular values: a good adds less to a larger bundle."""

from pacmarket.valuations.subadditive import Subadditive


class Submodular(Subadditive):
    """Proves what subadditive values do, and is also contradicted by v(S | T) + v(S & T) > v(S) + v(T)."""

    meaning = "more goods are never worth less, and a good never adds more to a larger bundle"
    weaker_class = "subadditive"
    counts_overlap = True
