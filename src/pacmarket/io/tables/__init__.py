"""Turning any file or data frame into a table whose problems name their row and column.

Nothing here knows what the cells mean. The readers in `io.markets` and `io.answers` decide that.

Opening a source:

- `read_table` is the entry point. It tells the formats apart, and returns a `Table`.
- `delimited` reads CSV and TSV, with `encodings` to decode them.
- `workbooks` reads xlsx and xls, with `workbook_xml` for what the library does not tell.
- `frames` reads Parquet files and data frames. It shares `typed_sources` with `workbooks`.
- `grid` holds the raw cells that each of those returns, and finds the header among the first rows.
- `options` holds what the user said about the files, and `forks` guards against a hang in forked processes.

Reading its columns:

- `table` has the class `Table`, which hands out columns and collects problems.
- `headers` knows what people call each column.
- `number_columns` reads columns of numbers, with `numerals` to parse them.
- `name_lists` reads cells that name players or goods, and `cell_names` tidies and sorts single names.
- `advice` words the flags that an error message suggests for a column.
"""
