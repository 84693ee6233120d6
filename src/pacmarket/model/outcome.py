"""An allocation and prices, with everything that is known about them."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import Guarantee, Proof
from pacmarket.model.market import Market
from pacmarket.support.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.support.display import Displayed
from pacmarket.support.errors import InputError

EDITED = (
    "The outcome file was edited or damaged after it was written, so its guarantee and proven values cannot "
    "be trusted. Restore it, or run `pacmarket learn` again."
)


class Preferred(NamedTuple):
    """Samples that players value above their proven value: by player, then cheapest first."""

    counts: Ints  # (players,): how many there are, listed or not
    players: Ints
    packed: Words
    values: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Displayed):
    """What `learn` returns. Arrays follow the market's order of players and goods."""

    market: Market
    allocation: Bools  # (players, goods)
    prices: Floats  # (goods,), infinite for a burnt good
    proven_values: Floats  # (players,)
    budgets: Floats  # (players,), after the lottery
    valuation: str = "monotone"
    method: str = "unknown"
    seed: int = 0
    noise: float = 0.0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    guarantee: Guarantee | None = None
    fingerprint: Fingerprint | None = None
    estimated_welfare: float | None = None
    estimated_regret: float | None = None
    proofs: tuple[Proof, ...] = ()
    preferred: Preferred | None = None
    edited: bool = False  # loaded from a file that was changed after it was written

    def __post_init__(self) -> None:
        n, k = self.market.n_players, self.market.n_goods
        for name, shape in (
            ("allocation", (n, k)),
            ("prices", (k,)),
            ("proven_values", (n,)),
            ("budgets", (n,)),
        ):
            try:
                array = np.array(getattr(self, name), np.float64)
            except (TypeError, ValueError):
                array = np.zeros(0)
            highest = {"allocation": 1.0, "prices": np.inf}.get(name, np.finfo(float).max)
            if array.shape != shape or not ((array >= 0) & (array <= highest)).all():
                raise InputError(
                    f"{name}: this does not fit the market. Give an array of shape {shape} "
                    "with no negative or missing entry."
                )
            if name == "allocation" and (array != array.round()).any():
                raise InputError("allocation: goods are indivisible. Mark each True or False, 1 or 0.")
            object.__setattr__(self, name, read_only(array > 0 if name == "allocation" else array))

    @property
    def bundles(self) -> dict[str, tuple[str, ...]]:
        """Each player's goods, by name."""
        return dict(zip(self.market.players, map(self.market.named, self.allocation), strict=True))

    @cached_property
    def spent(self) -> Floats:
        return read_only(np.where(self.allocation, self.prices, 0.0).sum(axis=1))

    @property
    def burnt(self) -> tuple[str, ...]:
        return self.market.named(np.isinf(self.prices))

    @cached_property
    def unsold(self) -> Ints:
        """The copies of each good that nobody holds."""
        return read_only(self.market.copies - self.allocation.sum(axis=0))

    @property
    def clearing_error(self) -> int:
        """How many copies are unsold at a positive price, burnt ones included."""
        return sum(np.maximum(self.unsold, 0)[self.prices > 0].tolist())

    @property
    def proven_welfare(self) -> float:
        return float(self.proven_values.sum())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Outcome) and all(
            _same(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)
        )


def require_outcome(outcome: object) -> None:
    if not isinstance(outcome, Outcome):
        raise InputError(
            f"outcome: a {type(outcome).__name__} cannot be used. Pass what learn or load_outcome returned."
        )


def require_unedited(outcome: Outcome) -> None:
    """An edited outcome may be checked, but not passed on as if it were verified."""
    require_outcome(outcome)
    if outcome.edited:
        raise InputError(f"outcome: {EDITED}")


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, Preferred) and isinstance(second, Preferred):
        return all(map(np.array_equal, first, second))
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
