"""Whatever bytes a file holds, a reader gives a result or an `InputError`, and never another exception."""

import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.paths import STORED
from tests.support.saved_samples import BUDGETS, MARKET, SAVED_FORMS, as_bytes

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")]

TABLES = [
    *map(as_bytes, SAVED_FORMS.values()),
    b"player,budget,max_goods\nann,5,2\nbo,4,\n",
    b"good,copies,groups\na,2,x;y\nb,1,x\n",
    b"player,good,rating\na,x,1\na,y,2\nb,x,3\nb,y,4\n",
    b"1::2::3::978300760\n1::3::4::978300760\n",
]
WORKBOOK = SAVED_FORMS["workbook"]
SHEET_PATH = "xl/worksheets/sheet2.xml"
SHEET = zipfile.ZipFile(io.BytesIO(WORKBOOK)).read(SHEET_PATH)
OUTCOME = (STORED / "outcome-1.json").read_bytes()
READERS = {
    "samples": lambda path: pm.learn(MARKET, pm.read_samples(path, MARKET)),
    "samples alone": lambda path: pm.read_input(path, BUDGETS),
    "players": lambda path: pm.read_market(path, ["a"]),
    "goods": lambda path: pm.read_market({"ann": 1}, path),
    "shortlists": lambda path: pm.read_shortlists(path, MARKET),
    "ratings": pm.read_ratings,
}


def apply_edits(original, edits):
    """Return the bytes after each edit has replaced `length` bytes at `place` by its insert."""
    content = bytearray(original)
    for place, length, insert in edits:
        start = place % (len(content) + 1)
        content[start : start + length] = insert
    return bytes(content)


def damaged(originals):
    """Return a strategy that draws one of the files and edits it in up to four places."""
    syntax = st.sampled_from([b'"', b",", b";", b"\n", b"-", b"e9", b"null", b"[", b"{}", b"\0"])
    edit = st.tuples(st.integers(0, 10**5), st.integers(0, 6), st.binary(max_size=3) | syntax)
    return st.builds(apply_edits, st.sampled_from(originals), st.lists(edit, min_size=1, max_size=4))


def workbook_with_sheet(sheet):
    """Return a sound zip archive around a damaged sheet, so that the damage reaches the XML parser."""
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as source, zipfile.ZipFile(output, "w") as target:
        for name in source.namelist():
            target.writestr(name, sheet if name == SHEET_PATH else source.read(name))
    return output.getvalue()


# Damaged tables are listed twice, so that they are drawn twice as often.
ANY_TABLE = (
    st.binary(max_size=60) | damaged(TABLES) | damaged(TABLES) | damaged([SHEET]).map(workbook_with_sheet)
)


@pytest.mark.parametrize("reader", READERS)
@given(content=ANY_TABLE)
def test_any_bytes_give_a_table_or_an_input_error(tmp_path, reader, content):
    path = tmp_path / "any"
    path.write_bytes(content)
    with suppress(pm.InputError):
        assert READERS[reader](path) is not None


@given(content=st.binary(max_size=60) | damaged([OUTCOME]))
def test_any_bytes_give_an_outcome_or_an_input_error(tmp_path, content):
    path = tmp_path / "any"
    path.write_bytes(content)
    with suppress(pm.InputError):
        audit = pm.check(pm.load_outcome(path), pm.Samples([], []))
        assert str(audit)
