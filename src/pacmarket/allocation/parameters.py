"""`Parameters`: the numbers that tune the searches of `allocate` and `amend`.

No promise rests on these. They trade time against how many players are exact, and against how often an optimum is
proved. The same input, seed and parameters always give the same result, since work is counted and never timed.
Only tolerances, and the safeguards inside compiled loops, stand beside the code that uses them.

Values are in units of a player's best good. Money is in units of a *typical price*, which is the mean budget divided by
the mean number of goods that a player takes. A *column* is a pair of a player and a good that they might hold.
"""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from pacmarket.model.aims import SearchOptions

# Ends every message about a limit on work.
RAISE_EFFORT = "A higher --effort allows more."

_IS_LIMIT = "is_limit"


def _limit(default: float) -> Any:
    """Return a field that is a limit on work, and that the effort therefore multiplies."""
    return field(default=default, metadata={_IS_LIMIT: True})


@dataclass(frozen=True)
class Parameters:
    """The tuning parameters. The defaults are those of `--effort 1`."""

    swaps: bool = False
    """Whether to end with the exchanges that help somebody and hurt nobody."""
    small_market_columns: int = _limit(3000)
    """Up to this many columns, an integer program with a row for each player's value can gain much in little time."""

    # The smooth equilibrium

    max_sweeps: int = _limit(800)
    """How many times each multiplier and each price is adjusted in a small market."""
    min_sweeps: int = _limit(300)
    """The same in a large one."""
    sweep_columns: int = _limit(2_000_000)
    """Between those two, all sweeps together have about this many columns."""
    temperatures: tuple[float, float] = (0.8, 0.05)
    """The first and the last temperature: the range of values over which a share goes from 0 to 1."""
    income_margins: tuple[float, ...] = (0.15, 0.3, 0.5)
    """How much of a budget stays unspent, since whole goods cannot use it up. Attempts take these in turn."""

    # Tâtonnement

    num_rounds: int = _limit(400)
    """How many rounds one attempt has, unless the market clears sooner."""
    round_columns: int = _limit(150_000_000)
    """All rounds of an attempt together have at most about this many columns. Only a huge market gets fewer rounds."""
    brief_rounds: int = _limit(100)
    """The same for an attempt that is only a first step, or that is not expected to clear the market."""
    price_steps: tuple[float, float] = (0.04, 0.005)
    """How far a price moves for one unit of excess demand, in the first round and in the last."""
    speed_changes: tuple[float, float] = (1.15, 0.75)
    """The factors on a price's own speed when it moves on in the same direction, and when it turns round."""
    speed_range: tuple[float, float] = (0.15, 2.0)
    """The least and the greatest speed. A speed multiplies the step."""
    max_pressure: float = 3.0
    """Excess demand counts for at most this many units, so that no price overshoots far."""
    crowding_cost: float = 0.06
    """When a player picks among equally good bundles, overfilling a good counts like this much on its price."""
    tie_noise: float = 0.02
    """The largest random addition to a price in that pick. It keeps players from all moving in step."""
    max_attempts: int = _limit(6)
    """How many attempts there may be in all, while somebody is not exact or has a gift."""
    attempt_columns: int = _limit(20_000)
    """All attempts together may have about this many columns, so a large market gets only one."""
    max_rationing_rounds: int = _limit(3000)
    """How many rounds may follow an attempt in which only the prices of broken rules move."""
    rationing_growth: float = 1.15
    """In those rounds, each move of a price is this much larger than its last one."""

    rounds_per_mending: int = 8
    """Rationing looks for moves that hurt nobody once in this many rounds, since that takes far longer than one."""
    max_offers_compared: int = _limit(40)
    """For how many takers of an empty copy the envy is counted. Each takes a pass over all players."""
    few_gifts: float = 0.005
    """Gifts bypass the budgets. Up to this share of the held copies may be gifts, so that everybody is exact."""
    few_inexact: float = 0.01
    """To avoid more gifts than that, this share of the players may be left not exact."""

    # Last resorts in small markets

    max_settlings: int = _limit(3)
    """If somebody in a small market is still not exact, how many times an integer program may choose again."""
    settling_work: float = _limit(0.05)
    """The limit on that program's work, in CP-SAT's units."""
    cost_of_inexact: int = 100
    """What a player who is not exact counts in that program. The next three are relative to this."""
    worth_of_value: int = 20
    """What a player's best good is worth there. It guides the solver, and settles ties by total value."""
    overspending_step: float = 0.05
    """Overspending is counted in steps of this size."""
    cost_of_overspending: int = 15
    """What each of those steps counts."""
    many_inexact: float = 0.15
    """Under `wanted`, a further auction is held if more than this share of the players is then not exact."""

    tiny_market_columns: int = _limit(100)
    """Up to this many columns, one integer program can choose the allocation and the prices together."""
    max_joint_rounds: int = _limit(20)
    """How many times that program may be solved. Each time it learns of more bundles that players like."""
    joint_fit_rounds: int = _limit(3)
    """A short fit after each solve often prices its allocation long before the program itself does."""
    joint_work: float = _limit(0.1)
    """The limit on its work each time."""

    # A player's demand

    quick_bound_rounds: int = 4
    """Rounds that tighten the bound during tâtonnement.

    Prices move little, so the last multipliers are nearly right.
    """
    quick_demand_steps: int = _limit(2000)
    """Steps of branch and bound for a player's best value during tâtonnement."""
    tie_break_steps: int = _limit(200)
    """Steps of branch and bound for picking among the bundles of that value."""
    exact_bound_rounds: int = 60
    """Rounds that tighten the bound when the search starts afresh."""
    exact_demand_steps: int = _limit(200_000)
    """Steps before an integer program takes over. They take about as long as setting that up."""

    # Fitting prices to an allocation

    max_fit_rounds: int = _limit(20)
    """How many linear programs one fit may solve."""
    min_fit_rounds: int = 4
    """From prices of 0, fewer rounds than this make hardly anybody exact, so an optimum then gets no prices."""
    fit_margin: float = 0.02
    """A better bundle is pushed this share of a budget out of reach, so that the many that are like it go too."""
    cost_of_moving: float = 0.01
    """What moving a price counts, compared with leaving a better bundle too cheap by the same amount."""
    shortfall_at_half_weight: float = 0.04
    """A player whose better bundle stays too cheap by this share of a budget counts half, in favour of the others."""
    fit_demand_steps: int = _limit(20_000)
    """Steps of branch and bound for a better bundle that a player can afford at the fitted prices."""
    fit_columns: int = _limit(120_000)
    """All rounds of one fit together may have about this many columns."""

    # Evening out group sizes and loads

    exhaustive_tie_columns: int = _limit(150)
    """With up to this many columns, a player may be moved to any bundle of the same value."""
    max_tie_columns: int = _limit(10_000)
    """If more columns than this are tied with held ones, so many are drawn at random."""

    # Rotas, which have rules about time or with penalties

    rota_work: float = _limit(2.0)
    """For each criterion of an aim, before the program is solved in parts."""
    rota_tie_work: float = _limit(0.05)
    """For settling ties. With a hard optimum fixed, more work seldom finds another solution."""
    rota_near_share: float = 0.05
    """A rota's linear relaxation is a poor guide, so the search near it gets only this share of the work."""
    later_criterion_share: float = 0.15
    """Once one criterion was too hard to prove, each later one gets this share of the work. Little is left to gain."""
    rota_fit_rounds: int = _limit(4)
    """Like `max_fit_rounds`. Each round takes an integer program for each player, and the first prices are good."""
    fit_rounds_with_runs: int = _limit(45)
    """The same in a market whose runs have a least length, where the first prices are poor."""
    relaxation_passes: int = _limit(3)
    """How many linear programs give a rota those first prices."""
    hopeless_share: float = 0.7
    """If the aim leaves more than this share of the players not exact, no other rota is tried."""
    max_reweightings: int = _limit(6)
    """How many times a rota is chosen again, with more weight on those who are not exact."""
    weight_step: float = 0.2
    """The weight of whoever is furthest from being exact grows by this share each time, and that of others by less."""
    weight_step_with_runs: float = 0.7
    """The same where runs have a least length. So few rotas keep such rules that a small step changes nothing."""
    reweighting_work: float = _limit(0.6)
    """For each of those choices."""
    part_work: float = _limit(0.3)
    """For one part."""
    work_on_parts: float = _limit(0.9)
    """For all parts together, times the square root of the number of columns. A month for 20 takes about a minute."""
    large_penalty_ratio: int = 10
    """A penalty is large if it is this many times the largest rating."""
    work_on_penalties: float = _limit(18.0)
    """If there are large penalties, this much work on parts goes to penalties alone."""
    patience_before_restart: float = 0.45
    """That search starts afresh after this share of the usual number of parts without a gain."""
    share_after_penalties: float = 0.6
    """The whole cost then gets this share of its usual work."""
    first_part_columns: int = 250
    """About how many columns the first parts have."""
    part_patience: int = _limit(20)
    """The search ends after this many parts without a gain, for each `first_part_columns` in the whole program."""

    # Integer programs. Their work is in CP-SAT's units, each of which takes a second or two.

    optimum_work: float = _limit(4.0)
    """For each criterion of an aim, and of an amendment."""
    small_work: float = _limit(0.5)
    """For one player's bundle, for a tie-break, or for mending an allocation that is nearly feasible."""
    feasibility_work: float = _limit(60.0)
    """For finding any allocation at all, without which there is no result."""
    max_turn_solves: int = _limit(750)
    """With one good each, how many players may need a solve of their own. About one does for each good that fills."""
    max_places: int = _limit(60)
    """Under `firsts`, how many places in the ranking are counted. Only ratings with many decimals have more."""
    max_levels_of_goods: int = _limit(200)
    """Under `worst-off` with one good each, how many of the lowest scores are raised in turn."""
    max_levels_of_bundles: int = _limit(12)
    """The same with several goods each, where each level makes the next one harder."""
    max_unproved_levels: int = _limit(2)
    """Once this many of those optima could not be proved, going on would only cost time."""
    max_coarse_score: int = 100
    """Scores on a scale of up to this many steps have few levels. Any others count as finely graded."""
    exact_leximin_columns: int = _limit(500)
    """With more columns than this, and finely graded scores, a local search takes the place of those levels."""
    max_neighbourhoods: int = _limit(300)
    """How many times that search may share out the goods of a few players again."""
    neighbourhood_size: int = 5
    """How many players take part each time, besides the one who does worst."""
    neighbourhood_patience: int = _limit(6)
    """After this many tries that did not help a player, the search goes on with the next."""
    neighbourhood_work: float = _limit(0.01)
    """For each of those tries."""
    max_repair_columns: int = _limit(8000)
    """In a larger market, `amend` moves only the affected players, if that is enough to keep the rules."""
    max_conflict_size: int = _limit(40)
    """If the rules conflict, a list of up to this many is made shorter by trying to drop some."""
    max_conflict_trials: int = _limit(80)
    """How many such trials there may be. Each solves an integer program."""
    max_reservation_passes: int = _limit(8)
    """How many times a market with reserved seats may be solved. Twice is nearly always enough."""


DEFAULT_PARAMETERS = Parameters()


def parameters_for(options: SearchOptions) -> Parameters:
    """Return the parameters with every limit on work multiplied by the effort. A count is rounded up."""
    limits: dict[str, Any] = {}
    for parameter in fields(Parameters):
        if parameter.metadata.get(_IS_LIMIT):
            scaled = getattr(DEFAULT_PARAMETERS, parameter.name) * options.effort
            limits[parameter.name] = math.ceil(scaled) if parameter.type is int else scaled
    return replace(DEFAULT_PARAMETERS, swaps=options.swaps, **limits)
