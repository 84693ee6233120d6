"""How outcomes of `learn` and of `allocate` differ in what is written for them.

An outcome of `learn` has proven values and a guarantee. One of `allocate` or `amend` has instead each player's
reading (the valuation fitted to their answers) and standing (how they fare by it), gifts, and the details from the
organiser's files. The code that writes outcome.json, the public copy and the exported tables is the same for both.
It asks `kind_of(outcome)` for the parts that differ.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pacmarket.audit.breaches import find_breaches
from pacmarket.io.formats.allocate_record import allocate_record
from pacmarket.io.formats.learn_record import LEARN_KEYS
from pacmarket.io.formats.sheets import Row, round_for_table
from pacmarket.model.aims import Aim
from pacmarket.model.amendments import Amendment
from pacmarket.model.breach import Breach
from pacmarket.model.details import Details
from pacmarket.model.edits import EditKind
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.stated_rules import has_soft_rule
from pacmarket.util.arrays import Ints


class OutcomeKind(ABC):
    """The parts of one outcome's files that depend on the command that made it.

    Attributes:
        unavailable_header: The header of the column in prices.csv that marks the goods which nobody can get.
        always_lists_holders: Whether the table with a row per held copy is exported even if all bundles fit in
            their cells.
    """

    unavailable_header: ClassVar[str]
    always_lists_holders: ClassVar[bool]

    @property
    @abstractmethod
    def digest(self) -> str | None:
        """The hash by which an amendment names this outcome as its parent, or None if it cannot be amended."""

    @property
    @abstractmethod
    def lowest_format(self) -> int:
        """The lowest format of outcome.json that can hold the outcome, leaving aside its market's rules."""

    @abstractmethod
    def adapt_document(self, document: dict[str, Any]) -> dict[str, Any]:
        """Return the content of outcome.json, given the keys that format 1 has."""

    @abstractmethod
    def public_fields(self, players: Ints, goods: Ints, *, withhold: bool) -> dict[str, Any]:
        """Return the fields of the public copy that only this kind of outcome has.

        Args:
            players: The positions of the players, in the order that the public copy has them.
            goods: The same for the goods.
            withhold: Whether the public copy hides who gets what.
        """

    @abstractmethod
    def player_columns(self, separator: str) -> dict[str, Sequence[Any]]:
        """Return the further columns of allocation.csv by header. `separator` goes between the goods in a cell."""

    @abstractmethod
    def breach_rows(self) -> list[Row]:
        """Return a header and a row for each breach, or nothing at all if every rule had to hold."""

    @abstractmethod
    def extend_holders(self, holders: list[Row]) -> list[Row]:
        """Return the table of holders with this kind's columns added.

        Args:
            holders: A header, and then a row for each held copy, ordered by good and then by player.
        """


def kind_of(outcome: Outcome) -> OutcomeKind:
    """Return the object that says how this outcome is written."""
    if isinstance(outcome, AllocatedOutcome):
        return _AllocatedKind(outcome)
    return _LearnedKind(outcome)


class _LearnedKind(OutcomeKind):
    """An outcome of `learn`, which is what format 1 was made for."""

    unavailable_header = "burnt"
    always_lists_holders = False

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def digest(self) -> None:
        return None

    @property
    def lowest_format(self) -> int:
        is_public_copy = self._outcome.published is not None
        return 2 if is_public_copy else 1

    def adapt_document(self, document: dict[str, Any]) -> dict[str, Any]:
        return document

    def public_fields(self, players: Ints, goods: Ints, *, withhold: bool) -> dict[str, Any]:
        return {}

    def player_columns(self, separator: str) -> dict[str, Sequence[Any]]:
        return {"proven_value": [round_for_table(value) for value in self._outcome.proven_values]}

    def breach_rows(self) -> list[Row]:
        return []

    def extend_holders(self, holders: list[Row]) -> list[Row]:
        return holders


class _AllocatedKind(OutcomeKind):
    """An outcome of `allocate` or `amend`."""

    unavailable_header = "cancelled"
    always_lists_holders = True

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome

    @property
    def digest(self) -> str:
        return self._outcome.digest

    @property
    def lowest_format(self) -> int:
        outcome = self._outcome
        is_rescheduled = outcome.amendment is not None and outcome.amendment.rescheduled
        if outcome.allowances is not None or outcome.aim.needs_format_4 or is_rescheduled:
            return 4
        needs_format_3 = (
            outcome.amendment is not None
            or outcome.aim != Aim()
            or outcome.surcharges is not None
            or (outcome.prices < 0).any()
        )
        return 3 if needs_format_3 else 2

    def adapt_document(self, document: dict[str, Any]) -> dict[str, Any]:
        shared = {key: entry for key, entry in document.items() if key not in LEARN_KEYS}
        return shared | allocate_record(self._outcome)

    def public_fields(self, players: Ints, goods: Ints, *, withhold: bool) -> dict[str, Any]:
        outcome = self._outcome
        surcharges = outcome.surcharges
        if surcharges is not None:
            surcharges = surcharges[np.ix_(players, goods)]
        amendment = outcome.amendment
        if amendment is not None and withhold:
            amendment = _without_holdings(amendment)
        aim = outcome.aim
        breaches = find_breaches(replace(outcome, market=outcome.market.without_private_rules()))
        if withhold:
            aim = aim._replace(last_rota=aim.last_rota and aim.last_rota._replace(players=(), shifts=()))
            breaches = tuple(
                sorted(map(_without_holder, breaches), key=lambda breach: (not breach.good, breach[:2]))
            )
        return {
            "aim": aim,
            "breaches": breaches,
            "surcharges": surcharges,
            "allowances": None if outcome.allowances is None else outcome.allowances[players],
            "solver": outcome.solver,
            "search_options": outcome.search_options,
            "versions": outcome.versions,
            "details": Details(goods=outcome.details.goods),  # those of the players are private
            "wording": outcome.wording,
            "amendment": amendment,
        }

    def player_columns(self, separator: str) -> dict[str, Sequence[Any]]:
        outcome = self._outcome
        players = outcome.market.players
        gifts = outcome.gifts
        columns: dict[str, Sequence[Any]] = {
            "gifts": [separator.join(gifts.get(player, ())) for player in players],
            "exact": ["yes" if standing.exact else "no" for standing in outcome.standings],
        }
        for header, cells in outcome.details.players.items():
            columns.setdefault(header, [cells.get(player, "") for player in players])
        return columns

    def breach_rows(self) -> list[Row]:
        outcome = self._outcome
        if not outcome.allows_gaps and not has_soft_rule(outcome.market.stated):
            return []
        rows = [
            (breach.rule, breach.player, breach.good, breach.amount, breach.penalty, str(breach))
            for breach in outcome.breaches
        ]
        return [("rule", "player", "good", "amount", "penalty", "description"), *rows]

    def extend_holders(self, holders: list[Row]) -> list[Row]:
        """Add which of the player's choices the good was, when it meets, and the details of both."""
        outcome = self._outcome
        market = outcome.market
        details = outcome.details
        choice_numbers = [reading.places for reading in outcome.readings]
        additions: list[Row] = [("choice", "meets", *details.goods, *details.players)]
        for good, i in np.argwhere(outcome.allocation.T).tolist():
            about_good = [cells.get(market.goods[good]) for cells in details.goods.values()]
            about_player = [cells.get(market.players[i]) for cells in details.players.values()]
            additions.append((choice_numbers[i].get(good), market.meetings[good], *about_good, *about_player))
        return [(*row, *addition) for row, addition in zip(holders, additions, strict=True)]


def _without_holder(breach: Breach) -> Breach:
    """Return a breach that still says which rule is broken and how far, but nothing about what anybody holds."""
    return breach._replace(player="", first_day="", goods=())


def _without_holdings(amendment: Amendment) -> Amendment:
    """Return an amendment that still says who was placed by hand, but not where, nor whose goods changed."""
    placed = tuple((player, "") for player, _ in amendment.placed)
    history = tuple(
        tuple(edit._replace(after="") if edit.kind is EditKind.PLACED else edit for edit in edits)
        for edits in amendment.history
    )
    return amendment._replace(changes=(), first=(), placed=placed, history=history)
