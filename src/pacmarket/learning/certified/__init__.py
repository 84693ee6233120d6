"""The `certified` method: a search that estimates steer, and whose result is proved consistent with the samples.

The paper's theorem asks only for a *consistent* outcome: no player can afford a sample that they value above the
*proven value* of their own bundle. How the outcome is found does not matter. So this method searches for an
equilibrium of estimated values, and lets only proofs decide what is consistent. A *plan* is an allocation with prices
that the search is working on. docs/explanation/certified.md says why the method is sound.

The top level:

- `propose` runs the method from start to end.
- `plan_search` looks for good consistent plans, and `score` compares them.
- `single_minded_plans` does that for single-minded players, who need no estimates.
- `likely_allocations` tells `ask` which bundles are worth asking about.

The data:

- `search_problem` holds what stays fixed during a search, and `problem_setup` builds it.
- `plan` holds what changes.

One player at given prices:

- `bundle_values` says what a bundle is estimated, and proved, to be worth.
- `violations` finds the samples that make a plan inconsistent.
- `proven_demand` chooses the player's bundle, and `proven_bids` adds those up for the `tatonnement`.

Making and improving plans:

- `repair` turns any prices into a consistent plan, and `price_moves` lowers or raises prices where that is safe.
- `shadow_prices` and `trade` gain welfare. `packing` starts from whole samples.
- `repricing` sets the final prices, with the linear program in `price_fit`.
- `leftovers` and `single_minded_leftovers` give away unsold goods, and `upgrade` applies the slower proofs.
"""
