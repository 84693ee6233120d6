"""The learners, and which method and class each one serves."""

from pacmarket.learners import additive, certified, indirect, single_minded, submodular, unit_demand
from pacmarket.learners.base import Learner

# The key is (method, valuation); None stands for every valuation.
LEARNERS: dict[tuple[str, str | None], Learner] = {
    ("certified", None): Learner(certified.propose, paper_markets_only=False),
    ("direct", "unit-demand"): Learner(unit_demand.algorithm_2),
    ("direct", "single-minded"): Learner(single_minded.on_learned_sets),
    ("direct", "additive"): Learner(additive.algorithm_4),
    ("direct", "submodular"): Learner(submodular.algorithm_5),
    ("indirect", "unit-demand"): Learner(indirect.algorithm_1, promises_consistency=False),
}
METHODS = tuple(dict.fromkeys(method for method, _ in LEARNERS))


def learner_for(method: str, valuation: str) -> Learner | None:
    """The learner of this method for this class, or None if it does not cover it."""
    return LEARNERS.get((method, valuation)) or LEARNERS.get((method, None))
