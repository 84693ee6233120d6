"""`explain`: an outcome from one player's side, in plain words.

The texts differ between the outcomes of `learn` and of `allocate`. The outcome's *view* picks the module that writes
them, which is `learned_explanation` or `allocated_explanation`.
"""

from collections.abc import Iterator, Sequence

from pacmarket.model.outcome import Outcome, require_organisers_copy
from pacmarket.model.samples import Samples
from pacmarket.report.players.explanation_record import Explanation
from pacmarket.report.views import view_of


def explain(outcome: Outcome, player: str | int, samples: Samples | None = None) -> Explanation:
    """Explain what one player got and paid, and what was out of their reach.

    After `learn`, it also says why their bundle is worth its proven value, and lists the sampled bundles that they
    liked better. The outcome keeps only the 40 cheapest of those, so give the `samples` to list all. After `allocate`,
    it speaks of the player's own choices instead.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        player: The player's name or position.
        samples: After `learn`, the samples to list the preferred bundles from. After `allocate` they are ignored.

    Returns:
        The explanation, which prints as a few paragraphs.

    Raises:
        InputError: The outcome is the public copy or was edited, it has no such player, or the samples do not fit it.
    """
    require_organisers_copy(outcome)
    i = outcome.market.player_names.position(player, "player")
    return view_of(outcome).explain(i, samples)


def explain_all(outcome: Outcome, players: Sequence[int]) -> Iterator[Explanation]:
    """Yield the explanations of the players at these positions. That is faster than calling `explain` for each."""
    require_organisers_copy(outcome)
    yield from view_of(outcome).explain_all(players)
