"""The subcommand `demo`, which shows `allocate` and `learn` at work on small synthetic markets.

The subcommand's docstring is its text in `--help`. The library is imported inside functions, so `--help` is quick.
Slow work runs through `compute`, which shows its progress and lets Ctrl-C end it. Files are written only afterwards.
"""

from pathlib import Path
from typing import Annotated

from typer import Option

import pacmarket as pm
from pacmarket.cli import shared_options as shared
from pacmarket.cli.terminal import compute
from pacmarket.io.disk import require_writable, shown, write_files

# The market for `learn` is small enough to print, and has enough samples for a useful bound on the loss.
_NUM_PLAYERS = 6
_NUM_GOODS = 10
_NUM_SAMPLES = 1000
_DISTRIBUTION = "size:1-3"
_HELD_OUT_SHARE = 0.2


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where to write the files.")] = Path("pacmarket-demo"),
    seed: shared.Seed = 0,
) -> None:
    """Allocate from a synthetic form's export, and learn from synthetic samples."""
    from pacmarket.experiments.demo_form import workshop_tables
    from pacmarket.io.formats.sheets import as_csv

    require_writable(out, folder=True)
    workshops_folder = out / "workshops"
    write_files({workshops_folder / name: as_csv(rows) for name, rows in workshop_tables(seed).items()})

    text, files = compute(lambda: _demonstrate_allocate(workshops_folder, seed))
    write_files(files)
    print(text)

    text, files = compute(lambda: _demonstrate_learn(out, seed))
    write_files(files)
    print(text)

    print(f"\nThe markets and their outcomes are in {shown(out)}. Open the two reports:")
    print(f"{shown(workshops_folder / 'report.html')}\n{shown(out / 'report.html')}")


def _demonstrate_allocate(folder: Path, seed: int) -> tuple[str, dict[Path, bytes]]:
    """Give each pupil a workshop, from the files in the folder. Return the text to print and the files to write."""
    answers = pm.read_answers(folder / "form.csv")
    market = pm.read_market(goods=folder / "workshops.csv", answers=answers, max_goods=1)
    outcome = pm.allocate(market, answers, seed)
    text = f"1. `allocate`, on a synthetic export of a form\n\n{outcome}"
    return text, _outcome_files(outcome, folder, "Synthetic workshops")


def _demonstrate_learn(folder: Path, seed: int) -> tuple[str, dict[Path, bytes]]:
    """Learn from simulated samples, and check on fresh ones. Return the text to print and the files to write."""
    from pacmarket.io.formats.simulation_files import simulation_tables

    ratings = pm.synthetic_ratings(_NUM_PLAYERS, _NUM_GOODS, seed)
    simulation = pm.simulate("additive", _DISTRIBUTION, _NUM_SAMPLES, ratings=ratings, seed=seed)
    outcome = pm.learn(simulation.market, simulation.samples, "additive", seed=seed, holdout=_HELD_OUT_SHARE)
    fresh_samples = pm.simulate(
        "additive", _DISTRIBUTION, _NUM_SAMPLES, ratings=ratings, seed=seed, draw=1
    ).samples
    audit = pm.check(outcome, fresh_samples, market=simulation.market)
    text = f"\n2. `learn`, on synthetic samples\n\n{outcome}\n\nOn fresh samples. {audit}"
    return text, simulation_tables(simulation, folder) | _outcome_files(outcome, folder, "A synthetic market")


def _outcome_files(outcome: "pm.Outcome", folder: Path, title: str) -> dict[Path, bytes]:
    """Return the contents of outcome.json and report.html, by their paths in the folder."""
    from pacmarket.io.formats.outcome_writing import outcome_json
    from pacmarket.report.organiser.report_page import report_html

    return {
        folder / "outcome.json": outcome_json(outcome),
        folder / "report.html": report_html(outcome, title, explanations=True),
    }
