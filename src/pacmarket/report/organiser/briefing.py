"""What an organiser reads first after `allocate`: what needs their action, and how well people's choices were met.

The summary in the terminal, the report and the server all begin with it. A player's choices are those of their
*reading*, the valuation that was fitted to their answers. Their *standing* says what their bundle is worth by that, and
what the best one that they may hold would be.
"""

from collections import Counter

import numpy as np

from pacmarket.model.aims import Aim
from pacmarket.model.amendments import REASONS
from pacmarket.model.disclosures import describe_aim
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.allocated_guarantee import describe_guarantee
from pacmarket.report.allocation_facts import got_their_best, is_one_good_each, unwanted
from pacmarket.report.localiser import Localiser
from pacmarket.report.organiser.breach_text import describe_breaches
from pacmarket.report.phrases import MAX_NAMED, explain_cancellation, name_players, ordinal
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools
from pacmarket.util.names import count_with_noun, join_with_and

# This choice and all later ones are counted together.
_FIRST_LATE_CHOICE = 5
# Up to so many people, such as heirs, compare their shares with each other's, so the briefing does too.
_MAX_PLAYERS_TO_COMPARE = 8
# The briefing lists only so many changes. The report and the export have them all.
_MAX_CHANGES = 30


def briefing(outcome: AllocatedOutcome, localiser: Localiser | None = None) -> dict[str, list[str]]:
    """Return sentences under their headings, the most urgent first. Headings with nothing to say are left out.

    Args:
        outcome: The organiser's copy of the outcome.
        localiser: Puts in the organiser's nouns for players and goods. The default is a new one for the outcome.
    """
    sections = {
        "Gaps and broken rules": describe_breaches(outcome),
        "Rules that were not kept": list(outcome.remarks.unread_rules),
        "Needs your attention": _describe_problems(outcome),
        "Changes": _describe_changes(outcome),
        "Result": [_describe_choices_met(outcome), *_compare_shares(outcome), *_remark_on_aim(outcome)],
        "Guarantee": describe_guarantee(outcome),
    }
    localiser = localiser or Localiser(outcome)
    return {heading: localiser.reword_all(sentences) for heading, sentences in sections.items() if sentences}


def _describe_problems(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences that name the players who did badly or did not answer, and the goods that nobody has."""
    did_not_answer = np.array([reading.kind == "none" for reading in outcome.readings])
    got_nothing = ~outcome.allocation.any(axis=1) & ~did_not_answer
    worse_off = [
        outcome.market.players.index(change.player) for change in outcome.changes if change.worse_off
    ]
    return [
        *name_players(outcome, np.flatnonzero(got_nothing), "got nothing"),
        *name_players(outcome, np.flatnonzero(_got_too_few(outcome)), "got fewer goods than they asked for"),
        *name_players(outcome, worse_off, "had to be made worse off"),
        *_describe_goods_without_holders(outcome),
        *_describe_unwanted_goods(outcome),
        *name_players(outcome, np.flatnonzero(did_not_answer), "did not answer"),
    ]


def _got_too_few(outcome: AllocatedOutcome) -> Bools:
    """Return a mask of the players who got some goods, but fewer than both their list and their limit allow."""
    market = outcome.market
    n_held = outcome.allocation.sum(axis=1)
    n_asked = np.minimum(market.max_goods, [len(reading.places) for reading in outcome.readings])
    could_gain = np.array([standing.ideal > standing.value for standing in outcome.standings])
    # Without a limit, nobody expects all that they list. With a minimum, anything from that up is a full load.
    expects_full_load = (market.max_goods < market.n_goods) & (np.array(market.rule("min_goods")) == 0)
    got_too_few: Bools = (n_held > 0) & (n_held < n_asked) & could_gain & expects_full_load
    return got_too_few


def _describe_goods_without_holders(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on the goods that were cancelled, and on the others that went to nobody."""
    market = outcome.market
    sentences = [explain_cancellation(outcome, name) for name in outcome.cancelled[:MAX_NAMED]]
    if len(outcome.cancelled) > MAX_NAMED:
        sentences.append(f"Also cancelled: {join_with_and(outcome.cancelled[MAX_NAMED:])}.")
    untaken = market.named((market.copies > 0) & ~outcome.allocation.any(axis=0) & ~market.may_be_cancelled)
    if untaken:
        sentences.append(
            f"{count_with_noun(len(untaken), 'good')} went to nobody: {join_with_and(untaken, MAX_NAMED)}."
        )
    return sentences


def _describe_unwanted_goods(outcome: AllocatedOutcome) -> list[str]:
    """Return a list with one sentence on who got goods that they did not want, which is empty if nobody did."""
    goods_by_player = unwanted(outcome)
    if not goods_by_player:
        return []
    counts = [len(goods) for goods in goods_by_player.values()]
    total = count_with_noun(sum(counts), "unwanted good")
    causes = []
    if outcome.market.has_minimums:
        causes.append("to meet the minimums")
    if "with" in outcome.market.rules:
        causes.append("to stay with their teams")
    what = f"got {total} {' or '.join(causes)}".strip()
    if len(counts) > 1:
        what += f", at most {max(counts)} each"
    return name_players(outcome, goods_by_player, what)


def _describe_changes(outcome: AllocatedOutcome) -> list[str]:
    """Return a sentence for each player whose goods an amendment changed. There are none without an amendment."""
    if outcome.amendment is None:
        return []
    if not outcome.changes:
        return ["Nobody's goods changed."]
    sentences = []
    for change in outcome.changes[:_MAX_CHANGES]:
        clauses = []
        if change.gained:
            clauses.append(f"gets {join_with_and(change.gained)}")
        if change.lost:
            clauses.append(f"gives up {join_with_and(change.lost)}")
        otherwise = "keeps what they have" if change.reason == "rescheduled" else "has nothing"
        sentences.append(f"{change.player} {' and '.join(clauses) or otherwise} ({REASONS[change.reason]}).")
    if len(outcome.changes) > _MAX_CHANGES:
        sentences.append(f"... and {len(outcome.changes) - _MAX_CHANGES:,} more, all in the report.")
    return sentences


def _describe_choices_met(outcome: AllocatedOutcome) -> str:
    """Return a text on how many players got their first choice and, with one good each, their later ones."""
    market = outcome.market
    answered = [i for i, reading in enumerate(outcome.readings) if reading.kind != "none"]
    everybody = count_with_noun(len(answered), "player")
    if len(answered) < market.n_players:
        everybody += " who answered"
    got_best = {i for i in answered if got_their_best(outcome, i)}
    # For each player who got something that they wanted, the earliest choice that they got.
    best_place = {}
    for i in answered:
        places = [place for good, place in outcome.readings[i].places.items() if outcome.allocation[i, good]]
        if places:
            best_place[i] = min(*places, _FIRST_LATE_CHOICE)

    if not is_one_good_each(outcome):
        n_with_first_choice = list(best_place.values()).count(1)
        text = f"{n_with_first_choice:,} of {everybody} got at least one first choice."
        if got_best:
            text += f" {len(got_best):,} got the best that is open to them."
        return text

    text = f"{len(got_best):,} of {everybody} got their first choice"
    some_goods_are_closed = (
        market.rules.keys() & {"barred", "assigned", "open_to"} or (market.copies == 0).any()
    )
    if some_goods_are_closed:
        text += " of those open to them"
    players_by_place = Counter(place for i, place in best_place.items() if i not in got_best)
    for place in sorted(players_by_place):
        choice = f"their {ordinal(place)}" if place < _FIRST_LATE_CHOICE else "a later one"
        text += f". {players_by_place[place]:,} got {choice}"
    return text + "."


def _compare_shares(outcome: AllocatedOutcome) -> list[str]:
    """Return a sentence on how many would swap with nobody, if a few players share several goods each."""
    n_players = outcome.market.n_players
    if is_one_good_each(outcome) or not 1 < n_players <= _MAX_PLAYERS_TO_COMPARE:
        return []
    shares = [np.flatnonzero(bundle).tolist() for bundle in outcome.allocation]
    n_content = 0
    for reading, their_share in zip(outcome.readings, shares, strict=True):
        best_value = max(reading.value(share) for share in shares)
        if best_value <= reading.value(their_share) + tolerance.VALUE * reading.unit:
            n_content += 1
    if n_content == n_players:
        return ["Each likes their own share at least as much as anybody else's."]
    return [f"{n_content} of {n_players} like their own share at least as much as anybody else's."]


def _remark_on_aim(outcome: AllocatedOutcome) -> list[str]:
    """Return sentences on an aim other than the default, on tactics that paid off, and on what was not proved."""
    remarks = outcome.remarks
    sentences = []
    if outcome.aim != Aim():
        sentences.append(describe_aim(outcome))
    if remarks.overruled:
        sentences.append(
            "Sparing people unwanted goods overruled the lottery, so short lists were rewarded. With --aim market "
            "they are not, and --min-choices limits it."
        )
    if remarks.gained_by_never:
        sentences.append(
            f"{count_with_noun(len(remarks.gained_by_never), 'player')} gained a place by marking other goods `never`: "
            f"{join_with_and(remarks.gained_by_never, MAX_NAMED)}. Check that they really cannot have those."
        )
    return [*sentences, *_remark_on_never(outcome), *remarks.unproved]


def _remark_on_never(outcome: AllocatedOutcome) -> list[str]:
    """Return a list with one sentence on who marked most goods `never` in a rota, which is empty for other markets."""
    counts = [len(reading.never) for reading in outcome.readings]
    if not outcome.market.has_rota_rules or not any(counts):
        return []
    names = [
        player for player, count in zip(outcome.market.players, counts, strict=True) if count == max(counts)
    ]
    return [
        f"Each `never` was obeyed, and who gained by one was not worked out. The most that anybody marked is "
        f"{max(counts):,}: {join_with_and(names, MAX_NAMED)}."
    ]
