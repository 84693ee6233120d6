"""`check` says how far it got, follows a chain of amendments, and never fails an honest outcome."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.io.formats.outcome_checksum import compute_checksum
from pacmarket.io.formats.public_copy import public_copy
from tests.support.case_folders import MARKET, allocate_in_current_folder
from tests.support.paths import CASES
from tests.support.results import on_one_line

FULLY_VERIFIED = "Audit: no violations; fully verified"
NOT_FULLY_VERIFIED = "Audit: no violations found, but not fully verified: "


@pytest.fixture
def four_alike(here, run):
    """A working folder with the outcome for four players who all want Clay, then Drums, and then Film."""
    allocate_in_current_folder(run, "check/four-alike")
    return pm.load_outcome("outcome.json")


@pytest.fixture
def verdict(run):
    """A function that returns the first line of `check`, and insists on the exit statuses that go with it."""

    def first_line(outcome, options=MARKET):
        command = f"check {outcome} answers.csv {options}"
        line = run(command).stdout.splitlines()[0]
        run(f"{command} --strict", status=0 if line == FULLY_VERIFIED else 4)
        return line

    return first_line


def edit(path, change):
    """Change an outcome's file as a forger would, with a new checksum."""
    document = json.loads(Path(path).read_text())
    change(document)
    Path(path).write_text(json.dumps(document | {"checksum": compute_checksum(document)}))


def save_with_standings(outcome, path):
    pm.save_outcome(replace(outcome, standings=AllocationAudit(outcome).standings()), path)


def test_an_outcome_is_fully_verified_only_with_the_market_and_a_second_run(four_alike, verdict, run):
    assert verdict("outcome.json") == FULLY_VERIFIED
    assert verdict("outcome.json", "") == NOT_FULLY_VERIFIED + "the market's files were not given"
    assert (
        verdict("outcome.json", f"{MARKET} --no-rerun") == NOT_FULLY_VERIFIED + "the second run was skipped"
    )
    record = json.loads(run("check outcome.json answers.csv --json").stdout)
    assert (record["passed"], record["complete"]) == (True, False)


def test_a_limit_that_came_from_a_flag_is_verified_by_the_same_flag(four_alike, verdict, run):
    Path("players.csv").write_text("player,budget\nAnn,1\nBo,1\nCy,1\nDi,1\n")
    run(f"allocate answers.csv {MARKET} --ratings --max-goods 1")
    assert verdict("outcome.json") == NOT_FULLY_VERIFIED + "--max-goods 1 was taken from the outcome"
    assert verdict("outcome.json", f"{MARKET} --max-goods 1") == FULLY_VERIFIED
    run(f"check outcome.json answers.csv {MARKET} --max-goods 2 --strict", status=1)


def test_a_claim_of_private_rules_does_not_pass_for_a_full_check(four_alike, verdict, run):
    only_ann = np.zeros((4, 3), bool)
    only_ann[0, 0] = True
    rigged = replace(four_alike, allocation=only_ann, prices=np.array([100.0, 200, 200]))
    rigged = replace(rigged, standings=AllocationAudit(rigged).standings())
    pm.save_outcome(public_copy(rigged, False), "public.json")
    edit("public.json", lambda document: document["public"].update(private_rules=True))
    assert "some rules are not public" in verdict("public.json").removeprefix(NOT_FULLY_VERIFIED)


def test_a_false_version_does_not_pass_for_a_full_check(four_alike, verdict, run):
    pair = [four_alike.budgets.argmax(), four_alike.budgets.argmin()]
    allocation = four_alike.allocation.copy()
    allocation[pair] = allocation[pair[::-1]]
    rigged = replace(four_alike, allocation=allocation, gifted=allocation & [True, False, False])
    save_with_standings(replace(rigged, versions=rigged.versions | {"numpy": "0.1"}), "outcome.json")
    assert verdict("outcome.json") == (
        NOT_FULLY_VERIFIED + "a second run gives another outcome (it claims to be made with numpy 0.1)"
    )


@pytest.mark.parametrize(
    "claim",
    [{"answered": 3}, {"answered": 5}, {"gifts": 1}, {"inexact": 1}, {"cancelled": ["Film"]}],
    ids=str,
)
def test_a_claim_that_the_files_contradict_is_a_violation(four_alike, claim):
    public = public_copy(four_alike, False)
    audit = pm.check(
        replace(public, published=public.published._replace(**claim)), pm.read_answers("answers.csv")
    )
    assert [violation.kind for violation in audit.violations] == ["false-claim"]
    assert not audit.complete


def test_private_rules_are_verified_by_the_rules_file_and_cannot_be_denied(four_alike, verdict, run):
    Path("rules.csv").write_text("rule,players,per,max\nApart,Ann;Bo,good,1\n")
    options = f"{MARKET} --rules rules.csv"
    pm.save_outcome(public_copy(four_alike, False), "without.json")
    assert "no rule is private" in run(f"check without.json answers.csv {options}", status=1).stdout
    run(f"allocate answers.csv {options} --ratings")
    run("publish outcome.json --out site")
    assert verdict("site/public/outcome.json", options) == FULLY_VERIFIED
    assert verdict("site/public/outcome.json").startswith(NOT_FULLY_VERIFIED)


def test_an_amendment_fails_if_any_outcome_before_it_does(four_alike, run):
    run(f"allocate answers.csv {MARKET} --ratings --seed 5")
    pm.save_outcome(replace(pm.load_outcome("outcome.json"), seed=0), "outcome.json")
    run("amend outcome.json answers.csv --out first.json")
    run("amend first.json answers.csv --out second.json")
    for name in ("first", "second"):
        output = run(f"check {name}.json answers.csv {MARKET}", status=1).stdout
        assert "An outcome that this one amends fails its own check. The player" in output


def test_an_invented_parent_does_not_pass_for_a_full_check(four_alike, verdict, run):
    run("amend outcome.json answers.csv --out amended.json")
    edit("amended.json", lambda document: document["amendment"].update(parent="0" * 64))
    assert verdict("amended.json").startswith(NOT_FULLY_VERIFIED + "an outcome that it amends was not given")


def test_all_that_was_done_by_hand_along_a_chain_is_named(four_alike, verdict, run):
    run("amend outcome.json answers.csv --leave Bo --out 1.json")
    run("amend 1.json answers.csv --cancel Drums --copies Clay=2 --out 2.json")
    run("amend 2.json answers.csv --copies Film=3 --place Di=Film --out 3.json")
    run("amend 3.json answers.csv --rejoin Bo --out 4.json")
    assert verdict("4.json") == FULLY_VERIFIED
    run("publish 4.json --out site")
    texts = [
        run(f"check 4.json answers.csv {MARKET}").stdout,
        run("check site/public/outcome.json answers.csv").stdout,
        Path("site/public/index.html").read_text(),
    ]
    for text in map(on_one_line, texts):
        assert "Removed by the organiser: Bo." in text
        assert "Added afterwards: Bo." in text
        assert "Cancelled by the organiser: Drums." in text
        assert "Clay from 1 to 2, Drums from 1 to 0 and Film from 2 to 3." in text
        assert "Placed by hand: Di in Film." in text
        assert "Nothing was cancelled" not in text

    Path("1.json").unlink()
    assert verdict("4.json").startswith(NOT_FULLY_VERIFIED + "an outcome that it amends was not given")


def test_an_amendment_that_hides_an_edit_fails(four_alike, run):
    run("amend outcome.json answers.csv --copies Film=1 --out amended.json")
    edit("amended.json", lambda document: document["amendment"].update(history=[[]]))
    output = run("check amended.json answers.csv --no-rerun", status=1).stdout
    assert "misstates what the organiser changed by hand" in output


def test_an_amendment_cannot_hide_that_a_good_was_closed_from_the_start(four_alike, run):
    Path("fewer.csv").write_text(Path("goods.csv").read_text().replace("Clay,1", "Clay,0"))
    run("allocate answers.csv --players players.csv --goods fewer.csv --ratings")
    run("amend outcome.json answers.csv")
    assert "copies 0 for 'Clay'" in run(f"check amended.json answers.csv {MARKET}", status=1).stdout


def test_edits_are_named_even_if_an_amendment_claims_to_be_too_old_to_record_them(four_alike, run):
    run("amend outcome.json answers.csv --copies Film=1 --swaps --out 1.json")
    run("amend 1.json answers.csv --out 2.json")

    def backdate(document):
        del document["amendment"]["history"]
        document["versions"]["pacmarket"] = "0.3.0"

    edit("2.json", backdate)
    output = run(f"check 2.json answers.csv {MARKET}").stdout
    assert "Film from 2 to 1" in output
    assert "exchanges that hurt nobody" in output


def test_what_a_newcomer_is_assigned_is_named(four_alike, run):
    rows = ["player,budget,max_goods,assigned", *(f"{name},100,1," for name in four_alike.market.players)]
    Path("more.csv").write_text("\n".join([*rows, "Zed,100,1,Clay"]))
    run("amend outcome.json answers.csv --players more.csv")
    assert "Rules changed: Zed (assigned)." in run(f"check amended.json answers.csv {MARKET}").stdout


def test_a_forged_room_is_a_violation(four_alike, run):
    Path("goods.csv").write_text("good,copies,room\nClay,1,Hall\nDrums,1,Attic\nFilm,2,Lab\n")
    run(f"allocate answers.csv {MARKET} --ratings")
    edit("outcome.json", lambda document: document["details"]["goods"]["room"].update(Clay="Shed"))
    assert "'Clay' in 'Shed'" in run(f"check outcome.json answers.csv {MARKET}", status=1).stdout


@pytest.mark.parametrize("first_rules", ["", "Apart,Ann;Di,good,1\n"], ids=["none", "other"])
def test_an_amendment_that_changes_private_rules_passes_with_any_of_the_files(four_alike, run, first_rules):
    header = "rule,players,per,max\n"
    Path("first.csv").write_text(header + first_rules)
    run(f"allocate answers.csv {MARKET} --rules first.csv --ratings")
    sharers = [
        player for player, goods in pm.load_outcome("outcome.json").bundles.items() if goods == ("Film",)
    ]
    Path("second.csv").write_text(f"{header}Apart,{';'.join(sharers)},good,1\n")
    Path("fewer.csv").write_text(Path("goods.csv").read_text().replace("Drums,1", "Drums,0"))
    run("amend outcome.json answers.csv --rules second.csv --goods fewer.csv")
    run("publish amended.json --out site")
    for outcome in ("amended.json", "site/public/outcome.json"):
        for options in ("", MARKET, f"{MARKET} --rules first.csv", f"{MARKET} --rules second.csv"):
            run(f"check {outcome} answers.csv {options}")


def test_the_previous_round_alone_may_be_named_for_an_amendment(four_alike, verdict, run):
    run(f"allocate answers.csv {MARKET} --ratings --after outcome.json --out next.json")
    run("amend next.json answers.csv --leave Bo")
    assert verdict("amended.json") == NOT_FULLY_VERIFIED + "the previous round was not given"
    assert verdict("amended.json", f"{MARKET} --parent outcome.json") == FULLY_VERIFIED


def test_earlier_answers_that_differ_are_named_as_not_verified(four_alike, verdict, run):
    Path("answers.csv").write_text(Path("answers.csv").read_text().replace("Cy,9,5,1", "Cy,1,5,9"))
    run("amend outcome.json answers.csv --out amended.json")
    assert verdict("amended.json") == NOT_FULLY_VERIFIED + "an earlier outcome was made from other answers"
    assert "earlier answers of 'Cy' were" in on_one_line(run("check amended.json answers.csv").stdout)


def test_a_player_who_is_openly_not_exact_is_no_violation(here, run):
    allocate_in_current_folder(run, "check/honest-but-inexact", "--aim total")
    run("publish outcome.json --out site")
    for outcome in ("outcome.json", "site/public/outcome.json"):
        assert "they are not exact" in on_one_line(run(f"check {outcome} answers.csv --player Ann").stdout)
    edit("site/public/outcome.json", lambda document: document["public"].update(inexact=0))
    run("check site/public/outcome.json answers.csv --player Ann", status=1)


@pytest.mark.parametrize("case", ["old-tags", "old-reserved"])
def test_columns_that_an_earlier_release_passed_over_do_no_harm(here, run, case):
    shutil.copytree(CASES / "check" / case, here, dirs_exist_ok=True)
    stored = pm.load_outcome("outcome.json")
    run(f"check outcome.json answers.csv {MARKET}")
    run(f"allocate answers.csv {MARKET} --ratings --max-goods 2 --out new.json")
    assert pm.load_outcome("new.json").bundles == stored.bundles


@pytest.mark.parametrize(
    ("column", "cells", "status"),
    [
        ("Requires", ["Film", "", ""], 0),
        ("Limit on noise", ["low", "", ""], 0),
        ("min_copies", ["3", "", ""], 1),
    ],
)
def test_only_a_column_that_the_release_may_not_have_known_is_excused(here, run, column, cells, status):
    shutil.copytree(CASES / "check" / "old-tags", here, dirs_exist_ok=True)
    rows = zip(Path("goods.csv").read_text().splitlines(), [column, *cells], strict=True)
    Path("goods.csv").write_text("".join(f"{row},{cell}\n" for row, cell in rows))
    first_line = run(f"check outcome.json answers.csv {MARKET}", status=status).stdout.splitlines()[0]
    assert (f"the column '{column}' was not obeyed" in first_line) == (status == 0)


def test_no_column_is_excused_for_an_outcome_of_this_release(four_alike, run):
    Path("goods.csv").write_text("good,copies,requires\nClay,1,Film\nDrums,1,\nFilm,2,\n")
    run(f"check outcome.json answers.csv {MARKET}", status=1)


def test_no_file_that_is_written_holds_a_path(here, run):
    folder = here / "private-folder"
    shutil.copytree(CASES / "check" / "rule-without-sentence", folder)
    goods = (folder / "goods.csv").read_text().replace("room", "Years").replace("copies", "seats")
    (folder / "goods.csv").write_text(goods)
    files = [part for name in ("players", "goods", "rules") for part in (f"--{name}", folder / f"{name}.csv")]
    run("allocate --ratings --out out/outcome.json", folder / "answers.csv", *files)
    run("report out/outcome.json --out out/report.html --export out/tables")
    run("publish out/outcome.json --out out/site")
    (folder / "learn-goods.csv").write_text("good,seats,min_copies\na,1,1\nb,1,0\nc,1,0\nd,1,0\n")
    shutil.copy("samples.csv", folder)
    run(
        "learn --players players.csv --out out/learned.json --goods",
        folder / "learn-goods.csv",
        folder / "samples.csv",
    )
    run("report out/learned.json --out out/learned.html")
    written = [path for path in Path("out").rglob("*") if path.is_file()]
    assert [path.name for path in written if b"private-folder" in path.read_bytes()] == []


def test_a_stored_rule_that_is_named_by_its_path_passes_from_any_folder(here, run):
    allocate_in_current_folder(run, "check/rule-without-sentence", "--rules rules.csv")

    def name_by_path(document):
        document["market"]["stated_rules"][0]["rule"] = "/home/somebody/ward/rules.csv, row 2"
        document["understood"] = ["C:\\Users\\somebody\\answers.csv: a row per player."]

    edit("outcome.json", name_by_path)
    run(f"check outcome.json answers.csv {MARKET} --rules rules.csv")
    run("publish outcome.json --out site")
    run("report outcome.json")
    for name in ("site/public/outcome.json", "report.html"):
        assert "somebody/" not in Path(name).read_text().replace("\\", "/")
