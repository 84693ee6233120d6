"""`publish`: one page and one outcome file for everybody, and a private page for each player."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.io.disk import PathLike, file_names, write_files
from pacmarket.io.formats.outcomes import outcome_json, public_copy
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.disclosures import disclosures
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.organiser.results import money
from pacmarket.report.page import TITLE, goods_of, render, require_reportable, verdict
from pacmarket.report.players.affordability import Narrator
from pacmarket.report.players.explanation import explain_all, explained
from pacmarket.report.players.story import Storyteller
from pacmarket.report.schedule import Schedule
from pacmarket.report.voice import Voice
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun
from pacmarket.util.numbers import format_number


def publish(
    outcome: Outcome, folder: PathLike, *, title: str = TITLE, withhold: bool = False, changed: bool = False
) -> list[Path]:
    """Write `public/`, which holds nothing from any one player's answers, and `private/`. Returns the paths.

    With `withhold`, the public files do not say who gets what either.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        folder: where to write.
        title: the heading.
        withhold: keep who gets what out of the public files.
        changed: after `amend`, write only the private pages of those whose goods changed.
    """
    files = publication(outcome, folder, title, withhold, changed=changed)
    write_files(files)
    return list(files)


def publication(
    outcome: Outcome, folder: PathLike, title: str, withhold: bool, *, changed: bool = False
) -> dict[Path, bytes]:
    """The files that `publish` writes."""
    require_reportable(outcome)
    if changed and getattr(outcome, "amendment", None) is None:
        raise InputError("changed: this outcome amends no other, so every page is new. Leave out --changed.")
    public = public_copy(outcome, withhold)
    players = outcome.market.players
    goods = sorted(goods_of(outcome), key=lambda good: (bool(good["state"]), -good["price"], good["name"]))
    names = file_names(players, ".html")
    parts = {
        "title": title,
        "goods": goods,
        "withheld": withhold,
        "amount": _amount(outcome),
        **verdict(outcome),
    }
    chosen: Sequence[int] = range(len(players))
    calendars = {}
    if isinstance(outcome, AllocatedOutcome) and isinstance(public, AllocatedOutcome):
        schedule = Schedule(public, Voice(public))
        page = render("notice.html", public, disclosures=disclosures(public), schedule=schedule, **parts)
        if changed:
            moved = {change.player for change in outcome.changes}
            chosen = [i for i in chosen if players[i] in moved]
        if schedule.has_dates:
            own = Schedule(outcome, Voice(outcome))
            calendars = {
                Path(folder, "private", names[i]).with_suffix(".ics"): own.calendar(i) for i in chosen
            }
    else:
        page = render("public.html", public, **parts)
    return {
        Path(folder, "public", "index.html"): page,
        Path(folder, "public", "outcome.json"): outcome_json(public),
        Path(folder, "private", "pages.csv"): as_csv(
            [("player", "page"), *((players[i], names[i]) for i in chosen)]
        ),
        **{
            Path(folder, "private", names[i]): render(
                "private.html", outcome, title=title, withheld=withhold, **own
            )
            for i, own in zip(chosen, private_parts(outcome, chosen), strict=True)
        },
        **calendars,
    }


def _amount(outcome: Outcome) -> Callable[[float], str]:
    """Money with every digit, since a bundle may be out of reach by the last one."""
    if isinstance(outcome, AllocatedOutcome):
        return lambda amount: money(outcome, amount)
    return lambda amount: np.format_float_positional(amount, trim="-")


def private_parts(outcome: Outcome, players: Sequence[int]) -> Iterator[dict[str, Any]]:
    """What the template `result.html`, or after `learn` `proven.html`, shows to each player."""
    market = outcome.market
    if not isinstance(outcome, AllocatedOutcome):
        prices = dict(zip(market.goods, outcome.prices.tolist(), strict=True))
        for i, told in zip(players, explain_all(outcome, players), strict=True):
            most = int(market.max_goods[i])
            limits = f"at most {count_with_noun(most, 'good')}" if most < market.n_goods else ""
            parts = {"told": told, "amount": _amount(outcome), "budget": outcome.budgets[i], "limits": limits}
            yield parts | {"prices": prices, "say": str.format, "language": "en"}
        return
    storyteller = Storyteller(outcome)
    narrator = Narrator(outcome, storyteller)
    voice = storyteller.voice
    for i in players:
        story = storyteller.story(i)
        reading = outcome.readings[i]
        yield {
            "story": story,
            "told": explained(outcome, i, story, narrator),
            "say": voice.say,
            "language": voice.language,
            "budget": voice.money(float(outcome.budgets[i])),
            "limits": _limits(outcome, i, voice),
            "one_good": market.max_goods[i] == 1,
            "standing": outcome.standings[i],
            "wishes": narrator.table(i),
            "pairs": [
                (market.goods[first], market.goods[second], extra)
                for (first, second), extra in reading.pairs.items()
            ],
        }


def _limits(outcome: AllocatedOutcome, i: int, voice: Voice) -> list[str]:
    market = outcome.market
    lines = []
    if least := market.rule("min_goods")[i]:
        lines.append(voice.say("You must have at least {number}.", number=least))
    if market.max_goods[i] < market.n_goods:
        lines.append(voice.say("You may have at most {number}.", number=market.max_goods[i]))
    if least := market.rule("min_credits")[i]:
        lines.append(voice.say("You must have at least {number} credits.", number=format_number(least)))
    if most := market.rule("max_credits")[i]:
        lines.append(voice.say("You may have at most {number} credits.", number=format_number(most)))
    return lines
