"""The commands that take a real market from questionnaire to report."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.files.disk import require_writable, shown, write_files
from pacmarket.files.options import ReadOptions
from pacmarket.support.errors import InputError

_LISTED_IN_JSON = 10_000


def survey(
    players: shared.PlayersFile,
    goods: Annotated[Path, Option(metavar="FILE", help="Columns: good[,copies][,groups].")],
    out: Annotated[Path, Option(metavar="FILE", help="The .xlsx, .csv or .tsv to write.")],
    samples: Annotated[int, Option(metavar="M", help="How many bundles each player is asked about.")] = 30,
    distribution: Annotated[str, Option(metavar="D", help=f"{shared.DISTRIBUTIONS}.")] = "size:1-3",
    per_player: Annotated[bool, Option("--per-player", help="Draw other bundles for each player.")] = False,
    shortlists: Annotated[
        Path | None, Option(metavar="FILE", help="Columns: player,good. Ask each player only about these.")
    ] = None,
    seed: shared.Seed = 0,
    force: Annotated[bool, Option("--force", help="Replace the file, with any answers in it.")] = False,
    players_sheet: Annotated[
        str | None, Option(metavar="NAME", help="The players' sheet in a workbook.")
    ] = None,
    goods_sheet: shared.GoodsSheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    bundle_separator: shared.BundleSeparator = None,
) -> None:
    """Draw the bundles to ask about, and write a file to fill in."""
    reading = ReadOptions(
        players_sheet=players_sheet,
        goods_sheet=goods_sheet,
        encoding=encoding,
        decimal=decimal,
        bundle_separator=bundle_separator,
    )
    require_writable(out, [players, goods, shortlists])

    def draw() -> tuple["pm.Survey", bytes]:
        from pacmarket.files.exports import survey_table

        market = pm.read_market(players, goods, reading)
        listed = None if shortlists is None else pm.read_shortlists(shortlists, market, reading)
        drawn = pm.draw_survey(
            market, samples, distribution, per_player=per_player, shortlists=listed, seed=seed
        )
        return drawn, survey_table(drawn, out)

    drawn, content = compute(draw)
    if out.is_file() and out.stat().st_size and not force and out.read_bytes() != content:
        raise InputError(
            f"{shown(out)}: it exists, and may hold answers. Choose another name, or add --force."
        )
    write_files({out: content})
    print(
        f"{drawn}\n\nWrote {shown(out)}. Fill in what each bundle is worth, and give the file to `pacmarket learn`."
    )


def learn(
    samples: Annotated[
        Path, Argument(metavar="SAMPLES", help="Columns: player,bundle,value; or bundle and one per player.")
    ],
    players: shared.PlayersFile,
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the outcome.")] = Path("outcome.json"),
    goods: Annotated[
        Path | None,
        Option(metavar="FILE", help="Columns: good[,copies][,groups]. Default: those in the samples."),
    ] = None,
    valuation: Annotated[
        str,
        Option(
            metavar="V",
            help="Your assumption: unit-demand, single-minded, additive, submodular, subadditive or monotone.",
        ),
    ] = "monotone",
    method: Annotated[
        str, Option(metavar="M", help="certified, or the paper's direct or indirect.")
    ] = "certified",
    seed: shared.Seed = 0,
    noise: Annotated[float, Option(metavar="E", help="How far each answer may be from the truth.")] = 0.0,
    holdout: Annotated[
        float | None, Option(metavar="SHARE", help="Keep this share of the samples back, to bound the loss.")
    ] = None,
    delta: shared.Delta = 0.05,
    as_json: shared.Json = False,
    sheet: shared.Sheet = None,
    players_sheet: shared.PlayersSheet = None,
    goods_sheet: shared.GoodsSheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    bundle_separator: shared.BundleSeparator = None,
) -> None:
    """Find an allocation and prices, audit them, and write the outcome."""
    sheets = {"sheet": sheet, "players_sheet": players_sheet, "goods_sheet": goods_sheet}
    reading = ReadOptions(**sheets, encoding=encoding, decimal=decimal, bundle_separator=bundle_separator)
    require_writable(out, [samples, players, goods])

    def solve() -> tuple["pm.Outcome", bytes]:
        from pacmarket.files.outcomes import outcome_json

        market, answers, floors = pm.read_input(samples, players, goods, reading)
        outcome = pm.learn(
            market,
            answers,
            valuation,
            method,
            seed,
            top_value_floor=floors,
            noise=noise,
            holdout=holdout,
            delta=delta,
        )
        return outcome, outcome_json(outcome)

    outcome, content = compute(solve)
    write_files({out: content})
    print(json.dumps(json.loads(content)) if as_json else f"{outcome}\n\nWrote {shown(out)}")


def check(
    outcome: shared.OutcomeFile,
    samples: Annotated[
        Path, Argument(metavar="SAMPLES", help="Fresh samples, or those it was learned from.")
    ],
    delta: shared.Delta = 0.05,
    assume_fresh: Annotated[
        bool, Option("--assume-fresh", help="Give a bound although the samples look like the learned ones.")
    ] = False,
    as_json: shared.Json = False,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    bundle_separator: shared.BundleSeparator = None,
) -> None:
    """Recheck an outcome against samples. Fresh ones also bound its loss."""
    reading = ReadOptions(sheet=sheet, encoding=encoding, decimal=decimal, bundle_separator=bundle_separator)

    def examine() -> "pm.Audit":
        loaded = pm.load_outcome(outcome)
        return pm.check(
            loaded, pm.read_samples(samples, loaded.market, reading), delta, assume_fresh=assume_fresh
        )

    audit = compute(examine)
    print(json.dumps(_audit_record(audit)) if as_json else audit)
    if not audit.passed:
        raise typer.Exit(1)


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


def explain(
    outcome: shared.OutcomeFile,
    players: Annotated[list[str] | None, Argument(metavar="[PLAYER]...", help="Default: everybody.")] = None,
    samples: Annotated[
        Path | None, Option(metavar="FILE", help="List every bundle in this file that they liked better.")
    ] = None,
    as_json: shared.Json = False,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    bundle_separator: shared.BundleSeparator = None,
) -> None:
    """Say what players got, why it is worth so much, and what was out of reach."""
    reading = ReadOptions(sheet=sheet, encoding=encoding, decimal=decimal, bundle_separator=bundle_separator)

    def word() -> list["pm.Explanation"]:
        loaded = pm.load_outcome(outcome)
        answers = None if samples is None else pm.read_samples(samples, loaded.market, reading)
        return [pm.explain(loaded, player, answers) for player in players or loaded.market.players]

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
        Option(metavar="DIR", help="Also write allocation.csv, prices.csv and outcome.xlsx here."),
    ] = None,
    title: Annotated[str, Option(metavar="TEXT", help="The page's heading.")] = "Market outcome",
    explanations: Annotated[bool, Option(help="Explanations quote each player's answers.")] = True,
) -> None:
    """Write one HTML page that works offline, and tables for spreadsheets."""
    require_writable(out, [outcome])
    if out.suffix.lower() in (".csv", ".xlsx", ".pdf", ".json"):
        raise InputError(
            f"{shown(out)}: the report is a web page. End its name in .html; --export DIR writes tables."
        )

    def render() -> dict[Path, bytes]:
        from pacmarket.files.exports import outcome_tables
        from pacmarket.report.page import report_html

        loaded = pm.load_outcome(outcome)
        return {out: report_html(loaded, title, explanations)} | (
            {} if export is None else outcome_tables(loaded, export)
        )

    files = compute(render)
    write_files(files)
    print("\n".join(f"Wrote {shown(path)}" for path in files))
