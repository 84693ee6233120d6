"""What people read after `allocate`: their words, their language, and what is sent out."""

import re
from datetime import datetime
from html import unescape
from importlib.resources import files
from pathlib import Path

import pytest
from babel.messages.pofile import read_po
from icalendar import Calendar

import pacmarket as pm

JARGON = re.compile(r"(?<!-)\b(players?|goods?|cop(y|ies)|bundles?|ticks?)\b", re.IGNORECASE)
HOSTILE = "Night <b>;\\, END:VEVENT"


@pytest.fixture
def ward():
    market = pm.Market(
        {"ann": 100, "bo": 100, "cy": 100},
        [HOSTILE, "Early"],
        min_copies=1,
        days=["2027-02-02", "2027-02-01"],
        time=["19:00-07:30", "07:00-15:00"],
    )
    answers = {"ann": [HOSTILE, "Early"], "bo": ["Early"], "cy": ["Early"]}
    return pm.allocate(market, answers, words="nurse,shift,place")


def unfolded(path):
    text = re.sub(r"(?s)<(details|style|script)\b.*?</\1>", " ", Path(path).read_text("utf-8"))
    return unescape(re.sub(r"<[^>]*>", " ", text))


def test_no_jargon_stands_outside_the_folded_details(ward, tmp_path):
    pages = [*pm.publish(ward, tmp_path), *pm.export_outcome(ward, tmp_path)]
    for text in (str(ward), *(unfolded(page) for page in pages if page.suffix == ".html")):
        assert not JARGON.search(text), text
    pm.write_report(ward, tmp_path / "report.html")
    assert not JARGON.search(unfolded(tmp_path / "report.html").replace("organiser's copy", ""))


def test_names_are_never_reworded():
    outcome = pm.allocate(
        pm.Market({"Player One": 1}, ["Public goods", "x"]), {"Player One": ["x"]}, words="child,club"
    )
    assert "1 club went to nobody: Public goods." in str(outcome)
    assert "Player One" in str(outcome)


def test_the_summary_leads_with_action_and_a_poor_result_looks_poor(ward, tmp_path):
    assert str(ward).startswith("Needs your attention\n  - ")
    assert "%" not in str(ward)
    loser = next(player for player, goods in ward.bundles.items() if not goods)
    pm.publish(ward, tmp_path)
    page = (tmp_path / "private" / f"{loser}.html").read_text("utf-8")
    assert 'class="verdict poor"' in page
    assert "on the waiting list for Early" in page
    assert page.index("Everybody had tokens") < page.index("You had 100")


def test_heirs_hear_whether_each_prefers_their_own_share():
    answers = {"ann": {"clock": 5, "vase": 1}, "bo": {"clock": 1, "vase": 5}}
    assert "Each likes their own share" in str(
        pm.allocate(pm.Market({"ann": 1, "bo": 1}, ["clock", "vase"]), answers)
    )


def test_a_calendar_has_the_night_shift_and_its_name_as_text(ward, tmp_path):
    pm.export_outcome(ward, tmp_path)
    event = Calendar.from_ical((tmp_path / "calendars" / "ann.ics").read_bytes()).walk("VEVENT")[-1]
    assert str(event["summary"]) == HOSTILE
    assert (event["dtstart"].dt, event["dtend"].dt) == (datetime(2027, 2, 2, 19), datetime(2027, 2, 3, 7, 30))
    rota = unfolded(tmp_path / "rota.html")
    assert rota.index("Mon 1 Feb") < rota.index("Tue 2 Feb")
    assert HOSTILE in rota


@pytest.mark.parametrize("language", ["de", "fr", "es"])
def test_every_sentence_is_translated_with_the_same_blanks(language):
    package = Path(str(files("pacmarket")))
    source = "".join(
        path.read_text("utf-8") for path in package.rglob("*") if path.suffix in (".py", ".html")
    )
    source = re.sub(r'"\s*\n\s*"', "", source)
    used = {first or second for first, second in re.findall(r"""say\(\s*(?:"([^"]+)"|'([^']+)')""", source)}
    with (package / "report" / "locales" / f"{language}.po").open("rb") as file:
        catalogue = {message.id: message.string for message in read_po(file) if message.id}
    assert used == catalogue.keys()
    assert all(
        set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", own))
        for english, own in catalogue.items()
    )


def test_a_user_can_add_a_language(ward, tmp_path, monkeypatch, run):
    pm.save_outcome(ward, tmp_path / "o.json")
    assert "Sie haben" in run("explain --language de", tmp_path / "o.json", "ann").stdout
    assert "no catalogue" in run("explain --language nl", tmp_path / "o.json", status=2).stderr
    (tmp_path / "nl.po").write_text('msgid "You have {things}."\nmsgstr "Je hebt {things}."\n')
    monkeypatch.setenv("PACMARKET_LOCALES", str(tmp_path))
    assert "Je hebt" in run("explain --language nl", tmp_path / "o.json", "ann").stdout


def test_amounts_never_look_like_thousands():
    players = {f"p{at}": 100 for at in range(150)}
    outcome = pm.allocate(pm.Market(players, ["a"]), dict.fromkeys(players, ("a",)))
    assert re.search(r"You had 100\.\d{4}\b", pm.explain(outcome, "p1").details)
