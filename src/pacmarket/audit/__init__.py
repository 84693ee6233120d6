"""The audit: it tests an outcome against every promise that is made about it.

`learn`, `allocate` and `amend` return nothing that fails it, and `check` repeats it. It shares no logic with the
searches, and has its own account of each rule, so that a mistake in a search cannot also hide in its test.

- For every outcome: `feasibility` tests supply and the rules. It uses `broken_rules`, and `rulebook` says what the
  rules mean. `time_rules` turns each rule about time into `clauses`.
- For `learn`: `consistency` tests that nobody can afford a sample that they prefer, and `bounds` bounds the loss on
  unseen bundles. `preferred` lists the samples that players like better, and `envy` counts envy in experiments.
- For `allocate`: `allocation_audit` runs the tests. `standings` finds who can afford something better, `waste` looks
  for wanted copies that stay empty, and `favours` tests gifts and cancellations.
- For rotas: `breaches` lists the gaps and the broken soft rules, and `gaps` says who could fill a gap.
- For `amend`: `amendment_losses` tests that nobody loses without a cause, and `waiting_lists` says who is next.
- Tools for those: `choice_set` and `branch_and_bound` find a player's best bundle, and `ticks` counts money exactly.
- What is found: `violations` and `result`.
"""
