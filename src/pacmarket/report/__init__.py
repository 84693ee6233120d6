"""Everything that is worded or drawn for people. Nothing here changes who gets what.

- `players/` has what players read, and `organiser/` what organisers read. The public functions are in those two.
- `views` is the one place that tells the outcomes of `learn` and of `allocate` apart. Those functions ask it for the
  parts that differ.
- The guarantees in words: `learned_guarantee` and `allocated_guarantee`.
- Shared material: `allocation_facts`, `phrases`, `price_rows`, `schedule` and `calendars`.
- Language and layout: `localiser`, with the translations in `locales/`; `money`; `terminal_text`; and `rendering`, with
  the pages in `templates/`.
- `figures` draws the results of experiments.
"""
