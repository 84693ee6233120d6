"""The records of what the audit finds wrong: one `Violation`, and a sequence that words them only on demand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from pacmarket.engine.packed_bundles import unpack
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.names import format_bundle, quoted

# A sequence of violations prints only its first few, since it may be very long.
_MAX_PRINTED = 5


@dataclass(frozen=True)
class Violation:
    """One way in which an outcome breaks a promise. A field that does not apply to it is None or empty.

    Attributes:
        kind: A short name for the promise that is broken, such as "oversold", "over-budget" or "false-proof". It is
            "preferred" if a player can afford a bundle that they like better than their own.
        message: What is wrong, in a sentence. This is also what `str` gives.
        player: The name of the player whom it concerns.
        bundle: The names of the goods that it concerns.
        price: What that bundle costs.
        budget: The player's budget.
        value: The player's value for a preferred sample. If `kind` is "refuted", it is the most that their answers
            allow their own bundle to be worth.
        proven_value: The proven value of the player's own bundle.
        row: The row of the preferred sample in the file or table that it came from.
    """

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
    """The faults of an outcome itself, followed by the samples that a player can afford and prefers.

    There can be millions of such samples, so they are stored as arrays. Each becomes a `Violation` when it is read.

    Attributes:
        outcome: The outcome that was tested.
        samples: The samples that it was tested on.
        faults: The faults of the outcome itself.
        rows: For each preferred sample, its position among the `samples`.
        players: For each preferred sample, the position of the player who prefers it.
        costs: The price of every one of the `samples`, preferred or not.
    """

    outcome: Outcome
    samples: Samples
    faults: tuple[Violation, ...]
    rows: Ints
    players: Ints
    costs: Floats

    def __len__(self) -> int:
        return len(self.faults) + len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Violation: ...
    @overload
    def __getitem__(self, index: slice) -> list[Violation]: ...
    def __getitem__(self, index: int | slice) -> Violation | list[Violation]:
        # Indexing a range resolves slices and negative indices, and raises IndexError as a list would.
        positions = range(len(self))
        if isinstance(index, slice):
            return [self[position] for position in positions[index]]
        position = positions[index]
        if position < len(self.faults):
            return self.faults[position]
        return self._describe_preferred_sample(position - len(self.faults))

    def __iter__(self) -> Iterator[Violation]:
        return (self[position] for position in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        text = repr(self[:_MAX_PRINTED])
        if len(self) > _MAX_PRINTED:
            return text.removesuffix("]") + ", ...]"
        return text

    def _describe_preferred_sample(self, position: int) -> Violation:
        """Return the violation at this position of `rows` and `players`."""
        outcome = self.outcome
        samples = self.samples
        row = int(self.rows[position])
        i = int(self.players[position])
        player = outcome.market.players[i]
        bundle = outcome.market.named(unpack(samples.packed[row], samples.n_goods))
        price = float(self.costs[row])
        budget = float(outcome.budgets[i])
        # If each sample was valued by one player only, the table has a single column.
        column = i if samples.who is None else 0
        value = float(samples.table[row, column])
        proven_value = float(outcome.proven_values[i])
        row_number = samples.row_number(row, i)
        message = (
            f"row {row_number}: {quoted(player)} can afford {format_bundle(bundle)} (price {price:.10g}, budget "
            f"{budget:.10g}) and values it at {value:.10g}; their own bundle is proven worth {proven_value:.10g}."
        )
        return Violation("preferred", message, player, bundle, price, budget, value, proven_value, row_number)
