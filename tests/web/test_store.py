"""The questionnaire's database, without a server."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import pacmarket as pm
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.store import Setup, Store
from pacmarket.web.terms import Terms
from tests.support.paths import STORED


def test_an_outcome_of_answers_that_have_since_changed_is_not_kept(tmp_path):
    with closing(Store(tmp_path, Setup(pm.Market({"Ada": 1}, ["Clay"]), Terms(), {}))) as store:
        old_revision = store.everything()[0]
        store.save_ratings("Ada", {"Clay": 5})
        store.set_open(False)
        with pytest.raises(StateError, match="Answers came in"):
            store.save_outcome("stale", old_revision)
        assert store.get("outcome") is None

        new_revision = store.everything()[0]
        store.save_outcome("fresh", new_revision)
        assert store.get("outcome") == "fresh"


# A program that dies in its first change of the store, after the statements and before they are committed.
# Its arguments are the folder and the change. Opening a database of format 1 is a change in itself.
DYING_PROGRAM = """
import os, pathlib, sys
from pacmarket.web.storage.store import Setup, Store

folder, change = sys.argv[1:]
real_set = Store._set

def set_and_die(self, **settings):
    real_set(self, **settings)
    os.kill(os.getpid(), 9)

Store._set = set_and_die
store = Store(pathlib.Path(folder), None)
if change == "upload":
    store.save_draft(store.draft._replace(title="New"), {"goods": None})
store.apply(Setup(store.market, store.terms, {}), "published", "", (store.get("outcome"), "{}"))
"""


def dump(path):
    """Return all that a database holds, as SQL statements."""
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


@pytest.mark.slow
@pytest.mark.parametrize(("change", "version"), [("migration", 1), ("upload", 2), ("amendment", 2)])
def test_kill_9_in_the_middle_of_a_change_loses_nothing(change, version, tmp_path):
    path = tmp_path / "questionnaire.db"
    shutil.copy(STORED / f"questionnaire-{version}.db", path)
    before = dump(path)

    process = subprocess.run([sys.executable, "-c", DYING_PROGRAM, tmp_path, change], check=False)

    assert process.returncode == -signal.SIGKILL
    assert dump(path) == before
    with closing(Store(tmp_path, None)) as store:
        assert store.links()
        responses = store.everything()[1]
        assert responses
