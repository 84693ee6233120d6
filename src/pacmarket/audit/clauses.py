"""`Clause`: the audit's form for the rules about time, and for a player's soft rules.

A clause limits a weighted count of *conditions*, each of which says that a bundle has enough of some goods. An example
of a condition is "any shift on 4 March". `time_rules` says which clauses a rule consists of.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.engine.solvers import Model
from pacmarket.model.stated_rules import StatedRule


class Condition(NamedTuple):
    """That a bundle has at least `needed` of some goods. It adds its `weight` to a clause's total if it is met."""

    goods: frozenset[int]
    weight: int = 1
    needed: int = 1

    def is_met_by(self, held: Collection[int]) -> bool:
        """Return whether a bundle with the goods at these positions meets it."""
        return len(self.goods.intersection(held)) >= self.needed


class Clause(NamedTuple):
    """A limit on the total weight of the conditions that a bundle meets.

    Attributes:
        rule: The rule that it is a part of.
        conditions: What it adds up.
        low: The least total.
        high: The greatest total.
        first_day: The first day of the run or the window that it is about, if any.
        units: By how many of its own units the rule is broken for each 1 by which the total is out of range.
        is_about_min: Whether it stands for the rule's min, although it limits its total from above.
    """

    rule: StatedRule
    conditions: tuple[Condition, ...]
    low: int = -UNLIMITED
    high: int = UNLIMITED
    first_day: int | None = None
    units: float = 1.0
    is_about_min: bool = False

    def total(self, held: Collection[int]) -> int:
        """Return the total for a bundle with the goods at these positions."""
        return sum(condition.weight for condition in self.conditions if condition.is_met_by(held))

    def is_met_by(self, held: Collection[int]) -> bool:
        """Return whether a bundle keeps the limit."""
        return self.low <= self.total(held) <= self.high

    def allowing(self, held: Collection[int]) -> "Clause":
        """Return the clause with its limits widened just so far that this bundle keeps them."""
        total = self.total(held)
        return self._replace(low=min(self.low, total), high=max(self.high, total))


def clauses_as_model(clauses: Sequence[Clause], fixed: Collection[int], candidates: Sequence[int]) -> Model:
    """Return an integer program whose solutions are the ways to add candidates to the `fixed` goods within the clauses.

    It has a 0/1 variable for each candidate, and then one for each condition that is not simply one of those.
    """
    from scipy import sparse

    column_of_good = {good: column for column, good in enumerate(candidates)}
    # A condition that is still open is known by its candidates' columns, and by how many of them it needs.
    column_of_condition = {(frozenset([column]), 1): column for column in column_of_good.values()}
    rows: list[tuple[list[tuple[int, int]], int, int]] = []
    for clause in clauses:
        entries = []
        settled = 0
        for goods, weight, needed in clause.conditions:
            missing = needed - len(goods.intersection(fixed))
            columns = frozenset(column_of_good[good] for good in goods if good in column_of_good)
            if missing <= 0:
                settled += weight
            elif missing <= len(columns):
                column = column_of_condition.setdefault((columns, missing), len(column_of_condition))
                entries.append((column, weight))
        lowest = settled + sum(min(weight, 0) for _, weight in entries)
        highest = settled + sum(max(weight, 0) for _, weight in entries)
        if lowest < clause.low or highest > clause.high:
            rows.append((entries, clause.low - settled, clause.high - settled))

    for (columns, needed), column in list(column_of_condition.items())[len(candidates) :]:
        # The variable is 1 only if enough of the goods are held, and 0 only if too few are.
        counted = [(good_column, 1) for good_column in sorted(columns)]
        rows.append(([*counted, (column, -needed)], 0, UNLIMITED))
        rows.append(([*counted, (column, -len(columns))], -UNLIMITED, needed - 1))

    n_columns = len(column_of_condition)
    triples = [
        (row, column, weight) for row, (entries, _, _) in enumerate(rows) for column, weight in entries
    ]
    row_numbers, column_numbers, weights = np.array(triples, np.int64).reshape(-1, 3).T
    return Model(
        sparse.csr_array((weights, (row_numbers, column_numbers)), (len(rows), n_columns)),
        low=np.array([low for _, low, _ in rows], np.int64),
        high=np.array([high for _, _, high in rows], np.int64),
        lower=np.zeros(n_columns, np.int64),
        upper=np.ones(n_columns, np.int64),
    )
