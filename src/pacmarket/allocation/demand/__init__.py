"""A bidder's *demand*: the best bundle that they can afford and may hold.

- `choice` has the records that describe one bidder's problem.
- `branch_and_bound` searches for the best bundle, with the `lagrangian_bound`.
- `best_bundle` makes that search exact, by handing the few hard cases to an integer program.
- `bidders` keeps the problems of all bidders in one table, so that a compiled loop can go through them.
"""
