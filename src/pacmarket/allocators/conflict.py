"""Saying which of a market's rules cannot hold together."""

import numpy as np

from pacmarket.allocators.program import Program, Rows
from pacmarket.model.market import Market
from pacmarket.support import solvers
from pacmarket.support.arrays import Bools, Ints
from pacmarket.support.conflicts import small_conflict
from pacmarket.support.errors import InfeasibleError
from pacmarket.support.names import counted, joined

_SHOWN = 12
# Each trial is an integer program, so larger markets get fewer.
_MOST_TRIALS = 400
_VARIABLES_IN_ALL = 3_000_000


def require_totals(market: Market, allowed: Bools) -> None:
    """The two conflicts that involve everybody, and so are better told as sums."""
    needed = np.where(
        np.array(market.rule("optional")) | (market.copies == 0), 0, market.rule("min_copies")
    ).sum()
    can_take = np.minimum(market.max_goods, allowed.sum(axis=1)).sum()
    if needed > can_take and np.count_nonzero(market.rule("min_copies")) > 1:
        raise InfeasibleError(
            f"The rules cannot all hold: the goods need {counted(needed, 'holder')} in all, and the players may "
            f"take only {can_take:,}. Lower min_copies, raise max_goods, or add players."
        )
    wanted = sum(market.rule("min_goods"))
    offered = np.minimum(market.copies, market.n_players).sum()
    if wanted > offered:
        raise InfeasibleError(
            f"The rules cannot all hold: the players need {counted(wanted, 'good')} in all, and can be given "
            f"only {offered:,}. Lower min_goods, or add goods or copies."
        )


def conflict_in(program: Program) -> InfeasibleError:
    # Later blocks are dropped first, so that the conflict keeps to as few minimums as it can.
    blocks = sorted(program.blocks, key=lambda block: block.constraint.is_minimum)

    def conflict(some: Ints) -> bool:
        kept = [blocks[at] for at in some]
        matrix, most = program.matrix(kept)
        used = np.unique(matrix.indices)
        return solvers.minimise_binary(np.zeros(len(used)), matrix[:, used], most) is None

    trials = int(np.clip(_VARIABLES_IN_ALL // (program.width + 1), 40, _MOST_TRIALS))
    found = [blocks[at] for at in small_conflict(len(blocks), conflict, trials)][::-1]
    lines = [
        f"  - {block.constraint.statement}{_shortage(block, len(found) == 1)}." for block in found[:_SHOWN]
    ]
    if len(found) > _SHOWN:
        lines.append(f"  - ... and {len(found) - _SHOWN:,} more like these.")
    remedies = [*dict.fromkeys(block.constraint.remedy for block in found), "bar fewer players"]
    return InfeasibleError(
        "\n".join(
            [
                "The rules cannot all hold:",
                *lines,
                f"To mend it, {joined(remedies).replace(' and bar', ' or bar')}.",
            ]
        )
    )


def _shortage(block: Rows, alone: bool) -> str:
    constraint = block.constraint
    count = len(set(block.columns.tolist()))
    if not constraint.is_minimum or constraint.optional:
        return ""
    if not constraint.own:
        return f", and {'only ' * alone}{count:,} may have it"
    if "is assigned" in constraint.statement:
        if count:
            return ""
        return ", but may not have it"
    return f", and may choose from {'only ' * alone}{counted(count, 'good')}"
