"""The subcommand `bound`, which says how many samples the guarantee of `learn` needs for a market of some size.

The *loss* of an outcome is the chance that somebody can afford a random bundle and prefers it to their own. It can be
bounded in two ways: from the number of samples that the outcome was learned from, or by testing it on fresh ones.

The subcommand's docstring is its text in `--help`. The library is imported inside functions, so `--help` is quick.
"""

from typing import Annotated

from typer import Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared


def bound(
    players: Annotated[int, Option(metavar="N", help="How many players.")],
    goods: Annotated[int, Option(metavar="K", help="How many different goods.")],
    copies: Annotated[bool, Option("--copies", help="Some good has several copies.")] = False,
    epsilon: Annotated[float, Option(metavar="LOSS", help="The loss to aim for.")] = 0.05,
    delta: shared.Delta = 0.05,
    samples: Annotated[int | None, Option(metavar="M", help="Also give the bounds for this many.")] = None,
) -> None:
    """Say how many samples a guarantee needs."""
    from pacmarket.report import learned_guarantee
    from pacmarket.util import limits

    # The limit is checked before a list of that length is made.
    limits.PLAYERS.enforce(players, "players")
    # The bounds depend only on the market's size, and on whether it has several copies of anything.
    market = pm.Market([1.0] * players, goods, copies=2 if copies else 1)
    lines = [
        f"For a loss of at most {epsilon:g} with probability {1 - delta:g}, you need either",
        f"  {pm.samples_needed(market, epsilon, delta):,} samples to learn from, or",
        f"  {pm.held_out_needed(epsilon, delta):,} fresh samples of which none is violated.",
    ]
    if samples is not None:
        bound_by_use = {
            "to learn from": pm.sample_bound(market, samples, delta),
            "that are fresh, and none violated": pm.held_out_bound(0, samples, delta),
        }
        for use, loss_bound in bound_by_use.items():
            lines.append(
                f"From {samples:,} samples {use}: {learned_guarantee.loss_bound(loss_bound, 'bundle', delta, 0)}"
            )
    print("\n".join(lines))
