"""An allocation and prices, with everything that is known about them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from pacmarket.model import lottery
from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.amendments import Amendment, Change
from pacmarket.model.answers import Convention, Reading
from pacmarket.model.details import Details
from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import Guarantee, Proof, Standing
from pacmarket.model.market import Market
from pacmarket.model.wording import Wording
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.display import Displayed
from pacmarket.util.errors import InputError
from pacmarket.util.limits import LARGEST_NUMBER
from pacmarket.util.numbers import ticks_to_money

EDITED = (
    "The outcome file was edited or damaged after it was written, so its guarantee and proven values cannot "
    "be trusted. Restore it, or make it again with `learn` or `allocate`."
)


class Preferred(NamedTuple):
    """Samples that players value above their proven value: by player, then cheapest first."""

    counts: Ints  # (players,): how many there are, listed or not
    players: Ints
    packed: Words
    values: Floats
    largest: Floats  # (players,): their largest answer; -1 where an outcome of version 0.1 does not say


class Published(NamedTuple):
    withheld: bool  # whether who gets what was left out
    inexact: int  # how many players are not exact
    private_rules: bool = False  # whether rules that keep players apart were left out
    # These stay public even if who gets what does not. Version 0.2 did not record them.
    answered: int | None = None
    gifts: int | None = None
    cancelled: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Displayed):
    """What `learn` and `allocate` return. Arrays follow the market's order of players and goods.

    Each door returns a kind of its own, `LearnedOutcome` or `AllocatedOutcome`. Programs may read every
    field here of either kind, so those of the other door stay, and are empty.
    """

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
    # The rest is for outcomes of `allocate`, which proves no values.
    tick: Decimal | None = None
    gifted: Bools | None = None  # (players, goods): held without paying
    readings: tuple[Reading, ...] = ()
    standings: tuple[Standing, ...] = ()
    convention: Convention = field(default_factory=Convention)
    published: Published | None = None  # set if this is the public copy, which has no values or readings
    understood: tuple[str, ...] = field(default=(), compare=False)

    lottery_rule: ClassVar[str] = lottery.RULE
    lowest_price: ClassVar[float] = 0.0
    command: ClassVar[str] = "learn"  # the command that makes an outcome of this kind

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """`Outcome(...)` gives the kind that its arguments describe."""
        kind: Any = cls
        if cls is Outcome:
            given = dict(zip((part.name for part in fields(cls)), arguments, strict=False)) | keywords
            kind = LearnedOutcome
            if given.get("tick") is not None:
                kind = AllocatedOutcome
        return cast(Self, object.__new__(kind))

    def __post_init__(self) -> None:
        n = self.market.n_players
        k = self.market.n_goods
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
            lowest = self.lowest_price if name == "prices" else 0.0
            if array.shape != shape or not ((array >= lowest) & (array <= highest)).all():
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

    @property
    def gifts(self) -> dict[str, tuple[str, ...]]:
        """The goods that players hold without paying, for those who have any."""
        if self.gifted is None:
            return {}
        rows = zip(self.market.players, self.gifted, strict=True)
        return {player: self.market.named(goods) for player, goods in rows if goods.any()}

    @property
    def exact(self) -> dict[str, bool]:
        """After `allocate`: whether each player holds the best bundle that they can afford, by their reading."""
        return {player: own.exact for player, own in zip(self.market.players, self.standings, strict=False)}

    @cached_property
    def paid_for(self) -> Bools:
        """(players, goods): what is held, less gifts and goods that were assigned beforehand."""
        paid = self.allocation & ~self.market.marks("assigned")
        return read_only(paid if self.gifted is None else paid & ~self.gifted)

    @cached_property
    def cancelled(self) -> tuple[str, ...]:
        """The optional goods that do not run."""
        if self.published is not None and self.published.withheld:
            return self.published.cancelled or ()
        return self.market.named(self.market.may_be_cancelled & ~self.allocation.any(axis=0))

    @cached_property
    def spent(self) -> Floats:
        """What each player pays."""
        return read_only(np.where(self.allocation, self.prices, 0.0).sum(axis=1))

    def prices_for(self, i: int) -> Floats:
        """What each good costs the player at this position."""
        return self.prices

    @property
    def burnt(self) -> tuple[str, ...]:
        """The goods that are priced so that nobody can buy them."""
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
    def empty_for(self) -> tuple[int, int]:
        """For how many players, of how many, noise leaves open a gain as large as any of their answers."""
        if not self.noise or self.preferred is None:
            return 0, self.market.n_players
        at_most = self.proven_values + self.noise
        np.maximum.at(at_most, self.preferred.players, self.preferred.values)
        largest = np.where(self.preferred.largest < 0, at_most, self.preferred.largest)
        return int(((largest > 0) & (largest <= 2.002 * self.noise)).sum()), max(int((largest > 0).sum()), 1)

    @property
    def proven_welfare(self) -> float:
        """The sum of the proven values."""
        return float(self.proven_values.sum())

    @property
    def amendment(self) -> Amendment | None:
        """How this outcome follows from its parent, if `amend` made it."""
        return None

    @property
    def leavers(self) -> tuple[str, ...]:
        """The players who left, in all the amendments that led to this outcome."""
        if self.amendment is None:
            return ()
        return self.amendment.left

    @property
    def worst_rank(self) -> int | None:
        """The latest choice that anybody may get, if the organiser set such a limit."""
        return None

    def with_wording(self, words: str | Sequence[str] | None, language: str | None) -> Self:
        """Return the outcome with other words or another language for its pages. Only `allocate` uses them."""
        return self

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            _same(getattr(self, part.name), getattr(other, part.name))
            for part in fields(self)
            if part.compare
        )


class LearnedOutcome(Outcome):
    """From samples: each bundle has a proven value, and prices are any real numbers."""


@dataclass(frozen=True, eq=False, repr=False)
class AllocatedOutcome(Outcome):
    """From people's answers: each player has a reading and a standing, and money comes in whole ticks."""

    tick: Decimal = Decimal(1)
    aim: Aim = field(default_factory=Aim)
    surcharges: Floats | None = (
        None  # (players, goods): paid beyond the price, where a rule singles a player out
    )
    remarks: Remarks = field(default_factory=Remarks)
    versions: dict[str, str] = field(default_factory=dict)  # of the packages that decided the result
    details: Details = field(default_factory=Details, compare=False)
    wording: Wording = field(default_factory=Wording, compare=False)
    amendment: Amendment | None = None

    command: ClassVar[str] = "allocate"
    lottery_rule: ClassVar[str] = lottery.TICK_RULE
    lowest_price: ClassVar[float] = -LARGEST_NUMBER  # a good that has to be covered may pay tokens

    @staticmethod
    def from_allocation(
        market: Market, allocation: Bools, prices: Floats, budgets: Floats, **more: Any
    ) -> "AllocatedOutcome":
        """`more` are any other fields."""
        nothing_proven = np.zeros(market.n_players)
        more.setdefault("method", "allocate")
        return AllocatedOutcome(market, allocation, prices, nothing_proven, budgets, **more)

    @cached_property
    def spent(self) -> Floats:
        """What each player pays, added up exactly."""
        paid = (self.prices_for(i)[goods] for i, goods in enumerate(self.paid_for))
        return read_only(
            ticks_to_money([np.round(prices / float(self.tick)).sum() for prices in paid], self.tick)
        )

    @property
    def worst_rank(self) -> int | None:
        """The latest choice that anybody may get, if the organiser set such a limit."""
        return self.aim.worst_rank

    def with_wording(self, words: str | Sequence[str] | None, language: str | None) -> Self:
        """Return the outcome with other words or another language for its pages. None keeps what it has."""
        if words is None and language is None:
            return self
        return replace(self, wording=self.wording.updated(words, language))

    @property
    def changes(self) -> tuple[Change, ...]:
        """After `amend`: whose goods changed, and why."""
        if self.amendment is None:
            return ()
        return self.amendment.changes

    @cached_property
    def digest(self) -> str:
        """SHA-256 of who holds what, the money and the parent. It is the same for the public copy."""
        market = self.market
        content = [
            {player: sorted(goods) for player, goods in self.bundles.items()},
            dict(zip(market.goods, (self.prices + 0.0).tolist(), strict=True)),
            dict(zip(market.players, self.budgets.tolist(), strict=True)),
            self.amendment and self.amendment.parent,
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def prices_for(self, i: int) -> Floats:
        """What each good costs player i, surcharges included."""
        if self.surcharges is None or not self.surcharges[i].any():
            return self.prices
        return ticks_to_money(np.round((self.prices + self.surcharges[i]) / float(self.tick)), self.tick)


def require_outcome(outcome: object) -> None:
    """Refuse anything but an `Outcome`."""
    if not isinstance(outcome, Outcome):
        raise InputError(
            f"outcome: a {type(outcome).__name__} cannot be used. Pass what learn, allocate or load_outcome returned."
        )


def require_unedited(outcome: Outcome) -> None:
    """An edited outcome may be checked, but not passed on as if it were verified."""
    require_outcome(outcome)
    if outcome.edited:
        raise InputError(f"outcome: {EDITED}")


def require_organisers_copy(outcome: Outcome) -> None:
    """Refuse an outcome that was edited, or that is the public copy."""
    require_unedited(outcome)
    if outcome.published is not None:
        raise InputError(
            "outcome: this is the public copy, which holds nobody's answers. Use the organiser's outcome file, "
            "or `pacmarket check --player`."
        )


def require_allocated(outcome: Outcome, place: str) -> AllocatedOutcome:
    """Refuse anything but the organiser's own outcome of `allocate` or `amend`."""
    require_organisers_copy(outcome)
    if not isinstance(outcome, AllocatedOutcome):
        raise InputError(
            f"{place}: this outcome was made by `learn`. Give one that `allocate` or `amend` wrote."
        )
    return outcome


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, Preferred) and isinstance(second, Preferred):
        return all(map(np.array_equal, first, second))
    if isinstance(first, Convention) and isinstance(second, Convention):
        # The same answers may come in different tables.
        return first._replace(layouts=()) == second._replace(layouts=())
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
