"""`serve`, as a real process on loopback: who may see what, what survives, and the journey in a browser."""

import hashlib
import os
import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pacmarket as pm
from pacmarket.web import guard, organiser, players, setting_up
from tests.support.serving import hidden_fields

ELECTIVES = Path(__file__).parents[1] / "examples" / "electives"
FILES = ("--goods", ELECTIVES / "goods.csv", "--players", ELECTIVES / "players.csv")


def rate(server, player, *steps):
    return server.post(server.links[player] + "ratings", **{f"g{at}": step for at, step in enumerate(steps)})


def test_every_route_needs_its_own_link_and_shows_only_its_own_data(start):
    server = start(*FILES)
    links, secret = server.links, server.organiser.split("/")[2]
    ada = links["Ada"].split("/")[2]
    rate(server, "Ada", 5, 4, 3, 2, 1, 5)
    before = server.download("ratings.csv")
    routes = [
        (next(iter(route.methods)), route.path)
        for router in (players.router, organiser.router, setting_up.router)
        for route in router.routes
    ]
    assert len(routes) == 21
    assert len(ada) >= 32
    for step, (method, path) in enumerate(routes):
        other = secret if path.startswith("/p/") else ada
        for link in ("", "x" * 32, ada[:-1], other):
            reply = server.request(method, path.format(link=link), {"g0": 1, "player": "Ben"})
            assert reply.status == 404, (step, path)
            assert "Ada" not in reply.text, (step, path)
        if path.startswith("/p/"):
            reply = server.request(
                method, path.format(link=links["Ben"].split("/")[2]) + "?player=Ada", {"player": "Ada"}
            )
            assert "Ada" not in reply.text
            assert 'value="5" checked' not in reply.text
        assert reply.headers["referrer-policy"] == "no-referrer"
        assert "unsafe" not in reply.headers["content-security-policy"]
    assert server.download("ratings.csv") == before
    assert "Ada,Algebra,5" in before
    assert all(
        server.get(path).status == 404 for path in ("/", "/docs", "/openapi.json", "/static/../links.csv")
    )

    assert server.post(server.organiser + "reissue", player="ada").status == 200
    assert server.get(links["Ada"]).status == 404
    assert 'value="5" checked' in server.get(server.links["Ada"]).text
    assert server.post(server.organiser + "reissue-own").status == 303
    assert server.get(server.organiser).status == 404
    assert ada not in server.log.read_text()
    assert secret not in server.log.read_text()
    assert os.name != "posix" or not any(
        path.stat().st_mode & 0o077 for path in (server.folder, server.folder / "links.csv")
    )


def test_limits_and_bad_answers_are_refused(start):
    server = start(*FILES)
    link = server.links["Ada"]
    assert server.request("POST", link + "ratings", headers={"content-length": str(10**9)}).status == 413
    assert server.request("POST", link + "ratings", body=iter([b"x" * (guard.MOST_BYTES + 1)])).status == 413
    for path, form in (
        ("ratings", {"g0": 9}),
        ("ratings", {"g99": 1}),
        ("compare", {"first": "0", "second": "x", "prefers": "same"}),
    ):
        assert server.post(link + path, **form).status == 400
    assert (
        server.post(server.organiser + "publish").status
        == server.post(server.organiser + "allocate").status
        == 409
    )
    assert server.download("ratings.csv") == "player,good,rating\n"
    assert 429 in [server.get(link[:-1]).status for _ in range(2 * guard.BURST)]
    assert server.get(server.links["Ben"]).status == 200


def test_an_acknowledged_answer_survives_a_kill_and_the_folder_has_one_server(start, run):
    server = start(*FILES)
    assert "being served already" in run("serve --port 0", server.folder, status=2).stderr
    assert rate(server, "Ben", 0, 3, "never").status == 303
    links = server.links
    server.kill()
    assert (
        "other players, goods, rules or scale"
        in run("serve --port 0 --scale 1-3", server.folder, *FILES, status=2).stderr
    )
    again = start()
    assert again.links == links
    assert again.download("ratings.csv") == "player,good,rating\nBen,Botany,3.0\nBen,Chemistry,never\n"


def test_a_full_disk_is_never_called_saved(start):
    resource = pytest.importorskip("resource")
    start(*FILES).kill()
    server = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000)))
    replies = [(step % 5 + 1, rate(server, "Ada", step % 5 + 1)) for step in range(40)]
    step, refused = replies[-1]
    assert refused.status == 507
    assert "were not saved" in refused.text
    assert f'name="g0" value="{step}" checked' in refused.text
    server.kill()
    last = [step for step, reply in replies if reply.status == 303][-1]
    assert start().download("ratings.csv").endswith(f"Ada,Algebra,{last}.0\n")


def test_an_answer_that_races_the_close_is_counted_or_refused(start):
    server = start(*FILES)

    def answer(player):
        statuses = [rate(server, player, step % 5 + 1, step // 5 + 1).status for step in range(24)]
        return [step for step, status in enumerate(statuses) if status == 303][-1:], set(statuses)

    with ThreadPoolExecutor(8) as pool:
        racing = {player: pool.submit(answer, player) for player in list(server.links)[1:]}
        [rate(server, "Ada", 1) for _ in range(6)]
        server.post(server.organiser + "close")
    stored = server.download("ratings.csv")
    for player, (last, statuses) in ((player, future.result()) for player, future in racing.items()):
        assert statuses <= {303, 409}
        assert (player in stored) == bool(last)
        assert all(
            f"{player},Algebra,{step % 5 + 1}.0\n{player},Botany,{step // 5 + 1}.0" in stored for step in last
        )
    assert rate(server, "Ada", 2).status == 409


def test_the_downloads_give_the_same_outcome_with_the_seed_that_was_committed_to(start, here, run):
    server = start(*FILES)
    (commitment,) = re.findall(r"<code>(\w{64})</code>", server.get(server.links["Ada"]).text)
    for at, (player, link) in enumerate(list(server.links.items())[:7]):
        rate(server, player, *((at * good + good) % 6 for good in range(8)))
        if question := hidden_fields(server.get(link + "compare").text):
            assert server.post(link + "compare", prefers="second", **question).status == 303
    server.allocate()
    assert "Your result</h2>" not in server.get(link).text
    assert "digest of <code>" not in server.get(link).text
    server.post(server.organiser + "publish", spot=2)
    page = server.get(link).text
    (revealed,) = re.findall(r"digest of <code>(\d+:\w+)</code>", page)
    assert hashlib.sha256(revealed.encode()).hexdigest() == commitment
    assert server.post(link + "spot", prefers="same", **hidden_fields(page)).status == 303
    assert server.post(server.organiser + "reopen").status == 409

    for name in ("ratings.csv", "comparisons.csv", "spot-check.csv", "outcome.json"):
        Path(name).write_text(server.download(name), "utf-8")
    run(f"allocate ratings.csv comparisons.csv --seed {revealed.split(':')[0]} --out again.json", *FILES)
    assert pm.load_outcome("again.json") == pm.load_outcome("outcome.json")
    assert "fitted" in {reading.kind for reading in pm.load_outcome("again.json").readings}
    assert "Spot check" in run("check outcome.json ratings.csv comparisons.csv spot-check.csv").stdout


def test_a_format_1_database_still_opens_whole_and_a_newer_one_is_refused(start, tmp_path, run):
    (tmp_path / "site").mkdir()
    shutil.copy(
        Path(__file__).parent / "stored" / "questionnaire-1.db",
        path := tmp_path / "site" / "questionnaire.db",
    )
    server = start()
    assert "You got" in server.get(server.links["Ada"]).text
    assert ",second,chosen" in server.download("comparisons.csv")
    assert "Ada,Algebra,5" in server.download("ratings.csv")
    assert "spot 1 of 1" in server.download("spot-check.csv")
    server.kill()
    sqlite3.connect(path).execute("PRAGMA user_version = 99").connection.close()
    assert "Upgrade pacmarket" in run("serve --port 0", path.parent, status=2).stderr


@pytest.mark.parametrize("width", [360, 1280])
def test_the_whole_journey_in_a_browser(start, browser, tmp_path, width):
    name = "<b>Zoë</b>"
    goods = (ELECTIVES / "goods.csv").read_text() + "<img src=x onerror=alert(1)>,1,,,1\n"
    (tmp_path / "goods.csv").write_text(goods + "".join(f"Seminar {at},1,,,1\n" for at in range(341)))
    (tmp_path / "players.csv").write_text(f"player,max_goods\n{name},3\nBen,1\n", "utf-8")
    server = start("--goods", tmp_path / "goods.csv", "--players", tmp_path / "players.csv")
    page, trouble, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(str(what)))
    page.on("request", lambda request: requests.append(request.url))

    def press(label):
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        with page.expect_navigation():
            page.get_by_role("button", name=label).or_(page.get_by_role("link", name=label)).first.press(
                "Enter"
            )

    page.goto(server.address + server.links[name])
    assert name in page.locator("header").inner_text()
    assert page.get_by_role("group").count() >= 350
    page.get_by_label("Search").fill("tuth 10:30")
    assert page.locator("legend:visible").all_inner_texts()[0].startswith("Geology")
    page.get_by_label("Search").fill("")
    for keys in (
        ["ArrowRight"] * 5,
        ["ArrowRight"] * 4,
        ["ArrowLeft"],
        ["ArrowRight"] * 4,
        ["ArrowRight"] * 3,
        ["ArrowRight"] * 3,
    ):
        for key in ("Tab", *keys):
            page.keyboard.press(key)
    press("Save my ratings")
    assert "are saved" in page.get_by_role("status").first.inner_text()
    assert page.get_by_role("group", name="Chemistry").get_by_label("never").is_checked()
    press("See your best bundles")
    assert "Algebra" in page.locator(".cards .card").first.inner_text()
    press("I prefer B")
    assert "answered 1 comparison" in page.get_by_role("status").inner_text()
    page.goto(server.address + server.links["Ben"])
    assert not page.get_by_role("link", name="Compare").count()

    page.goto(server.address + server.organiser)
    assert "1 of 2 people have answered" in page.inner_text("main")
    for label in ("Close the questionnaire", "Reopen", "Close the questionnaire", "Allocate"):
        press(label)
    page.get_by_role("button", name="Publish").wait_for()
    for label in ("Preview who gets what", name, "Overview", "Publish"):
        press(label)
    with page.expect_download() as download:
        page.get_by_role("link", name="outcome.xlsx").click()
    assert Path(download.value.path()).read_bytes().startswith(b"PK")

    page.goto(server.address + server.links[name])
    assert "Algebra" in page.locator(".appointments").inner_text()
    press("I prefer A")
    assert "Thank you" in page.get_by_role("status").inner_text()
    page.close()
    assert trouble == []
    assert all(url.startswith(server.address) for url in requests)


def test_an_outcome_of_answers_that_have_since_changed_is_not_kept(tmp_path):
    from pacmarket.web.store import Setup, StateError, Store
    from pacmarket.web.terms import Terms

    store = Store(tmp_path, Setup(pm.Market({"Ada": 1}, ["Clay"]), Terms(), {}))
    revision = store.everything()[0]
    store.save_ratings("Ada", {"Clay": 5})
    store.set_open(False)
    with pytest.raises(StateError, match="Answers came in"):
        store.save_outcome("stale", revision)
    assert store.get("outcome") is None
    store.save_outcome("fresh", store.everything()[0])
    assert store.get("outcome") == "fresh"
    store.close()
