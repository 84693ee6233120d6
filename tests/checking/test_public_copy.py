"""What is published holds nobody's answers, and yet lets each player check their own result."""

import json
from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES

PRIVATE_KEYS = {"readings", "standings", "proofs", "preferred", "proven_values", "fingerprint", "understood"}
ANSWERS_OF_FIXTURE = {
    "allocated": EXAMPLES / "electives" / "ratings.csv",
    "learned": EXAMPLES / "courses" / "answers.csv",
}

with_and_without_allocation = pytest.mark.parametrize(
    "withhold", [False, True], ids=["allocation-shown", "allocation-withheld"]
)


@pytest.fixture(params=ANSWERS_OF_FIXTURE)
def outcome(request, here):
    """An outcome of either entry point. It is saved as outcome.json, with Ben's own answers in ben.csv."""
    outcome, _ = request.getfixturevalue(request.param)
    pm.save_outcome(outcome, "outcome.json")
    header, *rows = ANSWERS_OF_FIXTURE[request.param].read_text("utf-8").splitlines()
    bens_rows = [row for row in rows if row.startswith("Ben,")]
    Path("ben.csv").write_text("\n".join([header, *bens_rows]), "utf-8")
    return outcome


def publish(run, withhold):
    """Publish outcome.json into the folder `site`."""
    run("publish outcome.json --out site" + (" --withhold" if withhold else ""))


@pytest.mark.slow
def test_the_report_says_that_it_is_the_organisers_copy(outcome, run):
    assert "organiser's copy" in run("report outcome.json").stdout
    assert "organiser&#39;s copy" in Path("report.html").read_text("utf-8")


@with_and_without_allocation
def test_the_public_copy_holds_no_answer_and_gives_no_report(outcome, run, withhold):
    publish(run, withhold)
    public = json.loads(Path("site/public/outcome.json").read_text("utf-8"))
    assert public.keys() & PRIVATE_KEYS == set()
    assert ("allocation" in public) != withhold
    assert "public copy" in run("report site/public/outcome.json", status=2).stderr


@with_and_without_allocation
def test_each_player_gets_a_page_that_names_nobody_else(outcome, run, withhold):
    publish(run, withhold)
    assert len(list(Path("site/private").glob("*.html"))) == outcome.market.n_players
    page = Path("site/private/Ben.html").read_text("utf-8")
    assert "pencil" in page or "none is above" in page
    assert "Ada" not in page


def test_a_player_can_check_with_their_own_answers_alone(outcome, run):
    publish(run, withhold=False)
    assert "no violations" in run("check site/public/outcome.json ben.csv --player ben").stdout


def test_a_player_says_what_they_hold_if_the_allocation_is_withheld(outcome, run):
    publish(run, withhold=True)
    command = "check site/public/outcome.json ben.csv --player ben --holds"
    assert "no violations" in run(command, ";".join(outcome.bundles["Ben"])).stdout
    assert "can afford" in run(command, "", status=1).stdout


@pytest.mark.parametrize("file", ["index.html", "outcome.json"])
def test_a_public_file_is_the_same_for_other_answers_with_the_same_result(tmp_path, file):
    market = pm.Market({"ann": 2, "bo": 1}, list("abc"), max_goods=1)

    def published_with(anns_answers, folder):
        pm.publish(pm.allocate(market, {"ann": anns_answers, "bo": {"b": 1}}), folder)
        return (folder / "public" / file).read_bytes()

    first = published_with({"a": 9, "b": 2}, tmp_path / "first")
    second = published_with({"a": 4, "c": "never"}, tmp_path / "second")
    assert first == second
