"""Workbooks and Parquet files, built in memory."""

import io

import xlsxwriter


def workbook(**sheets):
    """Return the bytes of an xlsx file with these sheets, each a list of rows. The tables start at B2, not A1."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index + 1, 1, row)
    return output.getvalue()


def parquet(frame):
    """Return the bytes of a Parquet file that holds a Polars frame."""
    output = io.BytesIO()
    frame.write_parquet(output)
    return output.getvalue()
