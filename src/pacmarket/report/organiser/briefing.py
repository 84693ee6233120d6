"""What an organiser reads first: what needs action, and how well people's choices were met."""

from collections import Counter

import numpy as np

from pacmarket.audit.amendments import waiting_lists
from pacmarket.model.amendments import REASONS
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.organiser import results
from pacmarket.report.voice import Voice
from pacmarket.util import tolerance
from pacmarket.util.names import count_with_noun, join_with_and

# So many names fit a line or two.
_NAMED = 8
# Later choices are counted together.
_PLACES = 5
# Among so few, such as heirs, people compare their shares with each other's.
_A_FAMILY = 8
# The report and the export list them all.
_CHANGES = 30


def briefing(outcome: AllocatedOutcome) -> dict[str, list[str]]:
    """Sentences under their headings, in the order in which they matter, and in the organiser's words."""
    parts = {
        "Rules that were not kept": list(outcome.remarks.unread_rules),
        "Needs your attention": _needs_action(outcome),
        "Changes": _changes(outcome),
        "Result": [*_choices_met(outcome), *_shares(outcome), *results.about_the_aim(outcome)],
        "Guarantee": results.promises(outcome),
    }
    voice = Voice(outcome)
    return {heading: voice.all_reworded(lines) for heading, lines in parts.items() if lines}


def _needs_action(outcome: AllocatedOutcome) -> list[str]:
    market = outcome.market
    counts = outcome.allocation.sum(axis=1)
    silent = np.array([reading.kind == "none" for reading in outcome.readings])
    asked = np.minimum(market.max_goods, [len(reading.places) for reading in outcome.readings])
    could_gain = np.array([own.ideal > own.value for own in outcome.standings])
    is_short = (counts > 0) & (counts < asked) & could_gain & (market.max_goods < market.n_goods)
    # Where there is a minimum, anything between it and the maximum is a full load.
    is_short &= np.array(market.rule("min_goods")) == 0
    lines = results.who_of(outcome, np.flatnonzero((counts == 0) & ~silent), "got nothing")
    lines += results.who_of(outcome, np.flatnonzero(is_short), "got fewer goods than they asked for")
    hurt = [market.players.index(change.player) for change in outcome.changes if change.worse_off]
    lines += results.who_of(outcome, hurt, "had to be made worse off")
    for name in outcome.cancelled[:_NAMED]:
        lines.append(f"{name} was cancelled {results.why_cancelled(outcome, market.goods.index(name))}.")
    if len(outcome.cancelled) > _NAMED:
        lines.append(f"Also cancelled: {join_with_and(outcome.cancelled[_NAMED:])}.")
    idle = market.named((market.copies > 0) & ~outcome.allocation.any(axis=0) & ~market.may_be_cancelled)
    if idle:
        lines.append(f"{count_with_noun(len(idle), 'good')} went to nobody: {join_with_and(idle, _NAMED)}.")
    forced = {i: len(goods) for i, goods in results.unwanted(outcome).items()}
    burden = f"{count_with_noun(sum(forced.values()), 'unwanted good')} to meet the minimums"
    lines += results.who_of(outcome, forced, f"got {burden}, at most {max(forced.values(), default=0)} each")
    return lines + results.who_of(outcome, np.flatnonzero(silent), "did not answer")


def _changes(outcome: AllocatedOutcome) -> list[str]:
    if outcome.amendment is None:
        return []
    lines = []
    for change in outcome.changes[:_CHANGES]:
        moves = [
            f"{verb} {join_with_and(goods)}"
            for verb, goods in (("gets", change.gained), ("gives up", change.lost))
            if goods
        ]
        lines.append(f"{change.player} {' and '.join(moves) or 'has nothing'} ({REASONS[change.reason]}).")
    if len(outcome.changes) > _CHANGES:
        lines.append(f"... and {len(outcome.changes) - _CHANGES:,} more, all in the report.")
    return lines or ["Nobody's goods changed."]


def _choices_met(outcome: AllocatedOutcome) -> list[str]:
    market = outcome.market
    answered = [i for i, reading in enumerate(outcome.readings) if reading.kind != "none"]
    who = count_with_noun(len(answered), "player")
    if len(answered) < market.n_players:
        who += " who answered"
    best = {i for i in answered if results.got_their_best(outcome, i)}
    earliest = {}
    for i in answered:
        places = [place for good, place in outcome.readings[i].places.items() if outcome.allocation[i, good]]
        if places:
            earliest[i] = min(*places, _PLACES)
    if not results.one_each(outcome):
        line = f"{list(earliest.values()).count(1):,} of {who} got at least one first choice."
        if best:
            line += f" {len(best):,} got the best that is open to them."
        return [line]
    line = f"{len(best):,} of {who} got their first choice"
    if market.rules.keys() & {"barred", "assigned", "open_to"} or (market.copies == 0).any():
        line += " of those open to them"
    later = Counter(place for i, place in earliest.items() if i not in best)
    for place in sorted(later):
        which = f"their {results.ordinal(place)}" if place < _PLACES else "a later one"
        line += f". {later[place]:,} got {which}"
    return [line + "."]


def _shares(outcome: AllocatedOutcome) -> list[str]:
    """Whether each of a few would rather keep their own goods than take any other's."""
    n = outcome.market.n_players
    if results.one_each(outcome) or not 1 < n <= _A_FAMILY:
        return []
    shares = [np.flatnonzero(own).tolist() for own in outcome.allocation]
    content = sum(
        max(map(reading.value, shares)) <= reading.value(own) + tolerance.VALUE * reading.unit
        for reading, own in zip(outcome.readings, shares, strict=True)
    )
    if content == n:
        return ["Each likes their own share at least as much as anybody else's."]
    return [f"{content} of {n} like their own share at least as much as anybody else's."]


def seats_to_add(outcome: AllocatedOutcome) -> list[tuple[str, int]]:
    """The full goods, by how many players would gain from more copies. Each counts for the one that they need most."""
    best: dict[int, tuple[float, str]] = {}
    for good, waiting in waiting_lists(outcome).items():
        for one in waiting:
            best[one.player] = max(best.get(one.player, (0.0, "")), (one.gain, outcome.market.goods[good]))
    return sorted(Counter(good for _, good in best.values()).items(), key=lambda entry: (-entry[1], entry[0]))
