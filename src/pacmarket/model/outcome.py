"""`Outcome`: who gets what at which prices, with all that is known about it.

There are two kinds. `learn` returns a `LearnedOutcome`, in which each bundle has a value that is proved from samples.
`allocate` and `amend` return an `AllocatedOutcome`, in which each player has a *reading*, the valuation fitted to
their answers, and money is counted in whole *ticks*.

An outcome may also be the *public copy* that `publish` writes, which holds nobody's answers.
"""

import hashlib
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from pacmarket.model import lottery
from pacmarket.model.aims import Aim, Remarks, SearchOptions
from pacmarket.model.amendments import Amendment, Change
from pacmarket.model.answers import Convention
from pacmarket.model.breach import Breach
from pacmarket.model.details import Details
from pacmarket.model.fingerprint import Fingerprint
from pacmarket.model.guarantee import Guarantee, Proof
from pacmarket.model.last_rota import LastRota
from pacmarket.model.market import Market
from pacmarket.model.reading import Reading
from pacmarket.model.standing import Standing
from pacmarket.model.wording import Wording
from pacmarket.util.arrays import Bools, Floats, Ints, Words, read_only
from pacmarket.util.display import Displayed
from pacmarket.util.errors import InputError
from pacmarket.util.limits import LARGEST_NUMBER
from pacmarket.util.numbers import ticks_to_money
from pacmarket.util.versions import release_in

# The gain that noise can hide, in units of the noise. It is just over 2, since a fitted noise is rounded.
_UNDETECTED_GAIN = 2.002

EDITED = (
    "The outcome file was edited or damaged after it was written, so its guarantee and proven values cannot "
    "be trusted. Restore it, or make it again with `learn` or `allocate`."
)


class Preferred(NamedTuple):
    """The samples that players value above their own bundle, kept so that `explain` can show their prices.

    Only each player's cheapest few are listed. The rows are sorted by player, and then by price.

    Attributes:
        counts: For each player, how many such samples there are, listed or not.
        players: For each row, its player.
        packed: For each row, its bundle, with a bit for each good.
        values: For each row, what the player said it is worth.
        largest: For each player, their largest answer. It is -1 in an outcome of version 0.1, which did not record it.
    """

    counts: Ints
    players: Ints
    packed: Words
    values: Floats
    largest: Floats


class Published(NamedTuple):
    """What the public copy of an outcome says in place of what it leaves out.

    The last three fields stay public even if who gets what does not. They are None in a file of version 0.2.

    Attributes:
        withheld: Whether who gets what was left out.
        inexact: How many players can afford a bundle that they prefer.
        private_rules: Whether rules that keep named players apart were left out.
        answered: How many players answered.
        gifts: How many goods were given without payment.
        cancelled: The optional goods that do not run.
    """

    withheld: bool
    inexact: int
    private_rules: bool = False
    answered: int | None = None
    gifts: int | None = None
    cancelled: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Displayed):
    """An allocation and prices, as `learn`, `allocate` and `amend` return them. It cannot be changed.

    Arrays follow the market's order of players and goods. Printing an outcome gives its summary. Every outcome has
    every attribute below, and those that belong to the other function are empty.

    Attributes:
        market: The market that was divided.
        allocation: A (players, goods) mask of who holds what.
        prices: Each good's price. It is infinite for a good that `learn` has burnt, so that nobody can buy it.
        proven_values: After `learn`, the least that each player's bundle is proved to be worth to them.
        budgets: Each player's budget after the lottery.
        valuation: The valuation class that `learn` assumed.
        method: The method of `learn`, or "allocate".
        seed: The seed of the lottery and of the search.
        noise: How far `learn` allowed each answer to be from the truth.
        assumptions: After `learn`, a sentence for each assumption that the guarantee rests on.
        warnings: What the user should know about this outcome.
        guarantee: After `learn`, the bounds on the loss.
        estimated_welfare: After `learn`, the sum of the bundles' estimated values, if the method estimates them.
        estimated_regret: After `learn`, the estimated regret, if the method estimates it.
        edited: Whether it was loaded from a file that was changed after it was written.
        tick: After `allocate`, the smallest unit of money. All prices and budgets are whole multiples of it.
    """

    market: Market
    allocation: Bools
    prices: Floats
    proven_values: Floats
    budgets: Floats
    valuation: str = "monotone"
    method: str = "unknown"
    seed: int = 0
    noise: float = 0.0
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    guarantee: Guarantee | None = None
    fingerprint: Fingerprint | None = None  # recognises the samples that it was learned from
    estimated_welfare: float | None = None
    estimated_regret: float | None = None
    proofs: tuple[Proof, ...] = ()  # one for each proven value
    preferred: Preferred | None = None
    edited: bool = False
    # The following are for outcomes of `allocate`. They are here because programs may read them on any outcome.
    tick: Decimal | None = None
    gifted: Bools | None = None  # a (players, goods) mask of what is held without paying
    readings: tuple[Reading, ...] = ()  # each player's fitted valuation
    standings: tuple[Standing, ...] = ()  # how each player fares by it
    convention: Convention = field(default_factory=Convention)  # how the answers were to be read
    published: Published | None = None  # set only in the public copy, of either kind of outcome
    understood: tuple[str, ...] = field(default=(), compare=False)  # a sentence on how each file was read

    lottery_rule: ClassVar[str] = lottery.RULE
    lowest_price: ClassVar[float] = 0.0
    command: ClassVar[str] = "learn"  # the command that makes an outcome of this kind

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Make `Outcome(...)` return the kind that its arguments describe. Only `allocate` has a tick."""
        kind: Any = cls
        if cls is Outcome:
            names = [definition.name for definition in fields(cls)]
            by_name = dict(zip(names, arguments, strict=False)) | keywords
            kind = LearnedOutcome
            if by_name.get("tick") is not None:
                kind = AllocatedOutcome
        return cast(Self, object.__new__(kind))

    def __post_init__(self) -> None:
        """Check the four arrays, and store read-only copies of them."""
        n_players = self.market.n_players
        n_goods = self.market.n_goods
        arrays = {
            "allocation": _require_mask(self.allocation, (n_players, n_goods)),
            "prices": _require_array(
                self.prices, "prices", (n_goods,), lowest=self.lowest_price, highest=np.inf
            ),
            "proven_values": _require_array(self.proven_values, "proven_values", (n_players,)),
            "budgets": _require_array(self.budgets, "budgets", (n_players,)),
        }
        for name, array in arrays.items():
            object.__setattr__(self, name, read_only(array))

    @property
    def bundles(self) -> dict[str, tuple[str, ...]]:
        """Each player's goods, by name."""
        return dict(zip(self.market.players, map(self.market.named, self.allocation), strict=True))

    @property
    def gifts(self) -> dict[str, tuple[str, ...]]:
        """The goods that each player holds without paying for them. Players who have none are left out."""
        if self.gifted is None:
            return {}
        rows = zip(self.market.players, self.gifted, strict=True)
        return {player: self.market.named(goods) for player, goods in rows if goods.any()}

    @property
    def exact(self) -> dict[str, bool]:
        """After `allocate`, whether each player holds the best bundle that they can afford, by their own answers."""
        return {
            player: standing.exact
            for player, standing in zip(self.market.players, self.standings, strict=False)
        }

    @cached_property
    def paid_for(self) -> Bools:
        """A (players, goods) mask of what players hold, without gifts and goods that were assigned beforehand."""
        paid = self.allocation & ~self.market.marks("assigned")
        if self.gifted is not None:
            paid &= ~self.gifted
        return read_only(paid)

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
        """Return what each good costs the player at position `i`."""
        return self.prices

    @property
    def drawn_budgets(self) -> Floats:
        """Each player's budget from the lottery. Only an outcome of `allocate` can add an allowance to that."""
        return self.budgets

    @property
    def effort(self) -> float:
        """The factor on the limits on work, which only `allocate` and `amend` let the user choose."""
        return 1.0

    @property
    def burnt(self) -> tuple[str, ...]:
        """The goods that have an infinite price, so that nobody can buy them."""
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
        """For how many players the noise makes the guarantee say nothing, and out of how many who value anything.

        With noise, an affordable sample may truly be better than a player's bundle by up to twice the noise. If none
        of the player's answers is larger than that, the guarantee rules nothing out for them.
        """
        if not self.noise or self.preferred is None:
            return 0, self.market.n_players
        # An outcome of version 0.1 does not record the largest answers, so an upper bound on them is used.
        upper_bounds = self.proven_values + self.noise
        np.maximum.at(upper_bounds, self.preferred.players, self.preferred.values)
        largest = np.where(self.preferred.largest < 0, upper_bounds, self.preferred.largest)
        values_something = largest > 0
        is_empty = values_something & (largest <= _UNDETECTED_GAIN * self.noise)
        return int(is_empty.sum()), max(int(values_something.sum()), 1)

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

    @property
    def allows_gaps(self) -> bool:
        """Whether the organiser let goods fall short of their minimums."""
        return False

    @property
    def last_rota(self) -> LastRota | None:
        """The end of the rota before, if it counts toward rest and runs in this one."""
        return None

    def with_wording(self, words: str | Sequence[str] | None, language: str | None) -> Self:
        """Return the outcome with other words or another language for its pages. Only `allocate` uses them."""
        return self

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        names = [definition.name for definition in fields(self) if definition.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


class LearnedOutcome(Outcome):
    """An outcome of `learn`. Each bundle has a proven value, and prices are real numbers of 0 or more."""


@dataclass(frozen=True, eq=False, repr=False)
class AllocatedOutcome(Outcome):
    """An outcome of `allocate` or `amend`. Money comes in whole ticks, and a price can be negative.

    Attributes:
        aim: The aim and its options. `aim.name` is the aim that was asked for.
        surcharges: A (players, goods) array of what a player pays on top of the price, because of rules that count only
            some players. It is None if everybody pays the same prices.
        allowances: For each player, the part of `budgets` that pays for the duties which the rules put on them, and
            is not from the lottery. It may be negative. It is None if nobody has an allowance.
        solver: The name of the solver that found the allocation. It is empty in a file from before version 0.4.
        search_options: The effort that the search was allowed, and whether it made swaps.
        remarks: What the organiser should know about how the result came about.
        versions: The versions of the packages that decided the result.
        details: The columns of the files that are no rules, such as rooms.
        wording: The nouns and the language of the pages.
        amendment: After `amend`, how the outcome follows from the one before.
        breaches: Each gap, and then each place where a rule with a penalty is broken.
    """

    tick: Decimal = Decimal(1)
    aim: Aim = field(default_factory=Aim)
    surcharges: Floats | None = None
    remarks: Remarks = field(default_factory=Remarks)
    versions: dict[str, str] = field(default_factory=dict)
    details: Details = field(default_factory=Details, compare=False)
    wording: Wording = field(default_factory=Wording, compare=False)
    amendment: Amendment | None = None
    allowances: Floats | None = None
    solver: str = ""
    search_options: SearchOptions = field(default_factory=SearchOptions)
    breaches: tuple[Breach, ...] = ()

    command: ClassVar[str] = "allocate"
    lottery_rule: ClassVar[str] = lottery.TICK_RULE
    lowest_price: ClassVar[
        float
    ] = -LARGEST_NUMBER  # a shift that nobody wants may pay tokens to whoever takes it

    @staticmethod
    def from_allocation(
        market: Market, allocation: Bools, prices: Floats, budgets: Floats, **other_fields: Any
    ) -> "AllocatedOutcome":
        """Return an outcome with these fields, and with no proven values, which only `learn` has."""
        nothing_proven = np.zeros(market.n_players)
        other_fields.setdefault("method", "allocate")
        return AllocatedOutcome(market, allocation, prices, nothing_proven, budgets, **other_fields)

    @cached_property
    def spent(self) -> Floats:
        """What each player pays. It is added up in whole ticks, so it has no rounding error."""
        tick = float(self.tick)
        ticks = [np.round(self.prices_for(i)[goods] / tick).sum() for i, goods in enumerate(self.paid_for)]
        return read_only(ticks_to_money(ticks, self.tick))

    @property
    def drawn_budgets(self) -> Floats:
        """Each player's budget from the lottery, without their allowance. These give the order of the draw."""
        if self.allowances is None:
            return self.budgets
        ticks = np.round((self.budgets - self.allowances) / float(self.tick))
        return read_only(ticks_to_money(ticks, self.tick))

    @property
    def worst_rank(self) -> int | None:
        """The latest choice that anybody may get, if the organiser set such a limit."""
        return self.aim.worst_rank

    @property
    def allows_gaps(self) -> bool:
        """Whether the organiser let goods fall short of their minimums."""
        return self.aim.allow_gaps

    @property
    def last_rota(self) -> LastRota | None:
        """The end of the rota before, if it counts toward rest and runs in this one."""
        return self.aim.last_rota

    @property
    def effort(self) -> float:
        """The factor by which the organiser multiplied every limit on work."""
        return self.search_options.effort

    def with_wording(self, words: str | Sequence[str] | None, language: str | None) -> Self:
        """Return the outcome with other words or another language for its pages. None keeps what it has."""
        if words is None and language is None:
            return self
        return replace(self, wording=self.wording.updated(words, language))

    @property
    def predates_edits(self) -> bool:
        """Whether it says that it is from before version 0.4, whose amendments record the organiser's edits."""
        return release_in(self.versions) < (0, 4)

    @property
    def changes(self) -> tuple[Change, ...]:
        """After `amend`, an entry for each player whose goods changed, which says how and why."""
        if self.amendment is None:
            return ()
        return self.amendment.changes

    @cached_property
    def digest(self) -> str:
        """A SHA-256 digest that identifies the outcome, and by which an amendment refers to it.

        It covers who holds what, the prices, the budgets and the parent. The public copy has the same digest, unless it
        withholds who gets what.
        """
        market = self.market
        content = [
            {player: sorted(goods) for player, goods in self.bundles.items()},
            # Adding 0.0 turns -0.0 into 0.0, which JSON writes differently.
            dict(zip(market.goods, (self.prices + 0.0).tolist(), strict=True)),
            dict(zip(market.players, self.budgets.tolist(), strict=True)),
            None if self.amendment is None else self.amendment.parent,
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def prices_for(self, i: int) -> Floats:
        """Return what each good costs the player at position `i`, with their surcharges."""
        if self.surcharges is None or not self.surcharges[i].any():
            return self.prices
        return ticks_to_money(np.round((self.prices + self.surcharges[i]) / float(self.tick)), self.tick)


def require_outcome(outcome: object) -> None:
    """Raise `InputError` unless a caller's argument is an `Outcome`."""
    if not isinstance(outcome, Outcome):
        raise InputError(
            f"outcome: a {type(outcome).__name__} cannot be used. Pass what learn, allocate or load_outcome returned."
        )


def require_unedited(outcome: Outcome) -> None:
    """Raise `InputError` for an outcome whose file was edited. It may be checked, but not passed on as sound."""
    require_outcome(outcome)
    if outcome.edited:
        raise InputError(f"outcome: {EDITED}")


def require_organisers_copy(outcome: Outcome) -> None:
    """Raise `InputError` for an outcome that was edited, or that is the public copy without people's answers."""
    require_unedited(outcome)
    if outcome.published is not None:
        raise InputError(
            "outcome: this is the public copy, which holds nobody's answers. Use the organiser's outcome file, "
            "or `pacmarket check --player`."
        )


def require_allocated(outcome: Outcome, place: str) -> AllocatedOutcome:
    """Return a caller's argument if it is the organiser's copy of an outcome of `allocate` or `amend`."""
    require_organisers_copy(outcome)
    if not isinstance(outcome, AllocatedOutcome):
        raise InputError(
            f"{place}: this outcome was made by `learn`. Give one that `allocate` or `amend` wrote."
        )
    return outcome


def _require_mask(allocation: Any, shape: tuple[int, int]) -> Bools:
    """Return a copy of an allocation as a mask, or raise `InputError` if it has anything but 0 and 1 in this shape."""
    if isinstance(allocation, np.ndarray) and allocation.dtype == bool and allocation.shape == shape:
        # Checking it as floats would take many times the memory.
        return allocation.copy()
    numbers = _require_array(allocation, "allocation", shape, highest=1.0)
    if (numbers != numbers.round()).any():
        raise InputError("allocation: goods are indivisible. Mark each True or False, 1 or 0.")
    return numbers > 0


def _require_array(
    entries: Any,
    name: str,
    shape: tuple[int, ...],
    *,
    lowest: float = 0.0,
    highest: float = sys.float_info.max,
) -> Floats:
    """Return a copy of the entries as floats, or raise `InputError` if their shape or their range is wrong."""
    try:
        array = np.array(entries, np.float64)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.shape != shape or not ((array >= lowest) & (array <= highest)).all():
        raise InputError(
            f"{name}: this does not fit the market. Give an array of shape {shape} "
            "with no negative or missing entry."
        )
    return array


def _same(first: Any, second: Any) -> bool:
    """Return whether two values of one field of an outcome are equal."""
    if isinstance(first, Preferred) and isinstance(second, Preferred):
        return all(map(np.array_equal, first, second))
    if isinstance(first, Convention) and isinstance(second, Convention):
        # The same answers may come in different tables.
        return first._replace(layouts=()) == second._replace(layouts=())
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)
