"""The command that shows both doors on synthetic markets."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pacmarket as pm
from pacmarket.cli import options as shared
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where to write the files.")] = Path("pacmarket-demo"),
    seed: shared.Seed = 0,
) -> None:
    """Allocate from a synthetic form's export, and learn from synthetic samples."""
    from pacmarket.experiments.forms import workshop_tables
    from pacmarket.io.formats.exports import simulation_tables
    from pacmarket.io.formats.outcomes import outcome_json
    from pacmarket.io.formats.sheets import as_csv
    from pacmarket.report.page import report_html

    require_writable(out, folder=True)
    form = out / "workshops"
    write_files({form / name: as_csv(rows) for name, rows in workshop_tables(seed).items()})

    def written(outcome: "pm.Outcome", folder: Path, title: str) -> dict[Path, bytes]:
        return {
            folder / "outcome.json": outcome_json(outcome),
            folder / "report.html": report_html(outcome, title, True),
        }

    def allocating() -> tuple[str, dict[Path, bytes]]:
        answers = pm.read_answers(form / "form.csv")
        outcome = pm.allocate(
            pm.read_market(goods=form / "workshops.csv", answers=answers, max_goods=1), answers, seed
        )
        return f"1. `allocate`, on a synthetic export of a form\n\n{outcome}", written(
            outcome, form, "Synthetic workshops"
        )

    def learning() -> tuple[str, dict[Path, bytes]]:
        ratings = pm.synthetic_ratings(6, 10, seed)
        market, samples, _ = simulation = pm.simulate(
            "additive", "size:1-3", 1000, ratings=ratings, seed=seed
        )
        outcome = pm.learn(market, samples, "additive", seed=seed, holdout=0.2)
        fresh = pm.simulate("additive", "size:1-3", 1000, ratings=ratings, seed=seed, draw=1).samples
        text = (
            f"\n2. `learn`, on synthetic samples\n\n{outcome}\n\nOn fresh samples. "
            f"{pm.check(outcome, fresh, market=market)}"
        )
        return text, simulation_tables(simulation, out) | written(outcome, out, "A synthetic market")

    for door in (allocating, learning):
        text, files = compute(door)
        write_files(files)
        print(text)
    print(f"\nThe markets and their outcomes are in {shown(out)}. Open the two reports:")
    print(f"{shown(form / 'report.html')}\n{shown(out / 'report.html')}")
