"""Workbooks and Parquet files, whose cells have types."""

import io
import zipfile
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter
import xlwt

import pacmarket as pm
from tests.support.binary_tables import workbook
from tests.support.command_line import saved_outcome
from tests.support.saved_samples import MARKET, ROWS, assert_the_saved_samples

pytestmark = pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")


@pytest.mark.parametrize("sheet", ["FIRST", "3"], ids=["sheet by name", "sheet by number"])
def test_one_workbook_can_hold_players_goods_and_samples(tmp_path, sheet):
    sheets = {
        "Sheet1": [["student", "tokens"], *zip(MARKET.players, [5, 4, 3], strict=True)],
        "goods": [["course"], *([good] for good in MARKET.goods)],
        "first": [["player", "bundle", "value"], *ROWS],
        "second": [["bundle", "NA"]],
    }
    path = tmp_path / "all.xlsx"
    path.write_bytes(workbook(**sheets))
    market, samples, _ = pm.read_input(path, path, path, pm.ReadOptions(sheet=sheet))
    assert market == MARKET
    assert_the_saved_samples(samples)


def test_dates_become_names_and_a_merged_cell_fills_its_rows(here):
    with xlsxwriter.Workbook("goods.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("C1:D1", "Spring")
        sheet.write_row("C3", ["shift", "copies"])
        sheet.write_column("C4", [date(2026, 5, 1), date(2026, 5, 2)])
        sheet.merge_range("D4:D5", 3)
    with pytest.warns(pm.PacMarketWarning, match="above the header"):
        market = pm.read_market({"ann": 1}, "goods.xlsx")
    assert market.goods == ("2026-05-01", "2026-05-02")
    assert market.copies.tolist() == [3, 3]


def test_parquet_may_hold_arrays_of_goods_and_unused_columns_of_any_type(here):
    bundles = pl.Series([["a", "b"]], dtype=pl.Array(pl.String, 2))
    frame = pl.DataFrame({"player": ["ann"], "bundle": bundles, "value": [2], "took": [timedelta(3)]})
    frame.write_parquet("samples.parquet")
    with pytest.warns(pm.PacMarketWarning, match="not used: 'took'"):
        market = pm.read_input("samples.parquet", {"ann": 1}).market
    assert market.goods == ("a", "b")


def test_a_failed_formula_is_not_taken_for_a_blank(read_samples):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["bundle", "NA"])
        sheet.write(1, 0, "tea")
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    with pytest.raises(pm.InputError, match=r"row 2.*(formula|not a number)"):
        read_samples(output.getvalue())


def test_an_old_xls_workbook_is_read(here, run):
    book = xlwt.Workbook()
    sheet = book.add_sheet("answers")
    for row, cells in enumerate([("Name", "Clay", "Radio"), ("Lisa", 5, 3), ("Hugo", 2, 4)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save("answers.xls")
    run("allocate answers.xls --max-goods 1")
    assert saved_outcome()["allocation"] == {"Lisa": ["Clay"], "Hugo": ["Radio"]}


def test_cells_without_an_address_count_toward_the_limit(here):
    """The sheet spans 2,000 columns and a million rows, but no cell says which column it is in."""
    empty_book = io.BytesIO()
    xlsxwriter.Workbook(empty_book).close()
    cell = "<c><v>1</v></c>"
    rows = f'<sheetData><row>{cell * 2000}</row><row r="1000000">{cell}</row></sheetData>'.encode()
    with zipfile.ZipFile(empty_book) as source, zipfile.ZipFile("goods.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<sheetData/>", rows))
    with pytest.raises(pm.LimitError, match="cells"):
        pm.read_market("players.csv", "goods.xlsx")
