"""A file as people save it gives the same samples as a clean one, or a message that says what is wrong."""

import io
import unicodedata
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm

pytestmark = pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")

MARKET = pm.Market({"Zoë": 5, "007": 4, "NA": 3}, ["café", "1e3", "tea"])
BUNDLES = [[True, False, False], [True, True, False], [False, False, True]]
VALUES = [[1.5, 2, 0], [1234.5, 3, 0.1234567890123456], [7, 8, 9]]
WIDE = "bundle,Zoë,007,NA\ncafé,1.5,2,0\ncafé;1e3,1234.5,3,0.1234567890123456\ntea,7,8,9\n"
ROWS = [
    (p, b, VALUES[s][i])
    for i, p in enumerate(MARKET.players)
    for s, b in enumerate(["café", "café;1e3", "tea"])
]
LONG = "player,bundle,value\n" + "".join(f"{p},{b},{v}\n" for p, b, v in ROWS)
SEMICOLONS = WIDE.replace(";", "|").replace(",", ";").replace(".", ",")


def workbook(**sheets):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at + 1, 1, row)
    return output.getvalue()


def parquet(frame):
    output = io.BytesIO()
    frame.write_parquet(output)
    return output.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, market=MARKET, **options):
        path = tmp_path / "answers"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pm.read_samples(path, market, pm.ReadOptions(**options))

    return read


FRAME = pl.DataFrame(ROWS, {"player": pl.String, "bundle": pl.String, "value": pl.Float64}, orient="row")
SAME = {
    "wide": WIDE,
    "long": LONG,
    "0/1 columns": "café,1e3,tea,Zoë,007,NA\n1,0,0,1.5,2,0\nx,TRUE,,1234.5,3,0.1234567890123456\n0,0,1,7,8,9",
    "0/1 columns, long": "Student,tea,café,1e3,Score\n"
    + "".join(f"{p},{int('tea' in b)},{int('caf' in b)},{int('1e3' in b)},{v}\n" for p, b, v in ROWS),
    **{
        name: LONG.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    "CRLF": LONG.replace("\n", "\r\n"),
    "CR": LONG.replace("\n", "\r"),
    "tabs": WIDE.replace(",", "\t"),
    "semicolons and decimal commas": "sep=;\n" + SEMICOLONS,
    "thousands with points": SEMICOLONS.replace("1234,5", "1.234,5"),
    "thousands with commas": WIDE.replace("1234.5", '"1,234.5"'),
    "thousands with spaces": SEMICOLONS.replace("1234,5", "1\u202f234,5"),
    "synonyms": LONG.replace("player,bundle,value", " Student ID ,COURSES,Rating (0-10)"),
    "order and extras": "note,value,id,bundle,player\n"
    + "".join(f"fine,{v},1,{b},{p}\n" for p, b, v in ROWS),
    "extras, wide": "".join(
        f"{at or 'No.'},{line},{'ok' if at else 'Remark'}\n" for at, line in enumerate(WIDE.splitlines())
    ),
    "title and empty rows": "Survey, autumn\n,,\n\n" + LONG.replace("\n", "\n,,\n \n"),
    "spaces": LONG.replace(",", " ,\u00a0").replace(";", " ; "),
    "decomposed accents": unicodedata.normalize("NFD", LONG),
    "commas in bundles": LONG.replace("café;1e3", '"1e3, café"'),
    "fences": f"```csv\n{WIDE}```\n",
    "full-width digits": WIDE.replace("1.5", "\uff11\uff0e\uff15"),
    "trailing separators": LONG.replace("\n", ",,\n"),
    "workbook": workbook(
        notes=[["Read me"]], answers=[["A title"], [], ["player", "bundle", "value"], *ROWS]
    ),
    "parquet": parquet(FRAME),
    "parquet with lists": parquet(FRAME.with_columns(pl.col("bundle").str.split(";"))),
}


def assert_expected(samples):
    assert samples.bundles.tolist() == BUNDLES
    assert samples.values.tolist() == VALUES


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_same_samples(read, tmp_path, form):
    assert_expected(read(SAME[form]))
    if form != "mac_roman":
        market, samples, _ = pm.read_input(tmp_path / "answers", {"Zoë": 5, "007": 4, "NA": 3})
        assert market.goods == ("1e3", "café", "tea")
        assert samples.values.tolist() == VALUES


def test_frames_and_dicts():
    as_pandas = pd.DataFrame(ROWS, columns=["agent", "items", "rating"])
    wide = pd.DataFrame(
        VALUES,
        pd.Index([("café",), ("café", "1e3"), ("tea",)], name="bundle", tupleize_cols=False),
        MARKET.players,
    )
    nested = {
        player: {bundle: value for who, bundle, value in ROWS if who == player} for player in MARKET.players
    }
    for source in (FRAME, FRAME.lazy(), FRAME.to_dict(as_series=False), as_pandas, wide, nested):
        assert_expected(pm.read_samples(source, MARKET))
    players = pd.DataFrame({"player": [7, 8], "budget": [2.5, 1], "max_goods": [1, None]})
    market = pm.read_market(
        players, pl.DataFrame({"good": ["a", "b"], "seats": [3, None], "groups": ["x;y", "X"]})
    )
    assert market == pm.Market(
        {"7": 2.5, "8": 1}, ["a", "b"], copies=[3, 1], groups=[["a", "b"], ["a"]], max_goods=[1, 2]
    )


@pytest.mark.parametrize(
    ("names", "page"),
    [
        (["Иван", "Ольга"], "cp1251"),
        (["Łukasz", "Małgorzata"], "cp1250"),
        (["José", "Müller"], "cp1252"),
        (["山田太郎", "さくら"], "cp932"),
    ],
)
def test_code_pages_are_told_by_known_names_or_named_in_a_warning(read, tmp_path, names, page):
    samples = read(f"bundle,{','.join(names)}\ng1,1,2".encode(page), pm.Market(dict.fromkeys(names, 1), 1))
    assert samples.values.tolist() == [[1, 2]]
    (tmp_path / "players").write_bytes(
        ("player,budget\n" + "".join(f"{name},1\n" for name in names)).encode(page)
    )
    with pytest.warns(pm.PacMarketWarning, match="--encoding"):
        pm.read_market(tmp_path / "players", ["a"])
    assert list(pm.read_market(tmp_path / "players", ["a"], pm.ReadOptions(encoding=page)).players) == names


def test_an_ambiguous_number_names_the_option_that_settles_it(read):
    content = 'player,bundle,value\nNA,tea,"1,234"\n'
    with pytest.raises(pm.InputError, match=r"row 2, column 'value': '1,234' is ambiguous.*--decimal"):
        read(content)
    assert [np.nanmax(read(content, decimal=mark).values) for mark in ("point", "comma")] == [1234, 1.234]
    assert np.nanmax(read(content + "007,tea,2.5").values) == 1234
    assert np.nanmax(read("player,bundle,value\nNA,tea,1.234").values) == 1.234
    with pytest.raises(pm.InputError, match="ambiguous"):
        read("player;bundle;value\nNA;tea;1.234")


def test_several_problems_are_reported_at_once_with_their_places(read):
    with pytest.raises(pm.InputError) as caught:
        read(
            "player,bundle,value\nZoe,tea,1\n\nNA,cafe,2\nNA,tea;tea,-3\n,tea,inf\n007,tea,lots\n007,1e3,1e999"
        )
    for expected in (
        "8 problems",
        "answers, row 2, column 'player': there is no player 'Zoe'. Did you mean 'Zoë'?",
        "row 4, column 'bundle': there is no good 'cafe'. Did you mean 'café'?",
        "row 5, column 'bundle': the good 'tea' is named twice",
        "row 5, column 'value': '-3' is negative",
        "row 6, column 'player': the name is missing",
        "row 6, column 'value': 'inf' is not a number",
        "row 7, column 'value': 'lots' is not a number",
        "row 8, column 'value': '1e999' is too large",
    ):
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "it is empty"),
        ("Zoë,tea,5\n", "no header"),
        ("player,bundle\nNA,tea", "no column for the value"),
        ("player,value\nNA,5", "no column for the bundle"),
        ("player,bundle,value\nNA,tea,1,5", "row 2.*more cells than"),
        ('player,bundle,value\nNA,"tea,1\n007,tea,2\n', "row 2.*never closed"),
        ("player,bundle,rating,score\nNA,tea,1,5", "could each be the value"),
        ("bundle,Zoe,007\ntea,1,2", "column 2: there is no player 'Zoe'. Did you mean"),
        ("bundle,NA\ntea,1\n1e3,2\nTotal,3", "row 4.*sums of the rows above"),
        ("bundle,NA\ntee,1\ntee,1\ntee,1", "row 2.*Likewise in 2 more rows"),
        (WIDE.encode() + b"\xff", "row 5: this is not utf-8"),
        ("bundle,NA,NA\ntea,1,2", "'NA' is repeated"),
        ("café,tee,NA\n1,1,2\n", "no good 'tee'. Did you mean 'tea'"),
        ("café,tea,NA\n1,2,2\n", "row 2, column 'tea': '2' is no mark"),
        (
            'player,bundle,value\nNA,tea,"1,5"\n007,tea,2.5\nZoë,tea,3.5',
            "row 2.*does not go with the decimal mark",
        ),
        (workbook(a=[["bundle", "NA"]], b=[["bundle", "NA"]]), "'a', 'b'. Choose one with --sheet"),
        (workbook(a=[["bundle", "NA"], ["tea", "many"]]), "row 3, column 'NA'"),
        (workbook(a=[["bundle", "NA"], ["tea", True]]), "is not a number"),
        (workbook(a=[["bundle", "NA"]])[:-40], "workbook cannot be read"),
        (parquet(FRAME)[:-9], "Parquet file cannot be read"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a table|not cp"),
    ],
    ids=lambda given: given if isinstance(given, str) else "binary",
)
def test_unreadable_samples(read, content, words):
    with pytest.raises(pm.InputError, match=f"(?s)answers.*({words})"):
        read(content)


def test_a_failed_formula_is_no_blank(read):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["bundle", "NA"])
        sheet.write(1, 0, "tea")
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    with pytest.raises(pm.InputError, match=r"row 2.*(formula|not a number)"):
        read(output.getvalue())


@pytest.mark.parametrize(
    ("players", "goods", "words"),
    [
        (
            "player,budget\nann,0\nbo,-1\ncy,\nann,2",
            "good\na",
            "4 problems.*row 2.*not positive.*negative.*missing.*also in row 2",
        ),
        ("player,budget,max_good\nann,1,2", "good\na", "Did you mean 'max_goods'"),
        ("player,budget\nann,1\nbo,2\nTotal:,3", "good\na", "row 4.*Delete this row"),
        ("player,budget\n", "good\na", "no row below the header"),
        ("player,budget\nann,1", "good,copies\na,1.5\nb,-1", "2 problems.*whole number"),
    ],
)
def test_unreadable_markets(here, players, goods, words):
    Path("players.csv").write_text(players)
    Path("goods.csv").write_text(goods)
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        pm.read_market("players.csv", "goods.csv")


def test_one_workbook_can_hold_all_three_tables(tmp_path):
    sheets = {
        "Sheet1": [["student", "tokens"], *zip(MARKET.players, [5, 4, 3], strict=True)],
        "goods": [["course"], *zip(MARKET.goods, strict=True)],
        "first": [["player", "bundle", "value"], *ROWS],
        "second": [["bundle", "NA"]],
    }
    (path := tmp_path / "all.xlsx").write_bytes(workbook(**sheets))
    for sheet in ("FIRST", "3"):
        market, samples, _ = pm.read_input(path, path, path, pm.ReadOptions(sheet=sheet))
        assert market == MARKET
        assert_expected(samples)


def test_whatever_is_passed_over_is_said(read):
    with pytest.warns(pm.PacMarketWarning) as caught:
        read("My title\nplayer,bundle,value,mood\nNA,tea,1,fine\n007,tea,,bored")
    said = " ".join(str(warning.message) for warning in caught)
    for expected in (
        "'My title'",
        "not used: 'mood'",
        "1 blank value taken as no answer, in rows 4",
        "no answers from 2",
    ):
        assert expected in said


def test_names_may_contain_separators(read):
    market = pm.Market([1], ["Law, Part 1", "a;b", "c"])
    samples = read('bundle,p1\n"Law, Part 1",1\n"Law, Part 1;c",2\na;b|c,3\na;b,4', market)
    assert samples.bundles.astype(int).tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 1], [0, 1, 0]]


def damaged(originals):
    def damage(original, edits):
        data = bytearray(original)
        for place, length, insert in edits:
            data[place % (len(data) + 1) : place % (len(data) + 1) + length] = insert
        return bytes(data)

    inserts = st.binary(max_size=3) | st.sampled_from(
        [b'"', b",", b";", b"\n", b"-", b"e9", b"null", b"[", b"{}", b"\0"]
    )
    edits = st.lists(st.tuples(st.integers(0, 10**5), st.integers(0, 6), inserts), min_size=1, max_size=4)
    return st.builds(damage, st.sampled_from(originals), edits)


def repacked(sheet):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAME["workbook"])) as source, zipfile.ZipFile(output, "w") as target:
        for name in source.namelist():
            target.writestr(name, sheet if name.endswith("sheet2.xml") else source.read(name))
    return output.getvalue()


TABLES = [
    *(form.encode() if isinstance(form, str) else form for form in SAME.values()),
    *(b"player,budget,max_goods\nann,5,2\nbo,4,\n", b"good,copies,groups\na,2,x;y\nb,1,x\n"),
    *(b"player,good,rating\na,x,1\na,y,2\nb,x,3\nb,y,4\n", b"1::2::3::978300760\n1::3::4::978300760\n"),
]
SHEET = zipfile.ZipFile(io.BytesIO(SAME["workbook"])).read("xl/worksheets/sheet2.xml")
READERS = {
    "samples": lambda path: pm.learn(MARKET, pm.read_samples(path, MARKET)),
    "samples alone": lambda path: pm.read_input(path, {"Zoë": 5, "007": 4, "NA": 3}),
    "players": lambda path: pm.read_market(path, ["a"]),
    "goods": lambda path: pm.read_market({"ann": 1}, path),
    "shortlists": lambda path: pm.read_shortlists(path, MARKET),
    "ratings": pm.read_ratings,
}


def assert_result_or_own_error(reader, path):
    with suppress(pm.InputError):
        assert reader(path) is not None


@pytest.mark.parametrize("reader", READERS)
@given(content=st.binary(max_size=60) | damaged(TABLES) | damaged(TABLES) | damaged([SHEET]).map(repacked))
def test_any_bytes_give_a_result_or_our_own_error(tmp_path, reader, content):
    (tmp_path / "any").write_bytes(content)
    assert_result_or_own_error(READERS[reader], tmp_path / "any")


@given(
    content=st.binary(max_size=60)
    | damaged([(Path(__file__).parent / "stored" / "outcome-1.json").read_bytes()])
)
def test_any_bytes_give_an_outcome_or_our_own_error(tmp_path, content):
    (tmp_path / "any").write_bytes(content)
    assert_result_or_own_error(
        lambda path: str(pm.check(pm.load_outcome(path), pm.Samples([], []))), tmp_path / "any"
    )
