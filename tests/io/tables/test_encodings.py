"""Text is decoded rightly, whichever encoding it was saved in."""

from pathlib import Path

import pytest

import pacmarket as pm

pytestmark = pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")

NAMES_BY_CODE_PAGE = {
    "cp1251": ["Иван", "Ольга"],
    "cp1250": ["Łukasz", "Małgorzata"],
    "cp1252": ["José", "Müller"],
    "cp932": ["山田太郎", "さくら"],
}


@pytest.mark.parametrize("code_page", NAMES_BY_CODE_PAGE)
def test_a_code_page_is_recognised_by_the_names_in_the_market(read_samples, code_page):
    names = NAMES_BY_CODE_PAGE[code_page]
    content = f"bundle,{','.join(names)}\ng1,1,2".encode(code_page)
    samples = read_samples(content, pm.Market(dict.fromkeys(names, 1), 1))
    assert samples.values.tolist() == [[1, 2]]


@pytest.mark.parametrize("code_page", NAMES_BY_CODE_PAGE)
def test_a_guessed_code_page_is_warned_of_and_can_be_stated(tmp_path, code_page):
    names = NAMES_BY_CODE_PAGE[code_page]
    rows = "".join(f"{name},1\n" for name in names)
    path = tmp_path / "players"
    path.write_bytes(f"player,budget\n{rows}".encode(code_page))
    with pytest.warns(pm.PacMarketWarning, match="--encoding"):
        pm.read_market(path, ["a"])
    market = pm.read_market(path, ["a"], pm.ReadOptions(encoding=code_page))
    assert list(market.players) == names


@pytest.mark.parametrize("encoding", ["utf-32-le", "utf-32-be", "utf-16-be"])
@pytest.mark.parametrize("stated", [True, False], ids=["stated without its byte order", "not stated"])
def test_a_wide_encoding_is_read_without_a_byte_order_mark(here, encoding, stated):
    Path("players.csv").write_text("player,budget\nZoë,5\n", encoding)
    family = encoding.rpartition("-")[0]
    options = pm.ReadOptions(encoding=family if stated else None)
    assert pm.read_market("players.csv", "goods.csv", options).players == ("Zoë",)
