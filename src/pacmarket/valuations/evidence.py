"""All that a set of samples implies under a declared class, and the refusal when they contradict it."""

from collections.abc import Callable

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
from pacmarket.valuations import CLASSES
from pacmarket.valuations.monotone import Monotone
from pacmarket.valuations.panels import Panel, panels_of

# So many rows can be looked up by hand.
_SHOWN_ROWS = 12
# Each costs a search for a small conflict.
_SHOWN_PLAYERS = 5
# Each trial refits a player, so the search for a small conflict stops after this many.
_TRIALS = 400


class Evidence:
    def __init__(self, market: Market, samples: Samples, valuation: str, noise: float) -> None:
        self.market = market
        self.samples = samples
        self.valuation = valuation
        self.noise = noise
        self.parts = [CLASSES[valuation](panel, noise) for panel in panels_of(samples)]

    @property
    def panel(self) -> Panel:
        """The single panel of complete samples."""
        (part,) = self.parts
        return part.panel

    def per_player(self, of_part: Callable[[Monotone], Floats], stage: str = "Reading the samples") -> Floats:
        """Each part's array, whose first axis is its players, joined in the market's order."""
        arrays = [of_part(part) for part in with_progress(stage, self.parts)]
        players = np.concatenate([part.panel.players for part in self.parts])
        return np.concatenate(arrays)[np.argsort(players)]

    def prove(self, allocation: Bools, thorough: bool) -> list[Proof]:
        """A lower bound on the value of each player's bundle. A `thorough` one takes longer."""
        proofs = [NO_PROOF] * len(allocation)
        for part in with_progress("Proving values", self.parts):
            players = part.panel.players
            if allocation[players].any():
                for player, proof in zip(
                    players.tolist(), part.prove(allocation[players], thorough), strict=True
                ):
                    proofs[player] = proof
        return proofs

    def misfits(self) -> Floats:
        """The least noise that explains each player's answers."""
        return self.per_player(_misfit, "Checking the answers against the class")

    def noise_to_cover(self, misfits: Floats) -> float:
        """A noise that covers these misfits for certain, in few digits."""
        return round_up(tolerance.preference_threshold(misfits.max()), 4)

    def require_repeats_to_agree(self) -> None:
        """Refuse two values for one bundle, and a value for no goods, which no class allows."""
        disagreement = self.per_player(lambda part: part.panel.disagreement)
        if (disagreement > self.noise).any():
            raise self._contradiction(disagreement, lambda part: part.panel.disagreement, advise=False)

    def require_fit(self) -> None:
        """Refuse answers that contradict the class by more than the noise."""
        misfits = self.misfits()
        if (misfits > self.noise).any():
            raise self._contradiction(misfits, _misfit, advise=True)

    def _contradiction(
        self, misfits: Floats, measure: Callable[[Monotone], Floats], advise: bool
    ) -> ContradictionError:
        market = self.market
        kind = CLASSES[self.valuation]
        players = np.flatnonzero(misfits > self.noise)
        worst, *others = sorted(
            players.tolist(), key=lambda i: (-tolerance.round_to_bits(misfits[i], 30), market.players[i])
        )
        numbers, bundles, lines = self._conflict(worst, measure)
        weaker = None
        if not bundles.any():
            cause = "gives a value to a bundle with no goods, which is worth 0"
        elif (bundles == bundles[0]).all():
            cause = "gives one bundle two values"
        else:
            cause = f"gives values that contradict the class {self.valuation} ({kind.meaning})"
            weaker = kind.weaker_class
        if others:
            lines.append(
                f"The answers of {count_with_noun(len(others), 'other player')} conflict too. The next worst:"
            )
        for i in others[:_SHOWN_PLAYERS]:
            rows = ", ".join(map(str, self._conflict(i, measure)[0][:_SHOWN_ROWS]))
            lines.append(
                f"  {quoted(market.players[i])}, off by {format_number(misfits[i], 3)} or more: rows {rows}"
            )
        needed = self.noise_to_cover(misfits)
        remedies = ["Correct these rows"]
        if advise and weaker:
            remedies.append(f"declare a weaker class, such as --valuation {weaker}")
        if advise:
            remedies.append(
                f"allow inexact answers with --noise {needed:g} (noise= in Python), "
                "the smallest that fits every player"
            )
        message = [
            f"{self.samples.source}: the player {quoted(market.players[worst])} {cause}"
            f"{f', even with noise {self.noise:g}' if self.noise else ''}:",
            *lines,
            "; or ".join(remedies) + ".",
            "For people's rough answers, use `pacmarket allocate`, which reconciles them.",
        ]
        return ContradictionError("\n".join(message), market.players[worst], numbers, needed)

    def _conflict(
        self, player: int, measure: Callable[[Monotone], Floats]
    ) -> tuple[list[int], Bools, list[str]]:
        """A few of the player's answers that conflict: their row numbers, their bundles, and a line for each."""
        market = self.market
        samples = self.samples
        kind = CLASSES[self.valuation]
        rows, values = samples.answers_of(player)
        order = np.argsort([samples.row_number(row, player) for row in rows], kind="stable")
        rows = rows[order]
        values = values[order]

        def misfit(some: Ints) -> float:
            panel = Panel.from_answers(
                np.array([player]), market.n_goods, samples.packed[rows[some]], values[some, None]
            )
            return float(measure(kind(panel, self.noise))[0])

        # Most of the misfit must remain, so that the rows shown are the worst and not merely the first.
        enough = self.noise + (min(misfit(np.arange(len(rows))), 1e300) - self.noise) / 2
        found = small_conflict(len(rows), lambda some: misfit(some) > enough, _TRIALS)
        bundles = unpack(samples.packed[rows[found]], market.n_goods)
        numbers = [samples.row_number(row, player) for row in rows[found]]
        lines = [
            f"  row {number}: {format_bundle(market.named(bundle))} = {value:.12g}"
            for number, bundle, value in zip(numbers[:_SHOWN_ROWS], bundles, values[found], strict=False)
        ]
        if len(found) > _SHOWN_ROWS:
            lines.append("  and rows " + ", ".join(map(str, numbers[_SHOWN_ROWS : 5 * _SHOWN_ROWS])))
        return numbers, bundles, lines


def _misfit(part: Monotone) -> Floats:
    return np.asarray(np.maximum(part.misfit(), part.panel.disagreement))
