"""The organiser's report of an outcome of `learn`, in a real browser and in a notebook."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.command_line import AWKWARD_NAMES

PLAYERS = [
    *AWKWARD_NAMES,
    "</script><img src=x onerror=alert(1)>",
    "{{ 7 * 7 }}",
    "Zoë",
    "W" * 90,
    *(f"student {at}" for at in range(687)),
]


@pytest.fixture(scope="module")
def outcome():
    market = pm.Market(dict.fromkeys(PLAYERS, 100), AWKWARD_NAMES, copies=[40] * 8 + [900], max_goods=2)
    return pm.learn(
        market, pm.Samples(np.eye(9), np.random.default_rng(0).uniform(1, 5, (9, 700))), "additive"
    )


@pytest.fixture
def page(browser, outcome, tmp_path):
    """The report, open in a browser. It must raise no error and no dialog, and must fetch no other file."""
    pm.write_report(outcome, path := tmp_path / "report.html", title="<b>Autumn</b> & spring")
    page, trouble, requests = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert trouble == []
    assert requests == [path.as_uri()]


@pytest.mark.slow
def test_the_guarantee_comes_first_and_names_stay_text(page):
    assert page.locator("h1").inner_text() == "<b>Autumn</b> & spring"
    first = page.locator("section").first.inner_text()
    assert all(
        words in first for words in ("nobody can afford", "What it assumes", "additive", "does not promise")
    )
    assert page.locator("tbody th").all_inner_texts() == PLAYERS
    assert sorted(page.locator("#prices .name").all_inner_texts()) == sorted(AWKWARD_NAMES)
    assert sum(map(int, page.locator("#budgets .number").all_inner_texts())) == 700


@pytest.mark.slow
def test_the_search_box_finds_players_and_goods_and_a_link_opens_an_explanation(page, outcome):
    page.fill("#search", " zoe")
    assert page.locator("tbody th:visible").all_inner_texts() == ["Zoë"]
    assert pm.explain(outcome, "Zoë").got in page.locator("details:visible").inner_text()
    page.fill("#search", "@sum")
    holders = outcome.allocation[:, AWKWARD_NAMES.index("@sum")] | (np.array(PLAYERS) == "@sum")
    assert page.locator("#found").inner_text() == f"{holders.sum()} of 700"
    page.fill("#search", "")
    assert page.locator("details:visible").count() == 700
    page.get_by_role("link", name="student 600").click()
    assert "student 600 gets" in page.locator("details[open]").inner_text()


@pytest.mark.slow
def test_the_report_fits_a_phone_and_prints_in_full(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details[open]").count() == 700
    assert page.locator(".scroll").evaluate("box => box.scrollHeight <= box.clientHeight + 1")


def test_explanations_can_be_left_out(outcome, tmp_path):
    pm.write_report(outcome, tmp_path / "report.html", explanations=False)
    assert "valued" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_notebook_shows_a_table(outcome):
    html = outcome._repr_html_()
    assert "<table>" in html
    assert "&lt;/script&gt;" in html
    assert "<img" not in html
    assert "640 more players" in html
