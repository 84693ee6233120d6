"""The sentences that `check` and the public page always give about an outcome of `allocate`.

Budgets and prices explain most of an outcome, but not all. The organiser chose its aim, and may have changed the
market or placed players by hand. Some goods may have been cancelled, or given away as *gifts*, without payment. Any of
these could hide a favour, so each is disclosed, and it is said too when there was none.
"""

from pacmarket.model.amendments import Amendment
from pacmarket.model.edits import EditKind
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun, join_with_and


def disclosures(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on the aim, the gifts, the cancellations and any amendment."""
    public = outcome.published
    # A public file of version 0.2 that withholds who gets what does not record its gifts.
    if public is not None and public.withheld and public.gifts is None:
        return [describe_aim(outcome), "This file does not say whether there were gifts or cancellations."]
    sentences = [describe_aim(outcome), _describe_gifts(outcome), _describe_cancellations(outcome)]
    if outcome.amendment is not None:
        sentences += _describe_amendment(outcome.amendment)
    return sentences


def describe_aim(outcome: AllocatedOutcome) -> str:
    """Return a few sentences on the aim, and on the options that went with it."""
    aim = outcome.aim
    text = f"The aim is '{aim.name}': {aim.definition.description}."
    if aim.min_choices:
        text += f" A list of fewer than {aim.min_choices:,} earns no protection from unwanted goods."
    if aim.worst_rank is not None:
        text += f" Nobody gets a later choice than number {aim.worst_rank:,}."
    if aim.after:
        text += " Among equal budgets, those who did worst last time came first."
    if aim.last_rota is not None:
        text += " The end of the last rota counts toward rest and runs."
    if aim.allow_gaps:
        text += " Goods were allowed to fall short of their minimums, by as few places as possible."
    options = outcome.search_options
    if options.swaps and outcome.amendment is None:
        text += " Exchanges that hurt nobody were made afterwards."
    if options.effort != 1:
        text += f" The search was allowed {options.effort:g} times the usual work (--effort)."
    return text


def _describe_gifts(outcome: AllocatedOutcome) -> str:
    """Return a sentence that lists the gifts, or only counts them if the file withholds who gets what."""
    gifts = [f"{good} to {player}" for player, goods in outcome.gifts.items() for good in goods]
    if gifts:
        return f"Gifts, which were not paid for: {join_with_and(gifts)}."
    public = outcome.published
    if public is not None and public.withheld and public.gifts:
        verb = "was" if public.gifts == 1 else "were"
        return f"There {verb} {count_with_noun(public.gifts, 'gift')}, not paid for."
    return "There were no gifts."


def _describe_cancellations(outcome: AllocatedOutcome) -> str:
    """Return a text on the optional goods that do not run, and on the goods that an amendment closed."""
    sentences = []
    if outcome.cancelled:
        sentences.append(f"Cancelled: {join_with_and(outcome.cancelled)}.")
    if closed := closed_by_hand(outcome):
        sentences.append(f"Cancelled by the organiser: {join_with_and(closed)}.")
    return " ".join(sentences) or "Nothing was cancelled."


def closed_by_hand(outcome: AllocatedOutcome) -> list[str]:
    """Return the goods that have no copies since an amendment. If that is not recorded, all that have none."""
    amendment = outcome.amendment
    if amendment is None:
        return []
    closed = sorted(outcome.market.named(outcome.market.copies == 0))
    if not amendment.history:
        return closed
    edited = {edit.name for edit in amendment.edits(EditKind.COPIES)}
    return [good for good in closed if good in edited]


def _describe_amendment(amendment: Amendment) -> list[str]:
    """Return sentences on all that the organiser did by hand, in this amendment and the earlier ones."""

    def names(kind: EditKind) -> list[str]:
        return [edit.name for edit in amendment.edits(kind)]

    placements = [*((edit.name, edit.after) for edit in amendment.edits(EditKind.PLACED)), *amendment.placed]
    lists = {
        "Removed by the organiser": [*names(EditKind.REMOVED), *amendment.left],
        "Added afterwards": [
            *names(EditKind.ADDED),
            *(change.player for change in amendment.changes if change.reason == "joined"),
        ],
        # The good is blank in a file that withholds who gets what.
        "Placed by hand": [f"{player} in {good}" if good else player for player, good in placements],
        "New goods": names(EditKind.NEW_GOOD),
        "Copies changed": [
            f"{edit.name} from {edit.before} to {edit.after}" for edit in amendment.edits(EditKind.COPIES)
        ],
        "A new time or room": names(EditKind.RESCHEDULED),
        "Rules changed": [
            f"{edit.name} ({edit.after})" if edit.name else edit.after
            for edit in amendment.edits(EditKind.RULES)
        ],
    }
    sentences = [f"This amends the outcome with the digest {amendment.parent}."]
    sentences += [
        f"{label}: {join_with_and(list(dict.fromkeys(items)))}." for label, items in lists.items() if items
    ]
    if not placements:
        sentences.append("Nobody was placed by hand.")
    if amendment.swaps:
        sentences.append("The organiser asked for exchanges that hurt nobody.")
    return sentences
