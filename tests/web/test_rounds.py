"""Rounds over HTTP, from the set-up to the result, and the faults that organisers met in them."""

import hashlib
import re
from http import HTTPStatus
from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.questionnaires import (
    ELECTIVES_OPTIONS,
    PUPILS,
    WORKSHOPS,
    apply_draft,
    open_workshops,
    rate,
)
from tests.support.serving import hidden_fields

pytestmark = pytest.mark.slow


def test_the_downloads_give_the_same_outcome_with_the_seed_that_was_committed_to(start, here, run):
    server = start(*ELECTIVES_OPTIONS)
    (commitment,) = re.findall(r"<code>(\w{64})</code>", server.get(server.links["Ada"]).text)

    respondents = list(server.links.items())[:7]
    for index, (player, link) in enumerate(respondents):
        ratings = [(index + 1) * good % 6 for good in range(8)]
        rate(server, player, *ratings)
        question = hidden_fields(server.get(link + "compare").text)
        if question:
            assert server.post(link + "compare", prefers="second", **question).status == HTTPStatus.SEE_OTHER

    server.allocate()
    _, link = respondents[-1]
    unpublished_page = server.get(link).text
    assert "Your result</h2>" not in unpublished_page
    assert "digest of <code>" not in unpublished_page

    server.post(server.organiser + "publish", spot=2)
    page = server.get(link).text
    (revealed,) = re.findall(r"digest of <code>(\d+:\w+)</code>", page)
    assert hashlib.sha256(revealed.encode()).hexdigest() == commitment
    assert server.post(link + "spot", prefers="same", **hidden_fields(page)).status == HTTPStatus.SEE_OTHER
    assert server.post(server.organiser + "reopen").status == HTTPStatus.CONFLICT

    for name in ("ratings.csv", "comparisons.csv", "spot-check.csv", "outcome.json"):
        Path(name).write_text(server.download(name), "utf-8")
    seed, _ = revealed.split(":")
    run(f"allocate ratings.csv comparisons.csv --seed {seed} --out again.json", *ELECTIVES_OPTIONS)
    repeated = pm.load_outcome("again.json")
    assert repeated == pm.load_outcome("outcome.json")
    assert "fitted" in {reading.kind for reading in repeated.readings}
    assert "Spot check" in run("check outcome.json ratings.csv comparisons.csv spot-check.csv").stdout


def test_impossible_rules_show_at_once_and_changes_keep_links_and_answers(start):
    server = open_workshops(start(), aim="total")
    link = server.links["Ada"]
    assert server.post(link + "ratings", g1=4).status == HTTPStatus.SEE_OTHER

    server.post(server.organiser + "draft", min_goods=3, max_goods=3)
    assert "cannot all hold" in server.get(server.organiser + "setup").text
    assert apply_draft(server).status == HTTPStatus.BAD_REQUEST

    stale_fields = hidden_fields(server.get(link).text)
    pupils = PUPILS + "Di,\n"
    workshops = WORKSHOPS.replace("Clay,1", "Art,3,Mon,\nClay,4")
    server.post(
        server.organiser + "draft", aim="firsts", max_goods=2, players_text=pupils, goods_text=workshops
    )
    assert apply_draft(server).status == HTTPStatus.SEE_OTHER
    assert server.links["Ada"] == link
    assert "Di" in server.links
    assert server.post(link + "ratings", g0=5, **stale_fields).status == HTTPStatus.CONFLICT
    assert "Ada,Drums,4" in server.download("ratings.csv")
    overview = server.get(server.organiser).text
    assert "Added: Art and Di. Places: Clay from 1 to 4." in overview
    assert "is 'total'" in overview, "the aim cannot change once somebody has answered"


def test_a_ranking_form_keeps_its_terms(start):
    server = open_workshops(start(), min_choices=2, asking="ranking")
    link = server.links["Ada"]
    assert rate(server, "Ada", 1, 2, "never").status == HTTPStatus.BAD_REQUEST
    assert "Choose at least 2" in rate(server, "Ada", 1, 0, 0).text

    fields = hidden_fields(server.get(link).text)
    assert server.post(link + "ratings", g0=0, g1=3, g2=1, **fields).status == HTTPStatus.SEE_OTHER
    # The same form, in another tab, is now out of date.
    assert server.post(link + "ratings", g0=1, g1=2, g2=0, **fields).status == HTTPStatus.CONFLICT
    assert server.download("ratings.csv").split()[1:] == ["Ada,Drums,1.0", "Ada,Film,2.0"]

    page = server.get(link).text
    assert 'data-words="Tuesday ' in page
    assert "13:00" in page
    assert "not with Film" in page


def test_old_comparisons_do_not_override_new_ratings(start):
    server = open_workshops(start())
    rate(server, "Ada", 3, 3, 1)
    for better_than_film in ("0 1", "0", "1"):
        reply = server.post(
            server.links["Ada"] + "compare", first=better_than_film, second="2", prefers="first"
        )
        assert reply.status == HTTPStatus.SEE_OTHER
    rate(server, "Ada", 0, 0, 1)
    server.allocate()
    assert "\nAda,Film," in server.download("allocation.csv")


def test_a_stale_overview_cannot_publish_and_a_download_of_the_seed_forbids_reopening(start):
    server = open_workshops(start())
    rate(server, "Ada", 3)
    server.allocate()
    stale_fields = hidden_fields(server.get(server.organiser).text)
    server.post(server.organiser + "reopen")
    rate(server, "Cy", 3)
    server.allocate()
    assert server.post(server.organiser + "publish", seen=stale_fields["seen"]).status == HTTPStatus.CONFLICT

    server.download("outcome.json")
    assert server.post(server.organiser + "reopen").status == HTTPStatus.CONFLICT


def test_a_double_click_does_not_lock_the_organiser_out(start):
    server = open_workshops(start())
    click = hidden_fields(server.get(server.organiser).text)["click"]
    first = server.post(server.organiser + "reissue-own", click=click)
    second = server.post(server.organiser + "reissue-own", click=click)
    assert first.headers["location"] == second.headers["location"]
    assert server.post(server.organiser + "reissue-own", click="another").status == HTTPStatus.NOT_FOUND
