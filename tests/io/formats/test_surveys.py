"""A survey sheet that `pacmarket survey` wrote is read back once people have filled it in."""

import csv
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl
import pytest

import pacmarket as pm
from tests.support.binary_tables import workbook

MARKET_FILES = "--players players.csv --goods goods.csv"


def read_rows(name):
    """Return the cells of a sheet as lists of text."""
    if name.endswith("xlsx"):
        sheet = fastexcel.read_excel(name).load_sheet(0, header_row=None, dtypes="string")
        return [list(row) for row in pl.DataFrame(sheet).rows()]
    delimiter = "\t" if name.endswith("tsv") else ","
    return list(csv.reader(Path(name).read_text().splitlines(), delimiter=delimiter))


def write_rows(name, rows):
    """Save the cells as a spreadsheet program might. Text files get commas, whatever they had before."""
    if name.endswith("xlsx"):
        # An apostrophe keeps a name such as "=ann" from becoming a formula.
        rows = [[f"'{cell}" if str(cell).startswith("=") else cell for cell in row] for row in rows]
        Path(name).write_bytes(workbook(samples=rows))
    else:
        with open(name, "w", newline="") as file:
            csv.writer(file).writerows(rows)


def fill_in(rows, bundle_column):
    """Value each bundle at its size. The first row below the header stays blank."""
    for row in rows[2:]:
        size = row[bundle_column].count(";") + 1
        row[:] = [cell or size for cell in row]


@pytest.mark.parametrize("name", ["survey.csv", "survey.tsv", "survey.xlsx"])
@pytest.mark.parametrize(
    "options", ["", "--per-player", "--shortlists shortlists.csv"], ids=["shared", "per player", "shortlists"]
)
def test_a_survey_is_read_back_as_it_is_filled_in(write_csv, run, name, options):
    write_csv(
        players="player,budget,max_goods\n=ann,5,3\nbo,5,2\n",
        goods="good,copies,groups\n-a,2,x\nb,1,x\nc,1,\nd,1,\ne,1,\n",
        shortlists="player,good\nbo,-a\nbo,b\nbo,c\n",
    )
    survey = f"survey {MARKET_FILES} --samples 12 --out {name} {options}"
    assert "bound is empty" in run(survey).stdout
    # A blank sheet may be written over, but a filled one may not.
    run(survey)
    rows = read_rows(name)
    # With either option, a row is one player's, and begins with their name.
    bundle_column = 1 if options else 0
    fill_in(rows, bundle_column)
    write_rows(name, rows)
    assert "may hold answers" in run(survey, status=2).stderr

    questions = {tuple(row[: bundle_column + 1]) for row in rows}
    assert len(questions) == len(rows)

    assert "blank value" in run(f"learn {name} {MARKET_FILES} --valuation additive").stderr
    with pytest.warns(pm.PacMarketWarning):
        samples = pm.read_input(name, "players.csv", "goods.csv").samples
    answered = ~np.isnan(samples.values)
    # A bundle that was drawn several times has one row, and a last column that lists its draws.
    blank_draws = rows[1][-1].count("#") if rows[0][-1] == "draw" else 1
    players_per_row = 1 if options else 2
    assert answered.sum() == 2 * 12 - blank_draws * players_per_row

    # No bundle has both goods of the group, and Bo's keep to his limit and his shortlist.
    assert not (samples.bundles[:, 0] & samples.bundles[:, 1]).any()
    bundles_of_bo = samples.bundles[answered[:, 1]]
    assert bundles_of_bo.sum(axis=1).max() == 2
    if "shortlists" in options:
        assert not bundles_of_bo[:, 3:].any()
