"""All that the samples imply under a declared class of valuations, and the error when they contradict it.

`Evidence` is how the rest of pacmarket uses the valuation classes. It splits the players into panels (groups who
valued the same bundles), and makes an instance of the class for each panel, which is called a *part*. It then joins
the parts' results in the market's order. Every class derives from `Monotone`, so that is the type of a part.

`noise` is how far the user allows each answer to be from the truth. A player's *misfit* is the least noise with
which their answers could have come from a valuation of the class. A misfit above `noise` is a contradiction. The
error then shows a few answers that conflict, so that the user can find the mistake.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pacmarket.engine.conflict_search import small_conflict
from pacmarket.engine.packed_bundles import unpack
from pacmarket.model.guarantee import NO_PROOF, Proof
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import ContradictionError
from pacmarket.util.names import count_with_noun, format_bundle, quoted
from pacmarket.util.numbers import format_number, round_up
from pacmarket.util.progress import with_progress
from pacmarket.valuations.class_registry import CLASSES
from pacmarket.valuations.monotone import Monotone
from pacmarket.valuations.panels import Panel, panels_of

# An error spells out this many conflicting rows, which is about as many as a person will look up.
_MAX_ROWS_SHOWN = 12
# Further rows, up to this many in all, are given by number only.
_MAX_ROWS_NUMBERED = 5 * _MAX_ROWS_SHOWN
# An error lists this many players besides the worst. Each costs a search for a small conflict.
_MAX_PLAYERS_SHOWN = 5
# Each trial checks a player's answers again, so the search for a small conflict stops after this many.
_MAX_TRIALS = 400
# Misfits are compared to this many bits, so that rounding does not decide who is reported as the worst.
_MISFIT_BITS = 30
# Stands in for an infinite misfit, because the search for a small conflict needs a threshold below the misfit.
_HUGE_MISFIT = 1e300

# A function that takes a part, and returns the least noise that explains the answers of each of its players.
_MisfitFunction = Callable[[Monotone], Floats]


class _Conflict(NamedTuple):
    """A few of one player's answers that cannot all be true.

    Attributes:
        row_numbers: Their rows, numbered as in the user's file.
        bundles: Their bundles, with shape (rows, goods).
        values: The values that the player gave.
    """

    row_numbers: list[int]
    bundles: Bools
    values: Floats


class Evidence:
    """The samples of a market, read under one class of valuations.

    Attributes:
        market: The players and goods.
        samples: Their answers.
        valuation: The name of the declared class.
        noise: How far each answer may be from the truth.
        parts: An instance of the class for each panel. Every player is in exactly one.
    """

    def __init__(self, market: Market, samples: Samples, valuation: str, noise: float) -> None:
        self.market = market
        self.samples = samples
        self.valuation = valuation
        self.noise = noise
        self.parts = [CLASSES[valuation](panel, noise) for panel in panels_of(samples)]

    @property
    def panel(self) -> Panel:
        """The only panel. Use it only if every player valued every sample, as the paper's algorithms require."""
        (part,) = self.parts
        return part.panel

    def per_player(self, of_part: Callable[[Monotone], Floats], stage: str = "Reading the samples") -> Floats:
        """Compute an array for each panel, and join them into one with a row for each player of the market.

        Args:
            of_part: Returns an array with a row for each player of the part's panel.
            stage: What the progress display calls this work.
        """
        arrays = [of_part(part) for part in with_progress(stage, self.parts)]
        players = np.concatenate([part.panel.players for part in self.parts])
        return np.concatenate(arrays)[np.argsort(players)]

    def prove(self, allocation: Bools, thorough: bool) -> list[Proof]:
        """Return, for each player, a proven lower bound on the value of their bundle.

        Args:
            allocation: Each player's bundle, with shape (players, goods).
            thorough: Whether to try the class's slower rules too, which may give higher bounds.
        """
        proofs = [NO_PROOF] * len(allocation)
        for part in with_progress("Proving values", self.parts):
            players = part.panel.players
            if allocation[players].any():
                panel_proofs = part.prove(allocation[players], thorough)
                for player, proof in zip(players.tolist(), panel_proofs, strict=True):
                    proofs[player] = proof
        return proofs

    def misfits(self) -> Floats:
        """Return each player's misfit. A figure that does not exceed `noise` only says that the answers fit."""
        return self.per_player(_misfit, "Checking the answers against the class")

    def noise_to_cover(self, misfits: Floats) -> float:
        """Return a noise that is safely above all these misfits, rounded up to four digits."""
        return round_up(tolerance.preference_threshold(misfits.max()), 4)

    def require_repeats_to_agree(self) -> None:
        """Raise `ContradictionError` for what no class allows: two values for one bundle, or a value for no goods."""
        disagreement = self.per_player(_disagreement)
        if (disagreement > self.noise).any():
            raise self._contradiction_error(disagreement, _disagreement, suggest_options=False)

    def require_fit(self) -> None:
        """Raise `ContradictionError` if some player's answers contradict the class by more than the noise."""
        misfits = self.misfits()
        if (misfits > self.noise).any():
            raise self._contradiction_error(misfits, _misfit, suggest_options=True)

    def _contradiction_error(
        self, misfits: Floats, misfit_function: _MisfitFunction, *, suggest_options: bool
    ) -> ContradictionError:
        """Return the error that shows the worst player's conflict, lists other players, and offers remedies.

        Args:
            misfits: The noise that each player needs.
            misfit_function: The function that gave those figures.
            suggest_options: Whether to suggest a weaker class or more noise, besides correcting the rows.
        """
        names = self.market.players
        worst, *others = sorted(
            np.flatnonzero(misfits > self.noise).tolist(),
            key=lambda i: (-tolerance.round_to_bits(misfits[i], _MISFIT_BITS), names[i]),
        )
        conflict = self._find_conflict(worst, misfit_function)
        cause, weaker_class = self._diagnose(conflict)
        if self.noise:
            cause += f", even with noise {self.noise:g}"

        noise_needed = self.noise_to_cover(misfits)
        remedies = ["Correct these rows"]
        if suggest_options:
            if weaker_class:
                remedies.append(f"declare a weaker class, such as --valuation {weaker_class}")
            remedies.append(
                f"allow inexact answers with --noise {noise_needed:g} (noise= in Python), "
                "the smallest that fits every player"
            )
        lines = [
            f"{self.samples.source}: the player {quoted(names[worst])} {cause}:",
            *self._describe_rows(conflict),
            *self._describe_other_players(others, misfits, misfit_function),
            "; or ".join(remedies) + ".",
            "For people's rough answers, use `pacmarket allocate`, which reconciles them.",
        ]
        return ContradictionError("\n".join(lines), names[worst], conflict.row_numbers, noise_needed)

    def _find_conflict(self, player: int, misfit_function: _MisfitFunction) -> _Conflict:
        """Narrow a player's answers down to a few that still conflict."""
        n_goods = self.market.n_goods
        samples = self.samples
        valuation_class = CLASSES[self.valuation]
        rows, values = samples.answers_of(player)
        file_order = np.argsort([samples.row_number(row, player) for row in rows], kind="stable")
        rows = rows[file_order]
        values = values[file_order]

        def misfit_of(subset: Ints) -> float:
            packed = samples.packed[rows[subset]]
            panel = Panel.from_answers(np.array([player]), n_goods, packed, values[subset, None])
            return float(misfit_function(valuation_class(panel, self.noise))[0])

        # The rows that are kept must still have a misfit over half way from `noise` to that of all the rows. That
        # way they show a serious conflict, and not merely the first one found.
        full_misfit = min(misfit_of(np.arange(len(rows))), _HUGE_MISFIT)
        threshold = self.noise + (full_misfit - self.noise) / 2
        conflicting = small_conflict(len(rows), lambda subset: misfit_of(subset) > threshold, _MAX_TRIALS)
        return _Conflict(
            row_numbers=[samples.row_number(row, player) for row in rows[conflicting]],
            bundles=unpack(samples.packed[rows[conflicting]], n_goods),
            values=values[conflicting],
        )

    def _diagnose(self, conflict: _Conflict) -> tuple[str, str | None]:
        """Return what the player did wrong, in words, and the name of a weaker class if one might allow it."""
        if not conflict.bundles.any():
            return "gives a value to a bundle with no goods, which is worth 0", None
        if (conflict.bundles == conflict.bundles[0]).all():
            return "gives one bundle two values", None
        valuation_class = CLASSES[self.valuation]
        cause = f"gives values that contradict the class {self.valuation} ({valuation_class.meaning})"
        return cause, valuation_class.weaker_class

    def _describe_rows(self, conflict: _Conflict) -> list[str]:
        """Return the lines of the error that show the conflicting answers."""
        shown = zip(conflict.row_numbers[:_MAX_ROWS_SHOWN], conflict.bundles, conflict.values, strict=False)
        lines = [
            f"  row {number}: {format_bundle(self.market.named(bundle))} = {value:.12g}"
            for number, bundle, value in shown
        ]
        further_rows = conflict.row_numbers[_MAX_ROWS_SHOWN:_MAX_ROWS_NUMBERED]
        if further_rows:
            lines.append("  and rows " + ", ".join(map(str, further_rows)))
        return lines

    def _describe_other_players(
        self, players: list[int], misfits: Floats, misfit_function: _MisfitFunction
    ) -> list[str]:
        """Return the lines of the error about the other players with conflicts, who come worst first."""
        if not players:
            return []
        lines = [
            f"The answers of {count_with_noun(len(players), 'other player')} conflict too. The next worst:"
        ]
        for i in players[:_MAX_PLAYERS_SHOWN]:
            rows = ", ".join(map(str, self._find_conflict(i, misfit_function).row_numbers[:_MAX_ROWS_SHOWN]))
            name = quoted(self.market.players[i])
            lines.append(f"  {name}, off by {format_number(misfits[i], 3)} or more: rows {rows}")
        return lines


def _disagreement(part: Monotone) -> Floats:
    """Return the least noise that explains each player's differing answers for one bundle, or a value for no goods."""
    return part.panel.disagreement


def _misfit(part: Monotone) -> Floats:
    """Return the least noise that explains all of each player's answers, including the repeated ones."""
    return np.asarray(np.maximum(part.misfit(), part.panel.disagreement))
