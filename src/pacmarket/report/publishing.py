"""`publish`: one page and one outcome file for everybody, and a private page for each player."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pacmarket.files.disk import PathLike, file_names, write_files
from pacmarket.files.stored.outcomes import outcome_json, public_copy
from pacmarket.files.stored.sheets import as_csv
from pacmarket.model.disclosures import disclosures
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.report.explanation import explain_all
from pacmarket.report.page import TITLE, goods_of, render, require_reportable, verdict
from pacmarket.report.results import money
from pacmarket.report.wishes import Narrator
from pacmarket.support.names import counted, joined
from pacmarket.support.numbers import short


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
    public = public_copy(outcome, withhold)
    players = outcome.market.players
    goods = sorted(goods_of(outcome), key=lambda good: (bool(good["state"]), -good["price"], good["name"]))
    names = file_names(players, ".html")
    page = render(
        "public.html",
        public,
        title=title,
        goods=goods,
        withheld=withhold,
        disclosures=disclosures(public) if isinstance(public, AllocatedOutcome) else [],
        amount=_amount(outcome),
        **verdict(outcome),
    )
    return {
        Path(folder, "public", "index.html"): page,
        Path(folder, "public", "outcome.json"): outcome_json(public),
        Path(folder, "private", "pages.csv"): as_csv([("player", "page"), *zip(players, names, strict=True)]),
        **{
            Path(folder, "private", name): render(
                "private.html", outcome, title=title, withheld=withhold, **parts
            )
            for name, parts in zip(names, private_parts(outcome), strict=True)
        },
    }


def _amount(outcome: Outcome) -> Callable[[float], str]:
    """Money with every digit, since a bundle may be out of reach by the last one."""
    if isinstance(outcome, AllocatedOutcome):
        return lambda amount: money(outcome, amount)
    return lambda amount: np.format_float_positional(amount, trim="-")


def private_parts(outcome: Outcome, players: Sequence[int] | None = None) -> Iterator[dict[str, Any]]:
    """What the template `result.html` shows to each player."""
    market = outcome.market
    narrator = None
    if isinstance(outcome, AllocatedOutcome):
        narrator = Narrator(outcome)
    if players is None:
        players = range(market.n_players)
    prices = dict(zip(market.goods, outcome.prices.tolist(), strict=True))
    for i, told in zip(players, explain_all(outcome, players), strict=True):
        least = market.rule("min_goods")[i]
        most = int(market.max_goods[i])
        limits = []
        if least:
            limits.append(f"at least {counted(least, 'good')}")
        if most < market.n_goods:
            limits.append(f"at most {counted(most, 'good')}")
        limits += [
            f"{word} {short(c)} credits"
            for word, name in (("at least", "min_credits"), ("at most", "max_credits"))
            if (c := market.rule(name)[i])
        ]
        if narrator:
            pairs = outcome.readings[i].pairs
        else:
            pairs = {}
        yield {
            "told": told,
            "outcome_has_surcharges": isinstance(outcome, AllocatedOutcome)
            and outcome.surcharges is not None,
            "amount": _amount(outcome),
            "budget": outcome.budgets[i],
            "prices": prices,
            "limits": joined(limits),
            "one_good": most == 1,
            "exact": narrator is None or outcome.standings[i].exact,
            "kind": outcome.readings[i].kind if narrator else "samples",
            "value": outcome.standings[i].value if narrator else told.proven_value,
            "wishes": narrator.table(i) if narrator else [],
            "pairs": [
                (market.goods[first], market.goods[second], extra) for (first, second), extra in pairs.items()
            ],
        }
