"""One small set of samples, saved in every way that people save a table."""

import unicodedata

import polars as pl

import pacmarket as pm
from tests.support.binary_tables import parquet, workbook

# A careless reader would take these names for numbers or for missing values, or would garble their accents.
BUDGETS = {"Zoë": 5, "007": 4, "NA": 3}
MARKET = pm.Market(BUDGETS, ["café", "1e3", "tea"])
BUNDLES = [[True, False, False], [True, True, False], [False, False, True]]
VALUES = [[1.5, 2, 0], [1234.5, 3, 0.1234567890123456], [7, 8, 9]]

# The long form has a row for each player and bundle, and the wide form a column for each player.
ROWS = [
    (player, bundle, VALUES[row][column])
    for column, player in enumerate(MARKET.players)
    for row, bundle in enumerate(["café", "café;1e3", "tea"])
]
LONG = "player,bundle,value\n" + "".join(f"{player},{bundle},{value}\n" for player, bundle, value in ROWS)
WIDE = "bundle,Zoë,007,NA\ncafé,1.5,2,0\ncafé;1e3,1234.5,3,0.1234567890123456\ntea,7,8,9\n"
SEMICOLONS = WIDE.replace(";", "|").replace(",", ";").replace(".", ",")
FRAME = pl.DataFrame(ROWS, {"player": pl.String, "bundle": pl.String, "value": pl.Float64}, orient="row")
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")

# The text or the bytes of each file.
SAVED_FORMS = {
    "wide": WIDE,
    "long": LONG,
    "0/1 columns": "café,1e3,tea,Zoë,007,NA\n1,0,0,1.5,2,0\nx,TRUE,,1234.5,3,0.1234567890123456\n0,0,1,7,8,9",
    "0/1 columns, long": "Student,tea,café,1e3,Score\n"
    + "".join(
        f"{player},{int('tea' in bundle)},{int('caf' in bundle)},{int('1e3' in bundle)},{value}\n"
        for player, bundle, value in ROWS
    ),
    **{encoding: LONG.encode(encoding) for encoding in ENCODINGS},
    "CRLF": LONG.replace("\n", "\r\n"),
    "CR": LONG.replace("\n", "\r"),
    "tabs": WIDE.replace(",", "\t"),
    "semicolons and decimal commas": "sep=;\n" + SEMICOLONS,
    "thousands with points": SEMICOLONS.replace("1234,5", "1.234,5"),
    "thousands with commas": WIDE.replace("1234.5", '"1,234.5"'),
    "thousands with spaces": SEMICOLONS.replace("1234,5", "1\u202f234,5"),
    "synonyms": LONG.replace("player,bundle,value", " Student ID ,COURSES,Rating (0-10)"),
    "order and extras": "note,value,id,bundle,player\n"
    + "".join(f"fine,{value},1,{bundle},{player}\n" for player, bundle, value in ROWS),
    "extras, wide": "".join(
        f"{number or 'No.'},{line},{'ok' if number else 'Remark'}\n"
        for number, line in enumerate(WIDE.splitlines())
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


def as_bytes(content):
    """Return a file's content as bytes, whether it is text or already bytes."""
    return content.encode() if isinstance(content, str) else content


def assert_the_saved_samples(samples):
    """Check that the samples are the ones that every saved form holds."""
    assert samples.bundles.tolist() == BUNDLES
    assert samples.values.tolist() == VALUES
