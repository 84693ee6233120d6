"""The commands that verify an outcome, and show it."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun

# There can be millions, and their count is given too.
_LISTED_IN_JSON = 10_000


@shared.reads()
def check(
    outcome: shared.OutcomeFile,
    answers: Annotated[
        list[Path],
        Argument(metavar="ANSWERS...", help="Those that it was made from, fresh samples, or a spot check."),
    ],
    players: shared.PlayersFile = None,
    goods: shared.GoodsFile = None,
    pools: shared.PoolsFile = None,
    rules: shared.RulesFile = None,
    player: Annotated[
        str | None, Option(metavar="NAME", help="Check only this player, from their own answers.")
    ] = None,
    holds: Annotated[
        str | None, Option(metavar="GOODS", help="Their goods, as in 'a;b', if the outcome withholds them.")
    ] = None,
    delta: shared.Delta = 0.05,
    assume_fresh: Annotated[
        bool, Option("--assume-fresh", help="Give a bound although the samples look like the learned ones.")
    ] = False,
    rerun: Annotated[bool, Option(help="With all the answers, run allocate again and compare.")] = True,
    parent: Annotated[
        Path | None,
        Option(metavar="FILE", help="The outcome that it amends or follows. Default: one beside it."),
    ] = None,
    as_json: shared.Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Verify an outcome from the answers. Fresh ones also bound its loss."""

    def examine() -> list["pm.Audit"]:
        from pacmarket.io.formats.outcomes import parent_beside
        from pacmarket.io.requests import as_before, read_evidence, read_stated
        from pacmarket.io.tables.lists import split_known

        loaded = pm.load_outcome(outcome)
        earlier = parent_beside(loaded, outcome) if parent is None else pm.load_outcome(parent)
        market = None
        left_open = list[str]()
        if players or goods or pools or rules:
            market, left_open = read_stated(
                loaded,
                players,
                goods,
                pools,
                rules,
                as_before(reading, loaded.convention),
            )
        own = None
        if holds is not None:
            own = split_known(holds, loaded.market.good_names.find, None)
        audits = (
            pm.check(
                loaded,
                given,
                delta,
                assume_fresh=assume_fresh,
                market=market,
                player=player,
                holds=own,
                rerun=rerun,
                parent=earlier,
            )
            for given in read_evidence(answers, loaded, reading)
        )
        return [replace(audit, unverified=(*audit.unverified, *left_open)) for audit in audits]

    audits = compute(examine)
    print(
        "\n".join(json.dumps(_audit_record(audit)) for audit in audits)
        if as_json
        else "\n\n".join(map(str, audits))
    )
    if not all(audit.passed for audit in audits):
        raise typer.Exit(1)


def _load(path: Path, words: str | None, language: str | None) -> "pm.Outcome":
    return pm.load_outcome(path).with_wording(words, language)


def _audit_record(audit: "pm.Audit") -> dict[str, Any]:
    names = (
        "passed",
        "loss",
        "loss_bound",
        "no_bound",
        "delta",
        "affordable_share",
        "burnt",
        "noise",
        "warnings",
        "verified",
        "unverified",
        "reading",
        "stated",
    )
    return {
        **{name: getattr(audit, name) for name in names},
        **{name: getattr(audit.tally, name) for name in ("samples", "answers", "unit")},
        "violation_count": len(audit.violations),
        "violations": [_finite(vars(violation)) for violation in audit.violations[:_LISTED_IN_JSON]],
    }


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    """As in outcome.json, null stands for the price of something burnt."""
    return {key: None if value == float("inf") else value for key, value in record.items()}


@shared.reads(*shared.NO_MARKET)
def explain(
    outcome: shared.OutcomeFile,
    players: Annotated[list[str] | None, Argument(metavar="[PLAYER]...", help="Default: everybody.")] = None,
    samples: Annotated[
        Path | None,
        Option(metavar="FILE", help="After learn: list every bundle in this file that they liked better."),
    ] = None,
    words: shared.Words = None,
    language: shared.Language = None,
    as_json: shared.Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Say what players got, and what was out of their reach."""

    def word() -> list["pm.Explanation"]:
        from pacmarket.report.players.explanation import explain_all

        loaded = _load(outcome, words, language)
        names = loaded.market.player_names
        chosen = [names.require_match(name, "player") for name in players or names.names]
        from pacmarket.model.outcome import AllocatedOutcome

        if samples is None or isinstance(loaded, AllocatedOutcome):
            return list(explain_all(loaded, chosen))
        answers = pm.read_samples(samples, loaded.market, reading)
        return [pm.explain(loaded, names.names[i], answers) for i in chosen]

    explanations = compute(word)
    if as_json:
        print(
            json.dumps(
                [vars(one) | {"missed": [_finite(m._asdict()) for m in one.missed]} for one in explanations]
            )
        )
    else:
        print("\n\n".join(map(str, explanations)))


def report(
    outcome: shared.OutcomeFile,
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the page.")] = Path("report.html"),
    export: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also write the tables here, as CSV and xlsx."),
    ] = None,
    title: shared.Title = "Market outcome",
    explanations: Annotated[bool, Option(help="Explanations quote each player's answers.")] = True,
    words: shared.Words = None,
    language: shared.Language = None,
) -> None:
    """Write the organiser's page, and tables for spreadsheets."""
    require_writable(out, [outcome])
    if out.suffix.lower() in (".csv", ".xlsx", ".pdf", ".json"):
        raise InputError(
            f"{shown(out)}: the report is a web page. End its name in .html; --export DIR writes tables."
        )

    def render() -> dict[Path, bytes]:
        from pacmarket.report.organiser.handouts import exports
        from pacmarket.report.page import report_html

        loaded = _load(outcome, words, language)
        return {out: report_html(loaded, title, explanations)} | (
            {} if export is None else exports(loaded, export, title)
        )

    files = compute(render)
    for path in files:
        require_writable(path, [outcome])
    write_files(files)
    print("\n".join(f"Wrote {shown(path)}" for path in files))
    from pacmarket.report.page import ORGANISERS_COPY

    print(ORGANISERS_COPY)


def publish(
    outcome: shared.OutcomeFile,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where to write public/ and private/.")],
    title: shared.Title = "Market outcome",
    withhold: Annotated[
        bool, Option("--withhold", help="Keep who gets what out of the public files.")
    ] = False,
    changed: Annotated[
        bool,
        Option("--changed", help="After amend: write only the private pages of those whose goods changed."),
    ] = False,
    words: shared.Words = None,
    language: shared.Language = None,
) -> None:
    """Write a public page and outcome file, and a private page for each player."""
    require_writable(out, folder=True)

    def render() -> dict[Path, bytes]:
        from pacmarket.report.publishing import publication

        return publication(_load(outcome, words, language), out, title, withhold, changed=changed)

    files = compute(render)
    for path in files:
        require_writable(path, [outcome])
    write_files(files)
    pages = sum(path.suffix == ".html" for path in files) - 1
    print(
        f"Wrote {shown(out / 'public')}, with index.html and outcome.json. Share it with everybody.\n"
        f"Wrote {shown(out / 'private')}, with {count_with_noun(pages, 'page')}. Send each player "
        "only their own; pages.csv says which."
    )
