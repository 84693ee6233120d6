"""Choosing what to ask the players: first surveys, follow-up questions and spot checks.

- `survey` draws random bundles for players to value, from one of the `distributions`.
- `follow_ups` has `ask`, which gives each player's next questions as the records of `question`.
- `interviewer` chooses one player's questions, from the bundles that might be their best. `rivals` finds those
  bundles, and `knowledge_gradient` says which question about them would tell most.
- `spot_draws` draws the random comparisons that test an outcome.
- `menu` knows which bundles a player may hold. Rivals and spot checks are drawn from those.
  `knapsack_limits` puts their constraints into the form that a quick search takes.
"""
