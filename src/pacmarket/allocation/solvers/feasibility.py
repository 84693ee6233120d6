"""Finding any allocation that keeps the rules, or else saying which of them cannot hold together."""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.problem import PARTS, Wishes
from pacmarket.allocation.program import Program
from pacmarket.allocation.solvers.conflict import conflict_in, conflict_of_totals
from pacmarket.engine import integer_programs
from pacmarket.engine.integer_programs import Status
from pacmarket.util.arrays import Bools
from pacmarket.util.errors import InfeasibleError, SolverError
from pacmarket.util.names import counted, joined, quoted
from pacmarket.util.progress import announce

# Without an allocation there is no result at all, so this search gets about a minute.
_WORK = 60.0
# Most programs that are no network yield to a short and plain search.
_FIRST_WORK = 1.0
# From this many columns on, the LP is the slow part.
_WIDE = 30_000
# So many names fit a line or two.
_NAMED = 8


def lawful(wishes: Wishes) -> Bools:
    """Any allocation that keeps every constraint. Raises `InfeasibleError` if there is none."""
    if wishes.obeyed_by(wishes.assigned):
        return wishes.assigned.copy()
    announce("Checking that the rules can hold")
    program = Program(wishes, wishes.considered)
    if _has_solution(program):
        return program.allocation()
    announce("Looking for the rules that conflict")
    raise _refusal(wishes, program)


def _has_solution(program: Program) -> bool:
    """A limit that was reached is an error of its own, and is never taken for a no."""
    nothing = np.zeros(program.width, np.int64)
    cost = nothing
    if program.width > _WIDE:
        # With no cost at all, every corner is as good as any other, and the simplex method wanders among them.
        cost = program.cost_of(-np.round(program.wishes.worth * PARTS).astype(np.int64))
    status = program.minimise(cost, work=_FIRST_WORK).status
    if status is Status.UNKNOWN:
        status, program.x, *_ = integer_programs.search(program.model, nothing, work=_WORK, varied=True)
    if status is Status.UNKNOWN:
        raise SolverError(
            "The limit on work was reached before an allocation was found that keeps every rule. One may still "
            "exist. Loosen the tightest rules, such as narrow ranges of credits, or split the market."
        )
    return status is not Status.INFEASIBLE


def _refusal(wishes: Wishes, program: Program) -> InfeasibleError:
    causes: list[Callable[[Wishes], str]] = [_never, _worst_rank]
    told = [line for cause in causes if (line := cause(wishes))]
    if told and wishes.aim.worst_rank is not None:
        return InfeasibleError("\n".join(["The rules cannot all hold:", *told]))
    conflict = conflict_of_totals(wishes) or conflict_in(program)
    return InfeasibleError("\n".join([conflict, *told]))


def _never(wishes: Wishes) -> str:
    """If the rules could hold but for what players marked `never`, the fewest such marks that stand in the way."""
    if not any(reading.never for reading in wishes.readings):
        return ""
    market = wishes.market
    lifted = wishes.without_never()
    program = Program(lifted, lifted.considered)
    if program.minimise(program.cost_of(~wishes.allowed)).x is None:
        return ""
    held = program.allocation()[wishes.team_of]
    marks = [
        f"{quoted(market.players[i])} for {quoted(market.goods[good])}"
        for i, reading in enumerate(wishes.readings)
        for good in sorted(reading.never)
        if held[i, good]
    ]
    return (
        f"The cause is what players marked `never`. The rules could hold without that of {joined(marks, _NAMED)}. "
        "Ask for other answers, or mend the rules."
    )


def _worst_rank(wishes: Wishes) -> str:
    """If the rules could hold but for `worst_rank`, the fewest bidders who cannot be placed; the poorest first."""
    rank = wishes.aim.worst_rank
    if rank is None:
        return ""
    lifted = wishes.with_aim(wishes.aim._replace(worst_rank=None))
    program = Program(lifted, lifted.considered)
    who = np.unique([wishes.team_of[i] for i, reading in enumerate(wishes.readings) if reading.places])
    left_out = program.add_columns(np.ones(len(who), np.int64))
    rows = np.arange(len(who))
    program.add_rows(
        program.by_bidder(wishes.allowed)[who] + program.terms(len(who), (rows, left_out, 1)), low=1
    )
    later = program.by_bidder(~wishes.allowed)[who]
    program.add_rows(later - program.terms(len(who), (rows, left_out, lifted.most[who])), high=0)
    cost = np.zeros(program.width, np.int64)
    cost[left_out] = len(who) ** 2 - rows + len(who)
    x = program.minimise(cost).x
    if x is None:
        return ""
    names = [
        quoted(wishes.market.players[i])
        for i in np.flatnonzero(np.isin(wishes.team_of, who[x[left_out] > 0]))
    ]
    return (
        f"  - {counted(len(names), 'player')} cannot be placed within their first {counted(rank, 'choice')}: "
        f"{joined(names, _NAMED)}. Others could be left out in their place, but no fewer.\n"
        "To mend it, raise --worst-rank, add copies, or ask for longer lists."
    )
