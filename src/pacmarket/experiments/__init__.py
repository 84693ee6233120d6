"""Experiments on simulated markets, where the players' true values are known and an outcome can be judged by them.

docs/how-to/experiments.md shows how to run them. The markets:

- `rating_tables` has the tables of ratings that markets are made from, and `complete_blocks` finds such a table in a
  sparse collection.
- `simulation` makes the paper's markets from them, and `truth` has their true valuations.
- `complements` has synthetic students whose courses complement and replace each other.
- `demo_form` makes the untidy export of a form for `pacmarket demo`.

Judging an outcome:

- `measures` has welfare, loss, envy and regret by the true values.
- `baselines` has what could be reached by knowing them, and `fisher` the equilibrium of divisible goods.
- `indirect_baseline` is the method that the paper compares its additive algorithm with.

Running many:

- `sweep` defines a grid of runs, and `custom_learners` lets it call a user's own method.
- `workers` runs its batches on local cores or a cluster, and `result_tables` gathers their rows.
- `rounds` alternates solving with asking, and `respondents` are the simulated people who answer.
- `running` saves a sweep to a folder and draws figures. It alone may import `io` and `report`.
"""
