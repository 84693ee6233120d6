"""What people read after `allocate`: the summary, their own pages, the rota and their calendars."""

import re
from datetime import datetime
from html import unescape

import pytest
from icalendar import Calendar

import pacmarket as pm

JARGON = re.compile(r"(?<!-)\b(players?|goods?|cop(y|ies)|bundles?|ticks?)\b", re.IGNORECASE)
# The name of a shift, with characters that mean something in HTML and in a calendar file.
AWKWARD_NAME = "Night <b>;\\, END:VEVENT"


@pytest.fixture(scope="module")
def ward():
    """Three nurses and two shifts, so that somebody gets nothing. Only Ann wants the night."""
    market = pm.Market(
        {"ann": 100, "bo": 100, "cy": 100},
        [AWKWARD_NAME, "Early"],
        min_copies=1,
        days=["2027-02-02", "2027-02-01"],
        time=["19:00-07:30", "07:00-15:00"],
    )
    answers = {"ann": [AWKWARD_NAME, "Early"], "bo": ["Early"], "cy": ["Early"]}
    return pm.allocate(market, answers, words="nurse,shift,place")


def visible_text(path):
    """Return the text of a page, without what is folded away."""
    html = re.sub(r"(?s)<(details|style|script)\b.*?</\1>", " ", path.read_text("utf-8"))
    return unescape(re.sub(r"<[^>]*>", " ", html))


def test_the_summary_has_no_jargon(ward):
    assert not JARGON.search(str(ward))


def test_no_page_for_players_shows_jargon(ward, tmp_path):
    for path in [*pm.publish(ward, tmp_path), *pm.export_outcome(ward, tmp_path)]:
        if path.suffix == ".html":
            assert not JARGON.search(visible_text(path)), path


@pytest.mark.slow
def test_the_organisers_report_shows_no_jargon(ward, tmp_path):
    pm.write_report(ward, tmp_path / "report.html")
    assert not JARGON.search(visible_text(tmp_path / "report.html").replace("organiser's copy", ""))


def test_names_are_never_reworded():
    market = pm.Market({"Player One": 1}, ["Public goods", "x"])
    summary = str(pm.allocate(market, {"Player One": ["x"]}, words="child,club"))
    assert "1 club went to nobody: Public goods." in summary
    assert "Player One" in summary


def test_the_summary_leads_with_what_to_do_and_has_no_percentages(ward):
    assert str(ward).startswith("Needs your attention\n  - ")
    assert "%" not in str(ward)


def test_a_poor_result_looks_poor_and_is_explained(ward, tmp_path):
    loser = next(player for player, bundle in ward.bundles.items() if not bundle)
    pm.publish(ward, tmp_path)
    page = (tmp_path / "private" / f"{loser}.html").read_text("utf-8")
    assert 'class="verdict poor"' in page
    assert "on the waiting list for Early" in page
    assert page.index("Everybody had tokens") < page.index("You had 100")


def test_heirs_hear_whether_each_prefers_their_own_share():
    answers = {"ann": {"clock": 5, "vase": 1}, "bo": {"clock": 1, "vase": 5}}
    outcome = pm.allocate(pm.Market({"ann": 1, "bo": 1}, ["clock", "vase"]), answers)
    assert "Each likes their own share" in str(outcome)


def test_amounts_never_look_like_thousands():
    """150 distinct budgets need three decimals, and 100.125 could be read as a whole number."""
    budgets = {f"p{index}": 100 for index in range(150)}
    outcome = pm.allocate(pm.Market(budgets, ["a"]), dict.fromkeys(budgets, ("a",)))
    assert re.search(r"You had 100\.\d{4}\b", pm.explain(outcome, "p1").details)


def test_a_calendar_has_the_night_shift_and_its_name_as_text(ward, tmp_path):
    pm.export_outcome(ward, tmp_path)
    calendar = Calendar.from_ical((tmp_path / "calendars" / "ann.ics").read_bytes())
    night = calendar.walk("VEVENT")[-1]
    assert str(night["summary"]) == AWKWARD_NAME
    assert night["dtstart"].dt == datetime(2027, 2, 2, 19)
    assert night["dtend"].dt == datetime(2027, 2, 3, 7, 30)


def test_the_rota_is_in_order_of_date_and_has_names_as_text(ward, tmp_path):
    pm.export_outcome(ward, tmp_path)
    rota = visible_text(tmp_path / "rota.html")
    assert rota.index("Mon 1 Feb") < rota.index("Tue 2 Feb")
    assert AWKWARD_NAME in rota
