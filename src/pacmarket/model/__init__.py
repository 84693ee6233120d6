"""The data that every other layer works on. All of it is immutable, and nothing here reads or writes a file.

- What there is to divide: `market`, with `rule_columns`, `stated_rules`, `labels` and `timetable`. `constraints`
  translates all of those rules into one linear form for the search.
- What players say: `samples` for `learn`, and `answers` and `responses` for `allocate`. A `reading` is the valuation
  that is fitted to one player's answers. `layout` says how a table of answers is read.
- How it is divided: `aim_registry`, `aims` and `lottery`.
- The result: `outcome`, with `guarantee`, `standing`, `fingerprint`, `amendments` and `disclosures`.
- How the result is shown: `details` and `wording`.
"""
