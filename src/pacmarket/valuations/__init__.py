"""What a player's answers prove about their values, given the class that their valuation is declared to be in.

A valuation gives a value to every bundle, but a player answers for only a few sampled bundles. A class, such as
"additive", narrows down what the others can be worth. For each class this package can tell whether the answers
contradict it, and prove a lower bound on the value of any bundle. docs/explanation/certified.md lists the proofs.

- `evidence` is where callers start. It applies a class to all players' answers, and reports contradictions.
- `panels` groups the players who valued the same bundles, so that they can be handled in one array.
- `class_registry` maps the name of each class to its code.
- `monotone` is the broadest class, and the base of the others: `subadditive`, `submodular`, `additive`,
  `unit_demand` and `single_minded`.
- `levels` groups exact unit-demand answers by value.
- `knapsack` finds the best affordable bundle when the values of goods are known or estimated.
"""
