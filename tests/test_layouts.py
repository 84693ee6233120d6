"""Reading by structure: the small cases, layouts that are stated, and the files of goods and players."""

import json
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pytest
import xlwt

import pacmarket as pm
from pacmarket.model.timetable import parse_days
from pacmarket.util import progress
from tests.support import scrambled

CASES = Path(__file__).parent / "cases"
STORED = Path(__file__).parent / "stored"
ONE = "--max-goods 1"
COVER = "--min-copies 1"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def case(tmp_path, monkeypatch, run):
    """Allocate a case, with its goods and players."""

    def allocate(name, flags=ONE, *more, status=0):
        folder, _, answers = name.partition("/")
        shutil.copytree(CASES / folder, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        files = [f"--{kind} {kind}.csv" for kind in ("goods", "players") if Path(f"{kind}.csv").exists()]
        return run(f"allocate {answers or 'answers.csv'} {' '.join(files)} {flags}", *more, status=status)

    return allocate


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda **files: [Path(f"{name}.csv").write_text(text) for name, text in files.items()]


def stored(key="allocation"):
    return json.loads(Path("outcome.json").read_text())[key]


def advised(result):
    """Each run of flags that a message proposes, as a shell would split it."""
    flag = r"--(?:column|ignore) (?:'[^']*'|[^\s;,]*[^\s;,.])"
    return [shlex.split(found) for found in re.findall(rf"{flag}(?: {flag})*", result.stderr)]


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("shared-surname", ONE, {"Lise Roux": "Poterie", "Hugo Roux": "Radio", "Ines Petit": "Judo"}),
        (
            "shared-surname/answers-2.csv",
            ONE,
            {"Lisa Kern": "Ton", "Lisa Vogt": "Radio", "Ines Vogt": "Judo"},
        ),
        ("numbered-choices", ONE, {"Lisa": "4", "Hugo": "2", "Ines": "6"}),
        ("numbered-choices/answers-2.csv", ONE, {"Lisa": "1 - Ton", "Hugo": "2 - Judo", "Ines": "3 - Radio"}),
        ("other-languages", ONE, {"Lisa": "Ton", "Hugo": "Judo"}),
        ("other-languages/answers-2.csv", ONE, {"甲野 花": "放送", "乙川 空": "陶芸"}),
        ("essays", ONE, {"Lisa": "Okafor", "Hugo": "Lind"}),
        ("comment-row", ONE, {"Lisa": "Clay", "Hugo": "Radio"}),
        ("name-last", ONE, {"Ada": "Kiln", "Ben": "Map"}),
        ("one-is-best", ONE, {"Ann": "Drums", "Bo": "Clay", "Cy": "Film"}),
        ("one-is-best/answers-2.csv", ONE, {"Ann": "Clay", "Bo": "Film", "Cy": "Drums"}),
        ("days-off/answers-2.csv", f"{ONE} --ratings", {"Ann": "Tue", "Bo": "Wed", "Cy": "Mon"}),
        ("qualtrics", ONE, {"Ann": "Clay", "Bo": "Drums"}),
        ("qualtrics/answers-2.csv", ONE, {"Ann": "Clay", "Bo": "Drums"}),
        ("qualtrics/answers-3.csv", ONE, {"Ann": "Clay", "Bo": "Drums", "Cy": "Film"}),
        ("qualtrics/answers-4.csv", ONE, {"Ann": "Clay", "Bo": "Drums"}),
        ("preflib-conflict/answers-2.cat", COVER, {"1": "P1", "2": "P2"}),
        ("easychair", COVER, {"Ada Kern": "11", "Bo Vogt (2)": "12", "Bo Vogt (3)": "13"}),
        ("hotcrp", COVER, {"Ada Kern": "2", "Bo Vogt": "1"}),
        ("openreview", COVER, {"~Ada_Kern1": "pA", "~Bo_Vogt1": "pB"}),
        ("staff-needed", "--scale no,yes", {"Ada": "Sat;Sun", "Ben": "Sat;Sun"}),
        ("day-first-dates", "--scale no,yes", {"Ada": "A;B"}),
    ],
)
def test_a_case_has_its_right_result_and_checks_without_flags(case, run, name, flags, expected):
    case(name, flags, "--seed", 1)
    assert {player: ";".join(goods) for player, goods in stored().items()} == expected
    run(f"check outcome.json {name.partition('/')[2] or 'answers.csv'}")


@pytest.mark.parametrize(
    ("name", "goods", "players"),
    [
        ("moodle", {"Clay", "Radio"}, 3),
        ("doodle", {"Mon 2 13:00 \u2013 17:00", "Mon 2 17:00 \u2013 21:00", "Tue 3 13:00 \u2013 17:00"}, 2),
    ],
)
def test_what_a_tool_adds_is_neither_a_good_nor_a_player(case, name, goods, players):
    case(name)
    assert set(stored("prices")) == goods
    assert len(stored()) == players


def test_a_header_word_in_a_cell_does_not_move_the_header(case):
    case("header-word-in-a-cell", "--scale no,yes")
    assert list(stored()) == ["Ada", "Ben", "Cy", "Di"]


@pytest.mark.parametrize("name", ["row-per-day", "numbered-goods", "two-tiers", "long-header"])
def test_every_flag_that_a_refusal_proposes_works_when_pasted(case, name):
    proposals = advised(case(name, status=2))
    assert proposals
    for flags in proposals:
        case(name, ONE, *flags)


def test_a_list_beside_a_stray_number_is_the_answers(case):
    assert "--ranks or --ratings" in case("stray-number", status=2).stderr
    case("stray-number", f"{ONE} --ranks")
    assert set(stored("prices")) == {"Mon am", "Tue pm", "Wed pm", "Wed am"}


def test_days_away_and_conflicts_are_never_wishes(case):
    assert "only what people cannot take" in case("days-off", "--ratings", status=2).stderr
    assert "'P3' needs 1" in case("preflib-conflict/answers.cat", COVER, status=2).stderr


def test_rules_that_were_not_kept_come_first(case, run):
    first = case("unread-rules").stdout.partition("\n\n")[0]
    assert first.startswith("Rules that were not kept")
    assert all(word in first for word in ("'Years'", "'open_to'", "'Reserved for majors'", "'reserved'"))
    assert "gives this very outcome" in " ".join(run("check outcome.json answers.csv").stdout.split())


def test_namesakes_stay_apart_however_a_name_is_spaced(write):
    write(answers=(CASES / "easychair" / "answers.csv").read_text().replace("Ada Kern", "Ada\u00a0 Kern", 1))
    assert pm.read_answers("answers.csv").players == ("Ada Kern", "Bo Vogt (2)", "Bo Vogt (3)")


def test_blank_cover_is_warned_of(case):
    assert "no cover assumed" in case("staff-needed", "--scale no,yes --goods goods-2.csv").stderr


def test_scrambled_files_are_read_rightly_or_not_in_silence(tmp_path):
    verdicts = Counter(scrambled.verdict(seed, tmp_path / "answers.csv") for seed in range(200))
    assert not verdicts["misread"]
    assert verdicts["right"] >= 160


def test_inspect_shows_one_person_and_saves_a_layout_that_can_be_edited(write, run):
    write(answers="Name,Clay,Radio,Age\nLisa,5,3,12\nHugo,2,4,13\n")
    shown = run("inspect answers.csv --column Age=ignore --out layout.toml").stdout
    assert "2 rows, 2 players, 2 goods" in shown
    assert "Lisa wants Clay most, then Radio" in shown
    layout = Path("layout.toml")
    layout.write_text(layout.read_text().replace('numbers = "ratings"', 'numbers = "ranks"'))
    assert "Lisa wants Radio most, then Clay" in run("inspect answers.csv --layout layout.toml").stdout


def test_a_stored_layout_file_opens(case):
    case("qualtrics/answers-2.csv", ONE, "--layout", STORED / "layout-1.toml")
    assert stored() == {"Ann": ["Clay"], "Bo": ["Drums"]}


def test_a_table_without_a_header_is_read_by_positions(write, run):
    write(answers="x,Ton,Judo,Lisa\ny,Judo,Ton,Hugo\n")
    run(
        "allocate answers.csv --header-row 0 --column 4=player --column 3=choice1 --column 2=choice2",
        ONE[:11],
        1,
    )
    assert stored() == {"Lisa": ["Judo"], "Hugo": ["Ton"]}
    run("check outcome.json answers.csv")


def test_unknown_wording_warns_with_a_reading_or_asks(write):
    write(answers='Nimi,"Milloin olet poissa?"\nAnn,"Mon, Tue"\nBo,Mon\n')
    with pytest.warns(UserWarning, match=r"As it was read, Ann wants Mon.*--column"):
        pm.read_answers("answers.csv", ranks=False)
    token = progress.confirmation_handler.set(lambda question: False)
    try:
        answers = pm.read_answers("answers.csv", ranks=False, blank="unknown")
    finally:
        progress.confirmation_handler.reset(token)
    assert answers.responses["Bo"].never == {"Mon"}


def test_an_old_workbook_is_read(write, run):
    book = xlwt.Workbook()
    sheet = book.add_sheet("answers")
    for row, cells in enumerate([("Name", "Clay", "Radio"), ("Lisa", 5, 3), ("Hugo", 2, 4)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save("answers.xls")
    run(f"allocate answers.xls {ONE}")
    assert stored() == {"Lisa": ["Clay"], "Hugo": ["Radio"]}


def test_ids_stand_for_names_and_details_stay_private(write, run):
    write(
        answers="id,choice 1,choice 2\n71,W1,W2\n72,W2,W1\n",
        players="id,name,email\n71,Lisa,lisa@example.org\n72,Hugo,hugo@example.org\n",
        goods="code,name,places,room\nW1,Clay,1,Studio\nW2,Radio,1,Attic\n",
    )
    run(f"allocate answers.csv --players players.csv --goods goods.csv {ONE}")
    assert stored() == {"Lisa": ["Clay"], "Hugo": ["Radio"]}
    run("check outcome.json answers.csv")
    outcome = pm.load_outcome("outcome.json")
    pm.export_outcome(outcome, "tables")
    assert "lisa@example.org" in Path("tables/allocation.csv").read_text()
    pm.publish(outcome, "site")
    public = "".join(path.read_text() for path in Path("site/public").iterdir())
    assert "Studio" in public
    assert "example.org" not in public


def test_goods_without_a_header_keep_their_first_row(write, run):
    write(answers="name,choice 1\nLisa,Clay\nHugo,Clay\n", goods="Clay,2\nRadio,1\n")
    refusal = run("allocate answers.csv --goods goods.csv", status=2)
    run("allocate answers.csv --goods goods.csv", *advised(refusal)[0])
    assert stored() == {"Lisa": ["Clay"], "Hugo": ["Clay"]}


def test_all_opens_a_good_to_everybody(write, run):
    write(
        answers="name,choice 1\nLisa,Clay\nHugo,Radio\n",
        players="name,cohort\nLisa,7\nHugo,8\n",
        goods="good,open_to\nClay,All\nRadio,7\n",
    )
    run("allocate answers.csv --players players.csv --goods goods.csv")
    assert stored() == {"Lisa": ["Clay"], "Hugo": []}


@pytest.mark.parametrize(
    ("text", "days"), [("MTWTF", [0, 1, 2, 3, 4]), ("TT", [1, 3]), ("MTWTFSS", range(7)), ("MT", [0, 1])]
)
def test_a_second_t_is_thursday(text, days):
    assert parse_days(text) == list(days)


def test_dates_that_could_be_either_way_are_refused(write, run):
    write(answers="name,choice 1\nLisa,A\n", goods="shift,needed,Date\nA,1,01/02/2027\n")
    assert "day or the month" in run("allocate answers.csv --goods goods.csv", status=2).stderr


def test_preflib_lists_a_supervisors_projects(write, run):
    write(answers="name,choice 1,choice 2\nLisa,Project 0,Project 2\nHugo,Project 1,Project 2\n")
    Path("00038.dat").write_text("Supervisor,Capacity,Projects\nSupervisor 0,1,0 1\nSupervisor 1,1,2\n")
    run(f"allocate answers.csv --pools 00038.dat {ONE}")
    assert sum(goods == ["Project 2"] for goods in stored().values()) == 1


def test_limits_come_before_memory(write, run):
    names = "".join(f"# ALTERNATIVE NAME {at}: g{at}\n" for at in range(1, 5001))
    Path("large.soi").write_text(f"{names}99999: 1,2\n")
    assert "limit" in run("allocate large.soi", status=2).stderr
    write(wide="name," + ",".join(f"g{at}" for at in range(6000)) + "\nLisa" + ",1" * 6000 + "\n")
    assert "limit" in run("allocate wide.csv", status=2).stderr
