"""Estimates of the players' values, which steer the search of the `certified` method.

No guarantee rests on an estimate. A poor one costs welfare, but never consistency.

- `values` is the entry point. It picks a way of estimating that suits the declared class and the samples.
- `regression` fits one model, in which a bundle is worth the sum of its best few goods.
- `model_selection` compares such models on held-out answers, and `substitutes` finds goods that replace each other.
- `regression_estimate` uses those three to estimate every player's values.
- `censored_normal` is the estimate for unit-demand players.
- `single_goods` is for samples that are mostly single goods.
- `pair_values` looks for goods that are worth more together.
- `unsampled_goods` judges whether players want the goods that none of their samples contain.
"""
