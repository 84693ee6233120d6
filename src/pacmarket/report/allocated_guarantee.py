"""The guarantee of an outcome of `allocate` in plain words, which are the same in the terminal and on the pages.

It says how many players are *exact*: they hold the best bundle that they can afford, as the audit verified. That is
judged by each player's *reading*, the valuation that was taken from their answers or fitted to them.
"""

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.stated_rules import has_soft_rule
from pacmarket.util.names import count_with_noun

NOT_PROMISED = (
    "It does not promise the highest total value, or that nobody envies a richer player.",
    "It takes the answers as honest, and does not make honesty each player's best strategy.",
)


def describe_guarantee(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on what the audit verified. The outcome must be the organiser's copy."""
    n_players = outcome.market.n_players
    n_exact = sum(standing.exact for standing in outcome.standings)
    if n_exact == n_players:
        who_holds = "Every player holds"
    else:
        who_holds = f"{n_exact:,} of {count_with_noun(n_players, 'player')} hold"
    if any(reading.kind == "fitted" for reading in outcome.readings):
        basis = "by the reading of their own answers, which is the valuation that fits those best"
    else:
        basis = "by their own answers, added up"
    rules = "Every rule of the market is kept"
    if outcome.breaches:
        rules = "Apart from the gaps and broken rules that are listed, every rule of the market is kept"
    if has_soft_rule(outcome.market.stated):
        basis += ". A bundle or a copy does not count if it would break a rule with a penalty any further"
    return [
        f"{who_holds} the best bundle that they can afford, out of all that they may hold, {basis}.",
        f"{rules}, and nobody would rather have a copy that stays empty.",
    ]


def holds_for_everybody(outcome: AllocatedOutcome) -> bool:
    """Return whether every player is exact."""
    return all(standing.exact for standing in outcome.standings)
