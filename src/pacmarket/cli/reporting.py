"""The subcommands that show an outcome file to people: `explain`, `report` and `publish`.

A subcommand's docstring is its text in `--help`. The library is imported inside functions, so that `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.json_output import explanation_record
from pacmarket.cli.option_groups import MARKET_FILE_OPTIONS, with_read_options
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files
from pacmarket.io.tables.options import ReadOptions
from pacmarket.util.errors import InputError
from pacmarket.util.names import count_with_noun


@with_read_options(without=MARKET_FILE_OPTIONS)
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
    read_options: ReadOptions,
) -> None:
    """Say what players got, and what was out of their reach."""

    def make_explanations() -> list["pm.Explanation"]:
        from pacmarket.report.players.explain import explain_all

        loaded_outcome = _load_with_wording(outcome, words, language)
        player_names = loaded_outcome.market.player_names
        positions = [player_names.require_match(name, "player") for name in players or player_names.names]
        # Only an explanation after `learn` lists samples, so otherwise their file is not even read.
        if samples is None or loaded_outcome.command != "learn":
            return list(explain_all(loaded_outcome, positions))
        loaded_samples = pm.read_samples(samples, loaded_outcome.market, read_options)
        return [pm.explain(loaded_outcome, player_names.names[i], loaded_samples) for i in positions]

    explanations = compute(make_explanations)
    if as_json:
        print(json.dumps([explanation_record(explanation) for explanation in explanations]))
    else:
        print("\n\n".join(str(explanation) for explanation in explanations))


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

    def make_files() -> dict[Path, bytes]:
        from pacmarket.report.organiser.export import exports
        from pacmarket.report.organiser.report_page import report_html

        loaded_outcome = _load_with_wording(outcome, words, language)
        files = {out: report_html(loaded_outcome, title, explanations)}
        if export is not None:
            files |= exports(loaded_outcome, export, title)
        return files

    files = compute(make_files)
    _write_sparing_outcome(files, outcome)
    print("\n".join(f"Wrote {shown(path)}" for path in files))
    from pacmarket.report.organiser.report_page import ORGANISERS_COPY

    # This warns that the files show what players answered, and so are not for sharing.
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

    def make_files() -> dict[Path, bytes]:
        from pacmarket.report.players.publishing import publication

        return publication(
            _load_with_wording(outcome, words, language), out, title, withhold, changed=changed
        )

    files = compute(make_files)
    _write_sparing_outcome(files, outcome)
    # One of the pages is the public index.html.
    num_private_pages = sum(1 for path in files if path.suffix == ".html") - 1
    print(
        f"Wrote {shown(out / 'public')}, with index.html and outcome.json. Share it with everybody.\n"
        f"Wrote {shown(out / 'private')}, with {count_with_noun(num_private_pages, 'page')}. Send each player "
        "only their own; pages.csv says which."
    )


def _load_with_wording(path: Path, words: str | None, language: str | None) -> "pm.Outcome":
    """Load an outcome, with the words and the language of the options in place of its own, if they are given."""
    return pm.load_outcome(path).with_wording(words, language)


def _write_sparing_outcome(files: dict[Path, bytes], outcome_path: Path) -> None:
    """Write all the files, or none if one of them would replace the outcome file that they were made from."""
    for path in files:
        require_writable(path, [outcome_path])
    write_files(files)
