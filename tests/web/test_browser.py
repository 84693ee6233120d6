"""Whole rounds in a real browser, with no command but `serve`."""

from pathlib import Path

import pytest

from tests.support.paths import EXAMPLES

pytestmark = pytest.mark.slow

NAME_WITH_MARKUP = "<b>Zoë</b>"


def page_width(page):
    """Return the width of the content in pixels. If it exceeds the window's, people have to scroll sideways."""
    return page.evaluate("document.documentElement.scrollWidth")


def click(page, label):
    """Click a button, and wait for the next page."""
    with page.expect_navigation():
        page.get_by_role("button", name=label).first.click()


def press(page, label):
    """Assert that the page fits its window. Then use a button or link by keyboard, and wait for the next page."""
    assert page_width(page) <= page.viewport_size["width"]
    control = page.get_by_role("button", name=label).or_(page.get_by_role("link", name=label))
    with page.expect_navigation():
        control.first.press("Enter")


def allocate_and_publish(page):
    """Go from the organiser's overview of an open questionnaire to the published result."""
    click(page, "Close the questionnaire")
    click(page, "Allocate")
    page.get_by_role("button", name="Publish").wait_for(timeout=300_000)
    click(page, "Publish")


def write_large_market(folder):
    """Write two players and 350 goods, with markup in a name of each. Return the options of `serve` for them."""
    goods = (EXAMPLES / "electives" / "goods.csv").read_text()
    goods += "<img src=x onerror=alert(1)>,1,,,1\n"
    goods += "".join(f"Seminar {number},1,,,1\n" for number in range(341))
    (folder / "goods.csv").write_text(goods)
    (folder / "players.csv").write_text(f"player,max_goods\n{NAME_WITH_MARKUP},3\nBen,1\n", "utf-8")
    return ["--goods", folder / "goods.csv", "--players", folder / "players.csv"]


def answer_by_keyboard(page):
    """As a player: search the goods, rate the first six, and answer one comparison."""
    assert NAME_WITH_MARKUP in page.locator("header").inner_text()
    assert page.get_by_role("group").count() >= 350
    page.get_by_label("Search").fill("tuth 10:30")
    assert page.locator("legend:visible").all_inner_texts()[0].startswith("Geology")
    page.get_by_label("Search").fill("")

    for rating in (5, 4, "never", 4, 3, 3):
        arrows = ["ArrowLeft"] if rating == "never" else ["ArrowRight"] * rating
        for key in ("Tab", *arrows):
            page.keyboard.press(key)
    press(page, "Save my ratings")
    assert "are saved" in page.get_by_role("status").first.inner_text()
    assert page.get_by_role("group", name="Chemistry").get_by_label("never").is_checked()

    press(page, "See your best bundles")
    assert "Algebra" in page.locator(".cards .card").first.inner_text()
    press(page, "I prefer B")
    assert "answered 1 comparison" in page.get_by_role("status").inner_text()


def organise_by_keyboard(page):
    """As the organiser: close, allocate, preview, publish, and download the workbook."""
    assert "1 of 2 people have answered" in page.inner_text("main")
    for label in ("Close the questionnaire", "Reopen", "Close the questionnaire", "Allocate"):
        press(page, label)
    page.get_by_role("button", name="Publish").wait_for()
    for label in ("Preview who gets what", NAME_WITH_MARKUP, "Overview", "Publish"):
        press(page, label)
    with page.expect_download() as download:
        page.get_by_role("link", name="outcome.xlsx").click()
    assert Path(download.value.path()).read_bytes().startswith(b"PK")


@pytest.mark.parametrize("width", [360, 1280], ids=["phone", "desktop"])
def test_the_whole_journey_by_keyboard(start, browser, tmp_path, width):
    server = start(*write_large_market(tmp_path))
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.set_default_timeout(120_000)
    problems = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(str(problem)))
    urls = []
    page.on("request", lambda request: urls.append(request.url))

    page.goto(server.address + server.links[NAME_WITH_MARKUP])
    answer_by_keyboard(page)

    # Ben takes one good, so he has no bundles to compare.
    page.goto(server.address + server.links["Ben"])
    assert page.get_by_role("link", name="Compare").count() == 0

    page.goto(server.address + server.organiser)
    organise_by_keyboard(page)

    page.goto(server.address + server.links[NAME_WITH_MARKUP])
    assert "Algebra" in page.locator(".appointments").inner_text()
    press(page, "I prefer A")
    assert "Thank you" in page.get_by_role("status").inner_text()

    page.close()
    assert problems == []
    assert [url for url in urls if not url.startswith(server.address)] == []


def test_a_school_day_from_the_set_up_to_an_amendment(start, browser, data):
    server = start()
    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.goto(server.address + server.organiser)
    for kind in ("players", "goods", "rules", "answers"):
        page.set_input_files(f"input[name={kind}]", data / "jobs" / "school" / f"{kind}.csv")
    page.fill("[name=min_goods]", "3")
    page.fill("[name=max_goods]", "3")
    click(page, "Save, and check")
    assert page.is_checked("[name=aim][value=market]")
    assert not page.is_checked("[name=never]")
    click(page, "Open the questionnaire")
    links = server.links
    allocate_and_publish(page)

    # One slot has exactly as many places as there are pupils, so a pupil can join only if another leaves.
    page.get_by_role("link", name="Amend", exact=True).click()
    pupils = page.locator("[name=players_text]")
    pupils.fill(pupils.input_value() + "Late pupil,Year 7\n")
    click(page, "Save, and check")
    assert "cannot all hold" in page.inner_text("[role=alert]")
    pupils.fill(pupils.input_value().replace("Pupil 178,Year 7\n", ""))
    click(page, "Save, and check")
    assert "Late pupil" in page.inner_text("#affected")
    assert "Worse off" not in page.inner_text("#affected")
    click(page, "Amend the result")

    del links["Pupil 178"]
    assert links.items() < server.links.items()
    page.goto(server.address + server.links["Late pupil"])
    assert page.locator(".appointments li").count() == 3
    assert "You joined" in page.inner_text("main")


def test_a_forms_export_reaches_a_published_result(start, browser):
    folder = EXAMPLES / "workshops"
    server = start()
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto(server.address + server.organiser)
    page.set_input_files("input[name=answers]", folder / "form.csv")
    page.fill("[name=goods_text]", (folder / "workshops.csv").read_text().replace("Places", "Stühle"))
    page.fill("[name=max_goods]", "1")
    page.select_option("[name=language]", "de")
    click(page, "Save, and check")
    assert "may be the copies" in page.inner_text("[role=alert]")

    column = page.locator("form.role", has_text="Stühle")
    column.locator("select").select_option("copies")
    with page.expect_navigation():
        column.locator("button").click()
    assert page_width(page) <= 360

    click(page, "Open the questionnaire")
    allocate_and_publish(page)
    assert "Ihr Ergebnis" in server.get(server.links["Ada"]).text
    assert server.download("holders.csv").count("\n") == 27
