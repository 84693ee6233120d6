"""The files in tests/cases, which were once misread, give the right allocation through the command."""

import shutil
from pathlib import Path

import pytest

from tests.support.command_line import advised_flags, saved_outcome, unwrap
from tests.support.paths import CASES, STORED

ONE_EACH = "--max-goods 1"
COVER_ALL = "--min-copies 1"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def answers_file(case):
    """Return the file of a case that is written as "folder/file". A bare "folder" means its answers.csv."""
    return case.partition("/")[2] or "answers.csv"


@pytest.fixture
def allocate_case(tmp_path, monkeypatch, run):
    """Copy a case to the working folder and allocate it, with its goods and players if it has such files."""

    def allocate(case, flags=ONE_EACH, *arguments, status=0):
        shutil.copytree(CASES / case.partition("/")[0], tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        files = [f"--{kind} {kind}.csv" for kind in ("goods", "players") if Path(f"{kind}.csv").exists()]
        return run(f"allocate {answers_file(case)} {' '.join(files)} {flags}", *arguments, status=status)

    return allocate


# For each case: the flags to allocate it with, and everybody's goods.
RIGHT_RESULTS = {
    "shared-surname": (ONE_EACH, {"Lise Roux": "Poterie", "Hugo Roux": "Radio", "Ines Petit": "Judo"}),
    "shared-surname/answers-2.csv": (
        ONE_EACH,
        {"Lisa Kern": "Ton", "Lisa Vogt": "Radio", "Ines Vogt": "Judo"},
    ),
    "numbered-choices": (ONE_EACH, {"Lisa": "4", "Hugo": "2", "Ines": "6"}),
    "numbered-choices/answers-2.csv": (
        ONE_EACH,
        {"Lisa": "1 - Ton", "Hugo": "2 - Judo", "Ines": "3 - Radio"},
    ),
    "other-languages": (ONE_EACH, {"Lisa": "Ton", "Hugo": "Judo"}),
    "other-languages/answers-2.csv": (ONE_EACH, {"甲野 花": "放送", "乙川 空": "陶芸"}),
    "essays": (ONE_EACH, {"Lisa": "Okafor", "Hugo": "Lind"}),
    "comment-row": (ONE_EACH, {"Lisa": "Clay", "Hugo": "Radio"}),
    "name-last": (ONE_EACH, {"Ada": "Kiln", "Ben": "Map"}),
    "one-is-best": (ONE_EACH, {"Ann": "Drums", "Bo": "Clay", "Cy": "Film"}),
    "one-is-best/answers-2.csv": (ONE_EACH, {"Ann": "Clay", "Bo": "Film", "Cy": "Drums"}),
    "days-off/answers-2.csv": (f"{ONE_EACH} --ratings", {"Ann": "Tue", "Bo": "Wed", "Cy": "Mon"}),
    "qualtrics": (ONE_EACH, {"Ann": "Clay", "Bo": "Drums"}),
    "qualtrics/answers-2.csv": (ONE_EACH, {"Ann": "Clay", "Bo": "Drums"}),
    "qualtrics/answers-3.csv": (ONE_EACH, {"Ann": "Clay", "Bo": "Drums", "Cy": "Film"}),
    "qualtrics/answers-4.csv": (ONE_EACH, {"Ann": "Clay", "Bo": "Drums"}),
    "preflib-conflict/answers-2.cat": (COVER_ALL, {"1": "P1", "2": "P2"}),
    "easychair": (COVER_ALL, {"Ada Kern": "11", "Bo Vogt (2)": "12", "Bo Vogt (3)": "13"}),
    "hotcrp": (COVER_ALL, {"Ada Kern": "2", "Bo Vogt": "1"}),
    "openreview": (COVER_ALL, {"~Ada_Kern1": "pA", "~Bo_Vogt1": "pB"}),
    "staff-needed": ("--scale no,yes", {"Ada": "Sat;Sun", "Ben": "Sat;Sun"}),
    "day-first-dates": ("--scale no,yes", {"Ada": "A;B"}),
}


@pytest.mark.parametrize("case", RIGHT_RESULTS)
def test_a_case_has_its_right_result_and_checks_without_flags(allocate_case, run, case):
    flags, expected = RIGHT_RESULTS[case]
    allocate_case(case, flags, "--seed", 1)
    allocation = saved_outcome()["allocation"]
    assert {player: ";".join(goods) for player, goods in allocation.items()} == expected
    run("check outcome.json", answers_file(case))


@pytest.mark.parametrize(
    ("case", "goods", "n_players"),
    [
        pytest.param("moodle", {"Clay", "Radio"}, 3, id="moodle"),
        pytest.param(
            "doodle",
            {"Mon 2 13:00 \u2013 17:00", "Mon 2 17:00 \u2013 21:00", "Tue 3 13:00 \u2013 17:00"},
            2,
            id="doodle",
        ),
    ],
)
def test_what_a_tool_adds_is_neither_a_good_nor_a_player(allocate_case, case, goods, n_players):
    allocate_case(case)
    assert set(saved_outcome()["prices"]) == goods
    assert len(saved_outcome()["allocation"]) == n_players


def test_a_header_word_in_a_cell_does_not_move_the_header(allocate_case):
    allocate_case("header-word-in-a-cell", "--scale no,yes")
    assert list(saved_outcome()["allocation"]) == ["Ada", "Ben", "Cy", "Di"]


@pytest.mark.parametrize("case", ["row-per-day", "numbered-goods", "two-tiers", "long-header"])
def test_every_flag_that_a_refusal_proposes_works_when_pasted(allocate_case, case):
    proposals = advised_flags(allocate_case(case, status=2))
    assert proposals
    for flags in proposals:
        allocate_case(case, ONE_EACH, *flags)


def test_a_list_beside_a_stray_number_is_taken_as_the_answers(allocate_case):
    assert "--ranks or --ratings" in allocate_case("stray-number", status=2).stderr
    allocate_case("stray-number", f"{ONE_EACH} --ranks")
    assert set(saved_outcome()["prices"]) == {"Mon am", "Tue pm", "Wed pm", "Wed am"}


def test_days_away_are_never_wishes(allocate_case):
    refusal = allocate_case("days-off", "--ratings", status=2)
    assert "only what people cannot take" in refusal.stderr


def test_a_paper_with_which_every_reviewer_has_a_conflict_is_given_to_nobody(allocate_case):
    refusal = allocate_case("preflib-conflict/answers.cat", COVER_ALL, status=2)
    assert "'P3' needs 1" in refusal.stderr


def test_rules_that_were_not_kept_open_the_summary(allocate_case, run):
    first_paragraph = allocate_case("unread-rules").stdout.partition("\n\n")[0]
    assert first_paragraph.startswith("Rules that were not kept")
    for name in ("'Years'", "'open_to'", "'Reserved for majors'", "'reserved'"):
        assert name in first_paragraph
    assert "gives this very outcome" in unwrap(run("check outcome.json answers.csv").stdout)


def test_a_shift_whose_need_is_blank_is_warned_of(allocate_case):
    result = allocate_case("staff-needed", "--scale no,yes --goods goods-2.csv")
    assert "no cover assumed" in result.stderr


def test_a_layout_file_of_an_earlier_release_opens(allocate_case):
    allocate_case("qualtrics/answers-2.csv", ONE_EACH, "--layout", STORED / "layout-1.toml")
    assert saved_outcome()["allocation"] == {"Ann": ["Clay"], "Bo": ["Drums"]}
