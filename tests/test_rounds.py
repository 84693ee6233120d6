"""Whole rounds with no command but `serve`, and the faults that organisers met in them."""

import email
import email.policy
import os
import re
import shutil
import signal
import socket
import sqlite3
import ssl
import subprocess
import sys
import time
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller

from pacmarket.web.connections import IDLE_SECONDS
from pacmarket.web.store import Store
from tests.support.serving import hidden_fields

ROOT = Path(__file__).parents[1]
PEOPLE = 'pupil,e-mail\nAda,ada@example.org\n"Ben, <x@example.org>",ben@example.org\nCy,\n'
THINGS = "workshop,places,days,time\nClay,1,Tue,1:00 PM - 2:00 PM\nDrums,2,Wed,09:00-10:00\nFilm,2,Wed,09:30-10:30\n"


def apply(server, status=303):
    fields = hidden_fields(server.get(server.organiser + "setup").text.partition('action="apply"')[2])
    assert server.post(server.organiser + "apply", **fields).status == status


def opened(server, **terms):
    form = {"players_text": PEOPLE, "goods_text": THINGS, "max_goods": 2} | terms
    assert server.post(server.organiser + "draft", **form).status == 303
    apply(server)
    return server


def until(condition):
    for _ in range(200):
        if condition():
            return
        time.sleep(0.1)
    raise TimeoutError


def press(page, label):
    with page.expect_navigation():
        page.get_by_role("button", name=label).first.click()


def allocate_and_publish(page):
    press(page, "Close the questionnaire")
    press(page, "Allocate")
    page.get_by_role("button", name="Publish").wait_for(timeout=300_000)
    press(page, "Publish")


def test_a_school_day_from_the_set_up_to_an_amendment(start, browser, data):
    job = data / "jobs" / "school"
    server = start()
    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.goto(server.address + server.organiser)
    for kind in ("players", "goods", "rules", "answers"):
        page.set_input_files(f"input[name={kind}]", job / f"{kind}.csv")
    page.fill("[name=min_goods]", "3")
    page.fill("[name=max_goods]", "3")
    press(page, "Save, and check")
    assert page.is_checked("[name=aim][value=market]")
    assert not page.is_checked("[name=never]")
    press(page, "Open the questionnaire")
    links = server.links
    allocate_and_publish(page)

    page.get_by_role("link", name="Amend", exact=True).click()
    people = page.locator("[name=players_text]")
    people.fill(people.input_value() + "Late pupil,Year 7\n")
    press(page, "Save, and check")
    assert "cannot all hold" in page.inner_text("[role=alert]")  # one slot has exactly 180 places
    people.fill(people.input_value().replace("Pupil 178,Year 7\n", ""))
    press(page, "Save, and check")
    del links["Pupil 178"]
    assert "Late pupil" in page.inner_text("#affected")
    assert "Worse off" not in page.inner_text("#affected")
    press(page, "Amend the result")
    assert links.items() < server.links.items()
    page.goto(server.address + server.links["Late pupil"])
    assert page.locator(".appointments li").count() == 3
    assert "You joined" in page.inner_text("main")


def test_a_forms_export_reaches_a_published_result(start, browser):
    server = start()
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto(server.address + server.organiser)
    page.set_input_files("input[name=answers]", ROOT / "examples/workshops/form.csv")
    page.fill(
        "[name=goods_text]",
        (ROOT / "examples/workshops/workshops.csv").read_text().replace("Places", "Stühle"),
    )
    page.fill("[name=max_goods]", "1")
    page.select_option("[name=language]", "de")
    press(page, "Save, and check")
    assert "may be the copies" in page.inner_text("[role=alert]")
    column = page.locator("form.role", has_text="Stühle")
    column.locator("select").select_option("copies")
    with page.expect_navigation():
        column.locator("button").click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    press(page, "Open the questionnaire")
    allocate_and_publish(page)
    assert "Ihr Ergebnis" in server.get(server.links["Ada"]).text
    assert server.download("holders.csv").count("\n") == 27


def test_impossible_rules_show_at_once_and_changes_keep_links_and_answers(start):
    server = opened(start(), aim="total")
    link = server.links["Ada"]
    assert server.post(link + "ratings", g1=4).status == 303
    server.post(server.organiser + "draft", min_goods=3, max_goods=3)
    assert "cannot all hold" in server.get(server.organiser + "setup").text
    apply(server, 400)
    more = {"players_text": PEOPLE + "Di,\n", "goods_text": THINGS.replace("Clay,1", "Art,3,Mon,\nClay,4")}
    stale = hidden_fields(server.get(link).text)
    server.post(server.organiser + "draft", aim="firsts", max_goods=2, **more)
    apply(server)
    assert server.links["Ada"] == link
    assert "Di" in server.links
    assert server.post(link + "ratings", g0=5, **stale).status == 409
    assert "Ada,Drums,4" in server.download("ratings.csv")
    overview = server.get(server.organiser).text
    assert "Added: Art and Di. Places: Clay from 1 to 4." in overview
    assert "is 'total'" in overview


def test_the_form_keeps_its_terms(start):
    server = opened(start(), min_choices=2, asking="ranking")
    link = server.links["Ada"]
    assert server.post(link + "ratings", g0=1, g1=2, g2="never").status == 400
    assert "Choose at least 2" in server.post(link + "ratings", g0=1, g1=0, g2=0).text
    seen = hidden_fields(server.get(link).text)
    assert server.post(link + "ratings", g0=0, g1=3, g2=1, **seen).status == 303
    assert server.post(link + "ratings", g0=1, g1=2, g2=0, **seen).status == 409
    assert server.download("ratings.csv").split()[1:] == ["Ada,Drums,1.0", "Ada,Film,2.0"]
    page = server.get(link).text
    assert 'data-words="Tuesday ' in page
    assert "13:00" in page
    assert "not with Film" in page


def test_old_comparisons_do_not_override_new_ratings(start):
    server = opened(start())
    link = server.links["Ada"]
    server.post(link + "ratings", g0=3, g1=3, g2=1)
    for first, second in (("0 1", "2"), ("0", "2"), ("1", "2")):
        assert server.post(link + "compare", first=first, second=second, prefers="first").status == 303
    server.post(link + "ratings", g0=0, g1=0, g2=1)
    server.allocate()
    assert re.search(r"\nAda,Film,", server.download("allocation.csv"))


def test_stale_forms_double_clicks_and_the_seed(start):
    server = opened(start())
    server.post(server.links["Ada"] + "ratings", g0=3)
    server.allocate()
    stale = hidden_fields(server.get(server.organiser).text)
    server.post(server.organiser + "reopen")
    server.post(server.links["Cy"] + "ratings", g0=3)
    server.allocate()
    assert server.post(server.organiser + "publish", seen=stale["seen"]).status == 409
    server.download("outcome.json")
    assert server.post(server.organiser + "reopen").status == 409
    first, second = (server.post(server.organiser + "reissue-own", click=stale["click"]) for _ in range(2))
    assert first.headers["location"] == second.headers["location"]
    assert server.post(server.organiser + "reissue-own", click="another").status == 404


def test_a_deadline_closes_it_across_a_restart_and_sigterm_closes_the_store(start):
    server = opened(start(), deadline=(datetime.now() + timedelta(days=1)).isoformat(timespec="minutes"))
    assert "Please answer by" in server.get(server.links["Ada"]).text
    with closing(socket.create_connection(("127.0.0.1", server.port), 3 * IDLE_SECONDS)) as idle:
        idle.sendall(b"GET / HTTP/1.1\r\nHo")
        assert idle.recv(1) == b""
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait() == 0
    assert not list(server.folder.glob("*-wal"))
    path = server.folder / "questionnaire.db"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "UPDATE settings SET value = json_set(value, '$.deadline', '2020-01-01T00:00+00:00') WHERE name = 'terms'"
        )
    path.chmod(0o644)
    again = start("--title", "Spring")
    assert again.post(again.links["Ada"] + "ratings", g0=1).status == 409
    assert "<h1>Spring</h1>" in again.get(again.organiser).text
    assert path.stat().st_mode & 0o777 == 0o600


def test_mail_goes_over_tls_and_a_crash_skips_nobody(start, tmp_path):
    certificate = tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*command.split(), "-keyout", tmp_path / "key", "-out", certificate], check=True, capture_output=True
    )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, tmp_path / "key")
    received = []

    class Inbox:
        async def handle_DATA(self, _, session, envelope):
            received.append(
                (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
            )
            if len(received) == 1:
                server.kill()
            return "250 OK"

    with closing(socket.create_server(("127.0.0.1", 0))) as free:
        port = free.getsockname()[1]
    smtp = Controller(Inbox(), "127.0.0.1", port, tls_context=context, require_starttls=True)
    smtp.start()
    settings = {
        "HOST": "127.0.0.1",
        "PORT": str(port),
        "FROM": "office@example.org",
        "PASSWORD": "hunter2hunter2",
    }
    env = (
        os.environ
        | {f"PACMARKET_SMTP_{name}": text for name, text in settings.items()}
        | {"SSL_CERT_FILE": str(certificate)}
    )
    try:
        server = opened(start(env=env))
        server.post(server.organiser + "mail", kind="invitation")
        until(lambda: server.process.poll() is not None)
        again = start(env=env)
        until(lambda: "2 sent, 0 waiting, 1 failed" in again.get(again.organiser).text)
    finally:
        smtp.stop()
    assert [to for to, _ in received] == [["ada@example.org"], ["ada@example.org"], ["ben@example.org"]]
    assert again.links["Ada"] in received[1][1].get_content()
    assert not any(b"hunter2" in path.read_bytes() for path in again.folder.iterdir())


@pytest.mark.parametrize("step", ["migration", "upload", "amendment"])
def test_kill_9_in_the_middle_of_a_change_loses_nothing(step, tmp_path):
    """The process dies after the change's statements, and before they are committed."""
    shutil.copy(
        ROOT / "tests/stored" / f"questionnaire-{1 if step == 'migration' else 2}.db",
        tmp_path / "questionnaire.db",
    )

    def content():
        with closing(sqlite3.connect(tmp_path / "questionnaire.db")) as database:
            return list(database.iterdump())

    before = content()
    script = f"""
import os, pathlib
from pacmarket.web.store import Setup, Store
original = Store._set
def dying(self, **settings):
    original(self, **settings)
    os.kill(os.getpid(), 9)
Store._set = dying
store = Store(pathlib.Path({str(tmp_path)!r}), None)
if {step!r} == "upload":
    store.save_draft(store.draft._replace(title="New"), {{"goods": None}})
store.apply(Setup(store.market, store.terms, {{}}), "published", "", (store.get("outcome"), "{{}}"))
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    assert content() == before
    with closing(Store(tmp_path, None)) as store:
        assert store.links()
        assert store.everything()[1]
