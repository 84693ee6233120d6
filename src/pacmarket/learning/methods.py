"""The registry of learners: which one runs for each `method` and declared class of valuations.

"direct" and "indirect" are the paper's methods. A direct one builds an outcome straight from the samples, and the
indirect one first learns the values. "certified" is pacmarket's own search, which works for every class.
"""

from pacmarket.learning.certified.propose import propose
from pacmarket.learning.learner import Learner
from pacmarket.learning.paper.algorithm_1_indirect import algorithm_1
from pacmarket.learning.paper.algorithm_2_unit_demand import algorithm_2
from pacmarket.learning.paper.algorithm_3_single_minded import algorithm_3_on_learned_sets
from pacmarket.learning.paper.algorithm_4_additive import algorithm_4
from pacmarket.learning.paper.algorithm_5_submodular import algorithm_5

# The key is (method, valuation), where None stands for every valuation.
LEARNERS: dict[tuple[str, str | None], Learner] = {
    ("certified", None): Learner(propose, paper_markets_only=False),
    ("direct", "unit-demand"): Learner(algorithm_2),
    ("direct", "single-minded"): Learner(algorithm_3_on_learned_sets),
    ("direct", "additive"): Learner(algorithm_4),
    ("direct", "submodular"): Learner(algorithm_5),
    ("indirect", "unit-demand"): Learner(algorithm_1, promises_consistency=False),
}
# The names of the methods, each once.
METHODS = tuple(dict.fromkeys(method for method, _ in LEARNERS))


def learner_for(method: str, valuation: str) -> Learner | None:
    """Return this method's learner for this class of valuations, or None if the method does not cover the class."""
    return LEARNERS.get((method, valuation)) or LEARNERS.get((method, None))
