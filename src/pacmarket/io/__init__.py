"""Reading what users bring, and writing what they take away.

- `tables` turns any file or data frame into a table whose problems name their row and column.
- `markets` reads the players, goods, pools and rules from such tables.
- `answers` reads people's answers in whatever layout they come, and the samples and ratings for `learn`.
- `formats` holds what pacmarket writes, and reads back: outcome.json, exports, questionnaires and sweeps.
- `requests` reads all the files for a new allocation, and `rereading` those for an outcome that exists.
- `disk` reads and writes whole files safely.

docs/reference/files.md describes the formats.
"""
