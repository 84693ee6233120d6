"""Working with a folder of tests/cases that has answers.csv, players.csv and goods.csv."""

import shutil

from tests.support.paths import CASES

MARKET = "--players players.csv --goods goods.csv"
NEW_MARKET = "--players new_players.csv --goods new_goods.csv"


def allocate_in_current_folder(run, case, options=""):
    """Copy a case's files to the current folder, and allocate. `run` is the fixture of that name."""
    shutil.copytree(CASES / case, ".", dirs_exist_ok=True)
    return run(f"allocate answers.csv {MARKET} --ratings {options}")
