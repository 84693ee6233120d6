"""What every check and every public page says of an outcome of `allocate`, since none of it goes by the budgets."""

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun, join_with_and


def describe_aim(outcome: AllocatedOutcome) -> str:
    """The aim and its terms, in a sentence or two."""
    aim = outcome.aim
    text = f"The aim is '{aim.name}': {aim.definition.description}."
    if aim.min_choices:
        text += f" A list of fewer than {aim.min_choices:,} earns no protection from unwanted goods."
    if aim.worst_rank is not None:
        text += f" Nobody gets a later choice than number {aim.worst_rank:,}."
    if aim.after:
        text += " Among equal budgets, those who did worst last time came first."
    return text


def disclosures(outcome: AllocatedOutcome) -> list[str]:
    """The aim, the gifts and the cancellations; also when there are none."""
    gifts = [f"{good} to {player}" for player, goods in outcome.gifts.items() for good in goods]
    public = outcome.published
    if public is not None and public.withheld and public.gifts is None:
        return [describe_aim(outcome), "This file does not say whether there were gifts or cancellations."]
    given = "There were no gifts."
    if gifts:
        given = f"Gifts, which were not paid for: {join_with_and(gifts)}."
    elif public is not None and public.withheld and public.gifts:
        given = f"There {'was' if public.gifts == 1 else 'were'} {count_with_noun(public.gifts, 'gift')}, not paid for."
    cancelled = "Nothing was cancelled."
    if outcome.cancelled:
        cancelled = f"Cancelled: {join_with_and(outcome.cancelled)}."
    return [describe_aim(outcome), given, cancelled, *_amended(outcome)]


def _amended(outcome: AllocatedOutcome) -> list[str]:
    amendment = outcome.amendment
    if amendment is None:
        return []
    by_hand = "Nobody was placed by hand."
    if amendment.placed:
        placements = [f"{player} in {good}" if good else player for player, good in amendment.placed]
        by_hand = f"Placed by hand: {join_with_and(placements)}."
    return [f"This amends the outcome with the digest {amendment.parent}.", by_hand]
