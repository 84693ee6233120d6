"""The one interface to the linear and integer solvers.

A caller describes its constraints as a `Model`, passes a cost vector to minimise, and gets a `Result`:

- `solve_lp` allows fractions.
- `solve_mixed` keeps some variables whole, in floating-point arithmetic.
- `solve_integer` keeps all variables whole, and checks the solution in exact arithmetic. It is built from
  `solve_relaxation` and `search_integer`, which callers may also use alone.

`model` has those records. The methods are in `highs`, `cp_sat`, `network` and `integer`.

Work is limited by counts of iterations or nodes and never by the clock, so a result does not depend on the
speed of the machine. A solver that fails or reaches its limit gives the status `UNKNOWN`, never `INFEASIBLE`.
"""

from pacmarket.engine.solvers.cp_sat import DEFAULT_WORK, search_integer
from pacmarket.engine.solvers.highs import solve_lp, solve_mixed
from pacmarket.engine.solvers.integer import scale_to_integers, solve_integer, solve_relaxation
from pacmarket.engine.solvers.model import NO_LIMIT, Model, Result, Status

__all__ = [
    "DEFAULT_WORK",
    "NO_LIMIT",
    "Model",
    "Result",
    "Status",
    "scale_to_integers",
    "search_integer",
    "solve_integer",
    "solve_lp",
    "solve_mixed",
    "solve_relaxation",
]
