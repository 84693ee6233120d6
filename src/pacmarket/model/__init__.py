"""The data that every other layer works on. All of it is immutable, and nothing here reads or writes a file.

- What there is to divide: `market`, with `rule_columns`, `stated_rules`, `labels`, `timetable` and `hours`.
  `measurable` checks that goods have what a rule counts, and `rule_limits` that the rules are not too large.
  `last_rota` is what counts from before the first day.
- The rules as the search sees them: `constraints` and `time_constraints` turn each into a `linear_constraint`.
- What players say: `samples` for `learn`, and `answers` and `responses` for `allocate`. A `reading` is the valuation
  that is fitted to one player's answers. `layout` says how a table of answers is read. `wanted_goods` says what the
  rules imply about the goods that players want.
- How it is divided: `aim_registry`, `aims`, `lottery` and `allowances`.
- The result: `outcome`, with `guarantee`, `standing`, `breach`, `fingerprint`, `amendments`, `edits` and `disclosures`.
- How the result is shown: `details` and `wording`.
- Tools: `arguments` turns what callers pass to `Market` into plain lists, `order` sorts players and goods by name for
  `learn`, and `sample_hashes` identifies samples whatever their order in a file.
"""
