"""What survives a crash, a full disk, a race and an upgrade."""

import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from http import HTTPStatus

import pytest

from tests.support.paths import STORED
from tests.support.questionnaires import ELECTIVES_OPTIONS, open_workshops, rate

pytestmark = pytest.mark.slow


def test_an_acknowledged_answer_survives_a_kill(start):
    server = start(*ELECTIVES_OPTIONS)
    assert rate(server, "Ben", 0, 3, "never").status == HTTPStatus.SEE_OTHER
    links = server.links
    server.kill()

    restarted = start()
    assert restarted.links == links
    assert restarted.download("ratings.csv") == "player,good,rating\nBen,Botany,3.0\nBen,Chemistry,never\n"


def test_a_folder_has_one_server_and_one_scale(start, run):
    server = start(*ELECTIVES_OPTIONS)
    assert "being served already" in run("serve --port 0", server.folder, status=2).stderr
    rate(server, "Ben", 0, 3, "never")
    links = server.links
    server.kill()

    result = run("serve --port 0 --scale 1-3", server.folder, *ELECTIVES_OPTIONS, status=2)
    assert "other players, goods, rules or scale" in result.stderr
    restarted = start()
    assert restarted.links == links
    assert restarted.download("ratings.csv") == "player,good,rating\nBen,Botany,3.0\nBen,Chemistry,never\n"


def test_a_full_disk_is_never_called_saved(start):
    resource = pytest.importorskip("resource")
    start(*ELECTIVES_OPTIONS).kill()
    server = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000)))

    saved_ratings = []
    for rating in [1, 2, 3, 4, 5] * 8:
        reply = rate(server, "Ada", rating)
        if reply.status == HTTPStatus.SEE_OTHER:
            saved_ratings.append(rating)
    assert reply.status == HTTPStatus.INSUFFICIENT_STORAGE
    assert "were not saved" in reply.text
    assert f'name="g0" value="{rating}" checked' in reply.text

    server.kill()
    assert start().download("ratings.csv").endswith(f"Ada,Algebra,{saved_ratings[-1]}.0\n")


def test_an_answer_that_races_the_close_is_counted_or_refused(start):
    server = start(*ELECTIVES_OPTIONS)
    distinct_ratings = [(step % 5 + 1, step // 5 + 1) for step in range(24)]

    def answer_again_and_again(player):
        """Return the status of the reply to each pair of ratings."""
        return {ratings: rate(server, player, *ratings).status for ratings in distinct_ratings}

    with ThreadPoolExecutor(8) as pool:
        races = {
            player: pool.submit(answer_again_and_again, player) for player in server.links if player != "Ada"
        }
        # Ada's answers give the others time to get going.
        for _ in range(6):
            rate(server, "Ada", 1)
        server.post(server.organiser + "close")

    stored = server.download("ratings.csv")
    for player, race in races.items():
        statuses = race.result()
        assert set(statuses.values()) <= {HTTPStatus.SEE_OTHER, HTTPStatus.CONFLICT}
        accepted = [ratings for ratings, status in statuses.items() if status == HTTPStatus.SEE_OTHER]
        if accepted:
            algebra, botany = accepted[-1]
            assert f"{player},Algebra,{algebra}.0\n{player},Botany,{botany}.0" in stored
        else:
            assert player not in stored
    assert rate(server, "Ada", 2).status == HTTPStatus.CONFLICT


def test_a_format_1_database_still_opens_whole_and_a_newer_one_is_refused(start, tmp_path, run):
    path = tmp_path / "site" / "questionnaire.db"
    path.parent.mkdir()
    shutil.copy(STORED / "questionnaire-1.db", path)
    server = start()
    assert "You got" in server.get(server.links["Ada"]).text
    assert ",second,chosen" in server.download("comparisons.csv")
    assert "Ada,Algebra,5" in server.download("ratings.csv")
    assert "spot 1 of 1" in server.download("spot-check.csv")
    server.kill()

    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    assert "Upgrade pacmarket" in run("serve --port 0", path.parent, status=2).stderr


def test_sigterm_closes_the_store_and_a_deadline_holds_across_the_restart(start):
    tomorrow = datetime.now() + timedelta(days=1)
    server = open_workshops(start(), deadline=tomorrow.isoformat(timespec="minutes"))
    assert "Please answer by" in server.get(server.links["Ada"]).text

    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait() == 0
    assert list(server.folder.glob("*-wal")) == []

    # While the server is down, the deadline passes and somebody makes the database readable by all.
    path = server.folder / "questionnaire.db"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "UPDATE settings SET value = json_set(value, '$.deadline', '2020-01-01T00:00+00:00') WHERE name = 'terms'"
        )
    path.chmod(0o644)

    restarted = start("--title", "Spring")
    assert rate(restarted, "Ada", 1).status == HTTPStatus.CONFLICT
    assert "<h1>Spring</h1>" in restarted.get(restarted.organiser).text
    assert path.stat().st_mode & 0o777 == 0o600
