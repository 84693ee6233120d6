"""An outcome of `allocate` in an organiser's words."""

from collections.abc import Iterable

import numpy as np

from pacmarket.audit.rules import Rulebook
from pacmarket.model.aims import Aim
from pacmarket.model.answers import Reading
from pacmarket.model.disclosures import describe_aim
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.voice import decimals_of
from pacmarket.util import tolerance
from pacmarket.util.arrays import Ints
from pacmarket.util.names import count_with_noun, join_with_and
from pacmarket.util.numbers import format_number, format_percent

NOT_PROMISED = (
    "It does not promise the highest total value, or that nobody envies a richer player.",
    "It takes the answers as honest, and does not make honesty each player's best strategy.",
)
# So many names fit a line or two.
_NAMED = 8
# The report lists them all.
_TYPOS = 10
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_BLANKS = {
    "unwanted": "A blank or 0 means not wanted, and is handed out only to meet a minimum.",
    "unknown": "A blank is unknown, and counts for half of the player's lowest wanted good. A 0 means not wanted.",
    "never": "A blank means never, so it is not handed out at all. A 0 means not wanted.",
}


def money(outcome: Outcome, amount: float) -> str:
    """An amount of tokens, to the last tick if there are ticks."""
    if not isinstance(outcome, AllocatedOutcome):
        return format_number(amount)
    return f"{amount + 0.0:,.{decimals_of(outcome)}f}"


def ordinal(place: int) -> str:
    """'first' for 1, and '23rd' for 23."""
    ending = "th"
    if not (10 < place % 100 < 14):
        ending = {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    if place <= len(_ORDINALS):
        return _ORDINALS[place - 1]
    return f"{place}{ending}"


def one_each(outcome: Outcome) -> bool:
    """Whether nobody may hold more than one good."""
    return bool(outcome.market.max_goods.max() == 1)


def place_of(reading: Reading, good: int) -> int:
    """Which choice a wanted good is. Goods that are rated alike are one choice."""
    return 1 + len({value for value in reading.values.values() if value > reading.values[good]})


def got_their_best(outcome: Outcome, i: int) -> bool:
    """Whether player i holds something wanted, and may hold nothing better."""
    own = outcome.standings[i]
    return own.value > 0 and own.ideal <= own.value + tolerance.VALUE * outcome.readings[i].unit


def unwanted(outcome: Outcome) -> dict[int, list[int]]:
    """The goods that players hold without wanting them, for those who have any."""
    book = Rulebook(outcome.market)
    held = (np.flatnonzero(own).tolist() for own in outcome.allocation)
    found = (book.unwanted(i, outcome.readings[i], goods) for i, goods in enumerate(held))
    return {i: goods for i, goods in enumerate(found) if goods}


def why_cancelled(outcome: Outcome, good: int) -> str:
    """The true reason, to follow the word 'cancelled'."""
    market = outcome.market
    needed = market.rule("min_copies")[good]
    keen = sum(reading.values.get(good, 0) > 0 for reading in outcome.readings)
    if keen < needed:
        return f"for too few takers ({keen:,} wanted it, and it needs {needed:,})"
    return (
        f"although {keen:,} wanted it: too few of them could move to it without somebody doing worse, "
        "or a rule being broken"
    )


def about_the_aim(outcome: AllocatedOutcome) -> list[str]:
    """What the organiser should know of how the aim worked out."""
    remarks = outcome.remarks
    lines = []
    if outcome.aim != Aim():
        lines.append(describe_aim(outcome))
    if remarks.overruled:
        lines.append(
            "Sparing people unwanted goods overruled the lottery, so short lists were rewarded. With --aim market "
            "they are not, and --min-choices limits it."
        )
    if remarks.gained_by_never:
        lines.append(
            f"{count_with_noun(len(remarks.gained_by_never), 'player')} gained a place by marking other goods `never`: "
            f"{join_with_and(remarks.gained_by_never, _NAMED)}. Check that they really cannot have those."
        )
    return [*lines, *remarks.unproved]


def demand(readings: Iterable[Reading], max_goods: Ints, goods: int) -> Ints:
    """For each good, how many players have it among as many favourites as they may take, ties included."""
    counts = np.zeros(goods, np.int64)
    for reading, most in zip(readings, max_goods.tolist(), strict=True):
        wanted = sorted((value for value in reading.values.values() if value > 0), reverse=True)[:most]
        counts[[good for good, value in reading.values.items() if wanted and value >= wanted[-1]]] += 1
    return counts


def meaning(outcome: Outcome) -> list[str]:
    """What was assumed that the organiser may not expect."""
    market = outcome.market
    lines = [_BLANKS[outcome.convention.blank]]
    if any(
        reading.kind == "ranks" and most > 1
        for reading, most in zip(outcome.readings, market.max_goods, strict=True)
    ):
        lines.append(
            "Ranks are added up as points: 1 for a player's last choice, and one more for each place above it."
        )
    if (
        (market.max_goods == market.n_goods).all()
        and market.n_goods > 1
        and "max_credits" not in market.rules
    ):
        lines.append("A player may get any number of goods. To limit that, use --max-goods.")
    if (market.copies == 1).all() and market.n_players > market.n_goods:
        lines.append("Each good has one copy. For more, use --copies or --goods.")
    return lines


def who_of(outcome: Outcome, players: Iterable[int], what: str) -> list[str]:
    """A sentence that counts and names these players, unless there are none."""
    names = [outcome.market.players[i] for i in players]
    if names:
        return [f"{count_with_noun(len(names), 'player')} {what}: {join_with_and(names, _NAMED)}."]
    return []


def particulars(outcome: AllocatedOutcome) -> list[str]:
    """For the organiser's details: who is not exact, envy, gifts and demand."""
    market = outcome.market
    standings = outcome.standings
    lines = _exactness(outcome)
    peers = ""
    if outcome.surcharges is not None or "with" in market.rules:
        peers = " under the same rules"
    envy = [
        f"{market.players[i]} envies {market.players[j]}"
        for i, own in enumerate(standings)
        for j in own.envied
    ]
    lines.append(
        f"A player would rather have a poorer player's bundle{peers} in {count_with_noun(len(envy), 'case')}: "
        f"{join_with_and(envy, 4)}."
        if envy
        else f"Nobody envies a poorer player{peers}."
    )
    gifts = [f"{good} to {player}" for player, goods in outcome.gifts.items() for good in goods]
    if gifts:
        lines.append(
            f"{count_with_noun(len(gifts), 'copy', 'copies')} went out free of charge, as no price would sell them: "
            f"{join_with_and(gifts, 4)}."
        )
    return lines + _most_in_demand(outcome)


def _exactness(outcome: AllocatedOutcome) -> list[str]:
    players = outcome.market.players
    standings = outcome.standings
    short_of = sorted(
        (i for i, own in enumerate(standings) if own.regret), key=lambda i: -standings[i].regret
    )
    undecided = who_of(
        outcome,
        (i for i, own in enumerate(standings) if not own.decided),
        "had too many bundles to rule out a better one",
    )
    if not short_of:
        return undecided or [
            "Everybody is exact: nobody can afford a bundle that they like better than their own."
        ]
    names = join_with_and([f"{players[i]} ({shortfall(outcome, i)})" for i in short_of], 5)
    why = f" No prices were found that support {first_claim(outcome)} for everybody."
    return [
        f"Not exact, since they could afford a better bundle: {count_with_noun(len(short_of), 'player')}, "
        f"namely {names}.{why}",
        *undecided,
    ]


def shortfall(outcome: AllocatedOutcome, i: int) -> str:
    """How an inexact player's bundle compares with the best that they can afford."""
    reading = outcome.readings[i]
    own = outcome.standings[i]
    if reading.value(own.better) <= own.value:
        return "worse for the team"
    return reading.shortfall(own.value, reading.value(own.better))


def first_claim(outcome: AllocatedOutcome) -> str:
    """What came before people's budgets, where somebody is not exact."""
    if outcome.amendment is not None:
        return "what people already had"
    if outcome.aim.seeks_optimum:
        return f"the aim '{outcome.aim.name}'"
    if outcome.remarks.overruled:
        return "the fewest unwanted goods"
    return "the rules"


def _most_in_demand(outcome: Outcome) -> list[str]:
    market = outcome.market
    counts = demand(outcome.readings, outcome.market.max_goods, outcome.market.n_goods)
    scarce = [
        good
        for good in range(market.n_goods)
        if counts[good] > market.copies[good] and outcome.allocation[:, good].any()
    ]
    dearest = sorted(
        scarce,
        key=lambda good: (-counts[good] / market.copies[good], -outcome.prices[good], market.goods[good]),
    )
    told = [
        f"{market.goods[good]} (a favourite of {counts[good]:,}, with "
        f"{count_with_noun(int(market.copies[good]), 'copy', 'copies')} at {money(outcome, outcome.prices[good])})"
        for good in dearest[:3]
    ]
    return [
        f"Most in demand: {join_with_and(told)}."
        if told
        else "No good is a favourite of more players than it has copies."
    ]


def fit(outcome: Outcome) -> list[str]:
    """How well the fitted readings agree with the answers."""
    fitted = [
        (reading, player)
        for reading, player in zip(outcome.readings, outcome.market.players, strict=True)
        if reading.kind == "fitted"
    ]
    if not fitted:
        return []
    paired = sum(bool(own.pairs) for own, _ in fitted)
    overruled = sum(own.overruled for own, _ in fitted)
    lines = [
        f"Values were fitted for {count_with_noun(len(fitted), 'player')}. For {paired:,} of them, some goods "
        "are worth more or less together."
    ]
    if any(own.error for own, _ in fitted):
        errors = sorted((own.error, player) for own, player in fitted)
        lines.append(
            f"A typical player's bundle values are {format_percent(errors[len(errors) // 2][0])} off their reading. "
            f"Furthest off are those of {errors[-1][1]}, by {format_percent(errors[-1][0])}."
        )
    if overruled:
        lines.append(
            f"{count_with_noun(overruled, 'comparison')} went against the player's other answers, and gave way."
        )
    typos = [f"Likely typo, set aside: {typo} ({player})." for own, player in fitted for typo in own.typos]
    if len(typos) > _TYPOS:
        typos[_TYPOS:] = [f"... and {len(typos) - _TYPOS:,} more likely typos, all in the report."]
    return lines + typos


def promises(outcome: Outcome) -> list[str]:
    """What the audit verified."""
    n = outcome.market.n_players
    if outcome.published:
        exact = n - outcome.published.inexact
    else:
        exact = sum(own.exact for own in outcome.standings)
    who = "Every player holds"
    if exact != n:
        who = f"{exact:,} of {count_with_noun(n, 'player')} hold"
    fitted = outcome.published is not None or any(reading.kind == "fitted" for reading in outcome.readings)
    if fitted:
        basis = "by the reading of their own answers, which is the valuation that fits those best"
    else:
        basis = "by their own answers, added up"
    return [
        f"{who} the best bundle that they can afford, out of all that they may hold, {basis}.",
        "Every rule of the market is kept, and nobody would rather have a copy that stays empty.",
    ]
