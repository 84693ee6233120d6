"""Tells the organiser what `allocate` made of people's answers, so that they can spot a misunderstanding.

Each player's answers become a *reading*, which gives every bundle a value. Ratings and ranks are taken as they are.
If a player also valued or compared whole bundles, their reading is *fitted* to all their answers, and may not match
each.
"""

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun
from pacmarket.util.numbers import format_percent

# What a blank cell means, for each setting of the option `blank`.
_BLANK_MEANINGS = {
    "unwanted": "A blank or 0 means not wanted, and is handed out only if a rule calls for it.",
    "unknown": "A blank is unknown, and counts for half of the player's lowest wanted good. A 0 means not wanted.",
    "never": "A blank means never, so it is not handed out at all. A 0 means not wanted.",
}
# The summary lists only so many likely typos. The report has them all.
_MAX_TYPOS = 10


def describe_understanding(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on how the files were read, and on the defaults that the organiser may not expect."""
    market = outcome.market
    sentences = [*outcome.understood, _BLANK_MEANINGS[outcome.convention.blank]]
    adds_up_ranks = any(
        reading.kind == "ranks" and max_goods > 1
        for reading, max_goods in zip(outcome.readings, market.max_goods, strict=True)
    )
    if adds_up_ranks:
        sentences.append(
            "Ranks are added up as points: 1 for a player's last choice, and one more for each place above it."
        )
    has_no_limit = (market.max_goods == market.n_goods).all() and "max_credits" not in market.rules
    if has_no_limit and market.n_goods > 1:
        sentences.append("A player may get any number of goods. To limit that, use --max-goods.")
    if (market.copies == 1).all() and market.n_players > market.n_goods:
        sentences.append("Each good has one copy. For more, use --copies or --goods.")
    return sentences


def describe_fit(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on how well the fitted readings agree with the answers. There are none if none is fitted."""
    fitted = {
        player: reading
        for player, reading in zip(outcome.market.players, outcome.readings, strict=True)
        if reading.kind == "fitted"
    }
    if not fitted:
        return []
    n_with_pairs = sum(bool(reading.pairs) for reading in fitted.values())
    sentences = [
        f"Values were fitted for {count_with_noun(len(fitted), 'player')}. For {n_with_pairs:,} of them, some goods "
        "are worth more or less together."
    ]

    if any(reading.error for reading in fitted.values()):
        errors = sorted((reading.error, player) for player, reading in fitted.items())
        median_error, _ = errors[len(errors) // 2]
        worst_error, worst_player = errors[-1]
        sentences.append(
            f"A typical player's bundle values are {format_percent(median_error)} off their reading. "
            f"Furthest off are those of {worst_player}, by {format_percent(worst_error)}."
        )
    n_overruled = sum(reading.overruled for reading in fitted.values())
    if n_overruled:
        sentences.append(
            f"{count_with_noun(n_overruled, 'comparison')} went against the player's other answers, and gave way."
        )

    typos = [
        f"Likely typo, set aside: {typo} ({player})."
        for player, reading in fitted.items()
        for typo in reading.typos
    ]
    sentences += typos[:_MAX_TYPOS]
    if len(typos) > _MAX_TYPOS:
        sentences.append(f"... and {len(typos) - _MAX_TYPOS:,} more likely typos, all in the report.")
    return sentences
