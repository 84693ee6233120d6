"""Meeting the minimums, which come before wishes: with the fewest unwanted goods, spread most evenly."""

from typing import Any

import numpy as np

from pacmarket.allocators.conflict import conflict_in, require_totals
from pacmarket.allocators.program import Program, obeys
from pacmarket.model.constraints import constraints
from pacmarket.model.market import Market
from pacmarket.support import solvers
from pacmarket.support.arrays import Bools, Floats, offsets
from pacmarket.support.errors import SolverError
from pacmarket.support.progress import announce

_NODES, _GAP = 500, 1e-4
# In a larger market, a part of the unwanted pairs is tried before all of them.
_MOST_UNWANTED = 100_000


class Minimums:
    """Raises `InfeasibleError` if no allocation keeps the rules."""

    def __init__(self, market: Market, allowed: Bools, wanted: Bools) -> None:
        self._market, assigned = market, market.marks("assigned")
        self._unwanted = ~wanted & ~assigned
        self.fewest = self._squares = 0
        self._program, self._witness = None, assigned
        if not any(constraint.is_minimum for constraint in constraints(market)):
            return
        announce("Checking that the rules can hold")
        require_totals(market, allowed)
        for candidates in self._ever_more(allowed):
            self._program = Program(market, candidates)
            if (found := self._solve(np.zeros(candidates.shape), self._weigh_unwanted)) is not None:
                self._witness = found
                self.fewest, self._squares = self._burden(found)
                return
        assert self._program is not None
        raise conflict_in(self._program)

    def _ever_more(self, allowed: Bools) -> list[Bools]:
        choices, share = (
            [allowed & ~self._unwanted],
            _MOST_UNWANTED / max((allowed & self._unwanted).sum(), 1),
        )
        if share < 1:
            choices.append(allowed & (choices[0] | (np.random.default_rng(0).random(allowed.shape) < share)))
        return [*choices, allowed] if (allowed & self._unwanted).any() else choices

    def _burden(self, held: Bools) -> tuple[int, int]:
        counts = (held & self._unwanted).sum(axis=1)
        return int(counts.sum()), int((counts * (counts + 1) // 2).sum())

    def are_met(self, held: Bools) -> bool:
        return self._burden(held) <= (self.fewest, self._squares) and obeys(self._market, held)

    def best(self, merit: Floats, closed: Bools) -> Bools:
        """The allocation of greatest merit among those that meet the minimums as well as can be."""
        try:
            found = self._solve(-np.where(closed, -np.inf, merit), self._limit_unwanted)
        except SolverError:
            found = None
        self._witness = self._witness if found is None else found
        return self._witness

    def _weigh_unwanted(self, turns: Floats) -> tuple[Floats, Floats, Floats]:
        # One more unwanted good costs more than any evening out can save.
        return turns.sum() + 1 + turns, np.zeros((0, len(turns))), np.zeros(0)

    def _limit_unwanted(self, turns: Floats) -> tuple[Floats, Floats, Floats]:
        return (
            0 * turns,
            np.vstack([np.ones(len(turns)), turns]),
            np.array([self.fewest, self._squares], np.float64),
        )

    def _solve(self, cost: Floats, of_turns: Any) -> Bools | None:
        """Each unwanted good takes one of its player's turns, and the t-th turn weighs t. That evens them out."""
        from scipy import sparse

        program = self._program
        assert program is not None
        unwanted = np.flatnonzero(self._unwanted[program.players, program.goods])
        n, own_cost = len(cost), cost[program.players, program.goods]
        counts = np.minimum(np.bincount(program.players[unwanted], minlength=n), self._market.max_goods)
        owners = np.repeat(np.arange(n), counts)
        turns = np.arange(len(owners)) - offsets(counts)[owners] + 1.0
        turn_cost, turn_rows, turn_most = of_turns(turns)
        matrix, most = program.matrix(program.blocks, len(turns))
        columns = np.append(unwanted, program.width + np.arange(len(turns)))
        signs = np.append(np.ones(len(unwanted)), -np.ones(len(turns)))
        taking = sparse.csr_array(
            (signs, (np.append(program.players[unwanted], owners), columns)), (n, matrix.shape[1])
        )
        limiting = sparse.hstack(
            [sparse.csr_array((len(turn_rows), program.width)), sparse.csr_array(turn_rows)]
        )
        costs = np.concatenate([own_cost, np.zeros(program.width - len(own_cost)), turn_cost])
        kept, ranking = np.flatnonzero(np.isfinite(costs)), bool(own_cost.any())
        solved = solvers.minimise_binary(
            costs[kept],
            sparse.vstack([matrix, taking, limiting], format="csr")[:, kept],
            np.concatenate([most, np.zeros(n), turn_most]),
            _NODES if ranking else None,
            _GAP * (ranking and self._market.max_goods.max() > 1),
        )
        if solved is None:
            return None
        solution = np.zeros(len(costs), bool)
        solution[kept] = solved
        return program.allocation(solution)
