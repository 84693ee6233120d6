"""The finer points of an outcome of `allocate`, for its organiser: who is not exact, envy, gifts and demand.

A player is *exact* if they can afford no bundle that they prefer to their own. The audit recorded that, and whom they
envy, in their *standing*. A *gift* is a copy that stayed unsold and was handed out free.
"""

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.allocation_facts import demand
from pacmarket.report.money import format_tokens
from pacmarket.report.phrases import describe_shortfall, describe_what_came_first, name_players
from pacmarket.util.names import count_with_noun, join_with_and

# Each list is cut short, so that its sentence takes no more than a few lines.
_MAX_INEXACT_PLAYERS = 5
_MAX_EXAMPLES = 4
_MAX_SCARCE_GOODS = 3


def describe_particulars(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on who is not exact, on envy, on any gifts, and on the goods that are most in demand."""
    return [
        *_describe_exactness(outcome),
        _describe_envy(outcome),
        *_describe_gifts(outcome),
        _describe_demand(outcome),
    ]


def _describe_exactness(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences that name who can afford something better, worst off first, and who could not be judged."""
    standings = outcome.standings
    with_regret = [i for i, standing in enumerate(standings) if standing.regret]
    with_regret.sort(key=lambda i: -standings[i].regret)
    undecided = [i for i, standing in enumerate(standings) if not standing.decided]
    if not with_regret and not undecided:
        return ["Everybody is exact: nobody can afford a bundle that they like better than their own."]

    sentences = []
    if with_regret:
        cases = [f"{outcome.market.players[i]} ({describe_shortfall(outcome, i)})" for i in with_regret]
        sentences.append(
            f"Not exact, since they could afford a better bundle: {count_with_noun(len(cases), 'player')}, "
            f"namely {join_with_and(cases, _MAX_INEXACT_PLAYERS)}. "
            f"No prices were found that support {describe_what_came_first(outcome)} for everybody."
        )
        if outcome.solver == "market":
            sentences[-1] += " They may not exist, but a higher --effort looks for longer."
    complaint = "had too many bundles to rule out a better one. A higher --effort allows more work on that"
    return sentences + name_players(outcome, undecided, complaint)


def _describe_envy(outcome: AllocatedOutcome) -> str:
    players = outcome.market.players
    # The audit compares only players who face the same prices, and leaves out those in teams.
    proviso = ""
    if outcome.surcharges is not None or "with" in outcome.market.rules:
        proviso = " under the same rules"
    cases = [
        f"{players[i]} envies {players[other]}"
        for i, standing in enumerate(outcome.standings)
        for other in standing.envied
    ]
    if not cases:
        return f"Nobody envies a poorer player{proviso}."
    return (
        f"A player would rather have a poorer player's bundle{proviso} in {count_with_noun(len(cases), 'case')}: "
        f"{join_with_and(cases, _MAX_EXAMPLES)}."
    )


def _describe_gifts(outcome: AllocatedOutcome) -> list[str]:
    """Return a list with one sentence on the gifts, which is empty if there are none."""
    gifts = [f"{good} to {player}" for player, goods in outcome.gifts.items() for good in goods]
    if not gifts:
        return []
    cause = "as no price would sell them"
    if outcome.amendment is not None:
        cause = "as an amendment keeps the old prices"
    elif outcome.search_options.swaps:
        cause = f"in exchanges that hurt nobody or {cause}"
    return [
        f"{count_with_noun(len(gifts), 'copy', 'copies')} went out free of charge, {cause}: "
        f"{join_with_and(gifts, _MAX_EXAMPLES)}."
    ]


def _describe_demand(outcome: AllocatedOutcome) -> str:
    """Return a sentence on the goods that are a favourite of the most players for each copy."""
    market = outcome.market
    fans = demand(outcome.readings, market.max_goods, market.n_goods)
    scarce_goods = [
        good
        for good in range(market.n_goods)
        if fans[good] > market.copies[good] and outcome.allocation[:, good].any()
    ]
    if not scarce_goods:
        return "No good is a favourite of more players than it has copies."
    scarce_goods.sort(
        key=lambda good: (-fans[good] / market.copies[good], -outcome.prices[good], market.goods[good])
    )
    entries = []
    for good in scarce_goods[:_MAX_SCARCE_GOODS]:
        copies = count_with_noun(int(market.copies[good]), "copy", "copies")
        price = format_tokens(outcome.prices[good], outcome.tick)
        entries.append(f"{market.goods[good]} (a favourite of {fans[good]:,}, with {copies} at {price})")
    return f"Most in demand: {join_with_and(entries)}."
