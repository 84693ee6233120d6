"""The learners, and which method and class each one serves."""

from pacmarket.learning.certified import propose
from pacmarket.learning.learner import Learner
from pacmarket.learning.paper import (
    algorithm_1_indirect,
    algorithm_2_unit_demand,
    algorithm_3_single_minded,
    algorithm_4_additive,
    algorithm_5_submodular,
)

# The key is (method, valuation); None stands for every valuation.
LEARNERS: dict[tuple[str, str | None], Learner] = {
    ("certified", None): Learner(propose.propose, paper_markets_only=False),
    ("direct", "unit-demand"): Learner(algorithm_2_unit_demand.algorithm_2),
    ("direct", "single-minded"): Learner(algorithm_3_single_minded.on_learned_sets),
    ("direct", "additive"): Learner(algorithm_4_additive.algorithm_4),
    ("direct", "submodular"): Learner(algorithm_5_submodular.algorithm_5),
    ("indirect", "unit-demand"): Learner(algorithm_1_indirect.algorithm_1, promises_consistency=False),
}
METHODS = tuple(dict.fromkeys(method for method, _ in LEARNERS))


def learner_for(method: str, valuation: str) -> Learner | None:
    """The learner of this method for this class, or None if it does not cover it."""
    return LEARNERS.get((method, valuation)) or LEARNERS.get((method, None))
