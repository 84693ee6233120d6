"""The subcommand `check`, which verifies an outcome file against the answers, and prints the audit.

It exits with the status 1 if the audit finds a violation. With `--strict`, it exits with 4 if it finds none but could
not verify everything.

The subcommand's docstring is its text in `--help`. The library is imported inside functions, so `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.exit_status import NOT_FULLY_VERIFIED, VIOLATIONS_FOUND
from pacmarket.cli.json_output import audit_record
from pacmarket.cli.option_groups import with_market_defaults, with_read_options
from pacmarket.cli.terminal import compute
from pacmarket.io.tables.options import ReadOptions


@with_read_options()
@with_market_defaults
def check(
    outcome: shared.OutcomeFile,
    answers: Annotated[
        list[Path],
        Argument(metavar="ANSWERS...", help="Those that it was made from, fresh samples, or a spot check."),
    ],
    players: shared.PlayersFile = None,
    goods: shared.GoodsFile = None,
    pools: shared.PoolsFile = None,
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
        list[Path] | None,
        Option(
            metavar="FILE",
            help="An outcome that it amends or follows. Repeatable. Those that it amends are also sought beside it.",
        ),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 4 unless the outcome is fully verified.")
    ] = False,
    as_json: shared.Json = False,
    *,
    defaults: dict[str, Any],
    read_options: ReadOptions,
) -> None:
    """Verify an outcome from the answers. Fresh ones also bound its loss."""

    def run_audits() -> list["pm.Audit"]:
        from pacmarket.io.formats.outcome_files import with_ancestors_beside
        from pacmarket.io.rereading import as_before, read_evidence, read_stated
        from pacmarket.io.tables.name_lists import split_known

        loaded_outcome = pm.load_outcome(outcome)
        parent_files = parent or []
        parents = [pm.load_outcome(path) for path in parent_files]
        parents = with_ancestors_beside(loaded_outcome, parents, [outcome, *parent_files])

        # The outcome holds its own copy of the market. With the organiser's files, that copy is verified too.
        market = None
        if players or goods or pools or defaults:
            files = {"players": players, "goods": goods, "pools": pools, "rules": None} | defaults
            market = read_stated(
                loaded_outcome, parents, files, as_before(read_options, loaded_outcome.convention)
            )

        held_goods = None
        if holds is not None:
            held_goods = split_known(holds, loaded_outcome.market.good_names.find, None)

        audits = []
        # After `learn`, the files may hold both samples and the comparisons of a spot check. Each gets an audit.
        for evidence in read_evidence(answers, loaded_outcome, read_options):
            audit = pm.check(
                loaded_outcome,
                evidence,
                delta,
                assume_fresh=assume_fresh,
                market=market,
                player=player,
                holds=held_goods,
                rerun=rerun,
                parent=parents,
            )
            audits.append(audit)
        return audits

    audits = compute(run_audits)
    if as_json:
        print("\n".join(json.dumps(audit_record(audit)) for audit in audits))
    else:
        print("\n\n".join(str(audit) for audit in audits))
    if not all(audit.passed for audit in audits):
        raise typer.Exit(VIOLATIONS_FOUND)
    if strict and not all(audit.complete for audit in audits):
        raise typer.Exit(NOT_FULLY_VERIFIED)
