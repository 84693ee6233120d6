"""What the audit can find wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from pacmarket.engine.packed_bundles import unpack
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.names import format_bundle, quoted


@dataclass(frozen=True)
class Violation:
    """One fault. `kind` is "preferred" for a sample that a player can afford and values above their own."""

    kind: str
    message: str
    player: str | None = None
    bundle: tuple[str, ...] = ()
    price: float | None = None
    budget: float | None = None
    value: float | None = None
    proven_value: float | None = None
    row: int | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, eq=False, repr=False)
class Violations(Sequence[Violation]):
    """The faults of the outcome itself, then the preferred samples. Worded on demand: there can be millions."""

    outcome: Outcome
    samples: Samples
    faults: tuple[Violation, ...]
    rows: Ints
    players: Ints
    costs: Floats  # of every sample

    def __len__(self) -> int:
        return len(self.faults) + len(self.rows)

    @overload
    def __getitem__(self, at: int) -> Violation: ...
    @overload
    def __getitem__(self, at: slice) -> list[Violation]: ...
    def __getitem__(self, at: int | slice) -> Violation | list[Violation]:
        if isinstance(at, slice):
            return [self[one] for one in range(len(self))[at]]
        at = range(len(self))[at]
        if at < len(self.faults):
            return self.faults[at]
        return self._preferred(at - len(self.faults))

    def __iter__(self) -> Iterator[Violation]:
        return (self[at] for at in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(self[:5])[:-1] + (", ...]" if len(self) > 5 else "]")

    def _preferred(self, at: int) -> Violation:
        outcome = self.outcome
        samples = self.samples
        row = int(self.rows[at])
        i = int(self.players[at])
        player = outcome.market.players[i]
        bundle = outcome.market.named(unpack(samples.packed[row], samples.n_goods))
        price = float(self.costs[row])
        budget = float(outcome.budgets[i])
        value = float(samples.table[row, i if samples.who is None else 0])
        proven = float(outcome.proven_values[i])
        number = samples.row_number(row, i)
        message = (
            f"row {number}: {quoted(player)} can afford {format_bundle(bundle)} (price {price:.10g}, budget "
            f"{budget:.10g}) and values it at {value:.10g}; their own bundle is proven worth {proven:.10g}."
        )
        return Violation("preferred", message, player, bundle, price, budget, value, proven, number)
