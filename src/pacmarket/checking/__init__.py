"""`check`: verifying an outcome without trusting whoever made it.

The tests in `audit/` take an outcome's budgets, proven values and readings as they are stated. This package first
works those out again, from the seed and from the answers, and keeps a list of what it could and could not verify.

- `check` is the entry point, and `ledger` is that list.
- For every outcome: `given_market` compares its market with the real one, `redraw` repeats its lottery, and
  `spot_check` judges an answered spot check.
- For an outcome of `learn`: `against_samples`, with `proven_values` and `stated_guarantee`.
- For an outcome of `allocate` or `amend`: `all_players` or `one_player`, with `player_claims`, and `allowances`.
  `rerun` runs the allocation again, and `parents` compares the outcome with the one that it follows. `chain`
  checks all the outcomes behind an amendment, and `public_claims` what a public copy says of the parts that it lacks.
"""
