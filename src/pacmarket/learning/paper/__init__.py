"""The five algorithms of "The Price is (Probably) Right" (Viswanathan, Lev, Patel and Zick, arXiv 2012.14838).

- `algorithm_1_indirect` first learns unit-demand values, and then allocates by them.
- `algorithm_2_unit_demand`, `algorithm_3_single_minded`, `algorithm_4_additive` and `algorithm_5_submodular` each
  build an outcome straight from the samples, for one class of valuations.
- `whole_samples` has the steps that Algorithms 4 and 5 share.

All assume one copy of each good, different budgets, and an exact value from every player for every sample. As in the
paper, there are n players and k goods, and player 1 is the richest.

Taken literally, some of the printed pseudocode fails or never stops. Each module says where it departs from it, and
docs/explanation/algorithms.md lists all the departures. Three apply throughout, and are made before an algorithm
runs or by `Proposal`: a lottery separates equal budgets, empty and repeated samples are dropped, and a budget is
spread over several goods at a hair below its full amount.
"""
