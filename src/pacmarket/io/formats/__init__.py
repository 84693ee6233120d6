"""The files that pacmarket writes, and reads back. Files of earlier releases must open as they always have.

outcome.json:

- `outcome_files` saves and loads it. `outcome_writing` and `outcome_loading` convert to and from its bytes.
- `market_record`, `learn_record` and `allocate_record` each write and read one part of it.
- `outcome_checksum` shows whether it was edited, and `public_copy` strips what may not be published.
- `outcome_kinds` says how outcomes of `learn` and of `allocate` differ in what is written for them.

Other files:

- `exports` makes an outcome's tables, and `simulation_files` those of a simulated market.
- `questionnaires` makes the files that people fill in.
- `layout_file` stores how tables of answers are to be read, and `sweep_folder` the progress of an experiment.

Tools:

- `sheets` writes CSV and xlsx, `strict_json` writes and reads JSON, and `locks` keeps a folder to one process.
"""
