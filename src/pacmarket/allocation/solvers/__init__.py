"""The searches for an allocation and prices. Start with `solve`, which picks the method for a problem.

The methods:

- `one_each`: everybody takes at most one good.
- `rationing/`: several goods each, and no minimums.
- `price_search`: several goods each, under any rules. It is built from `auction`, `settling` and `pricing`.
- `small_markets`: a last step for the two above, which chooses the allocation and the prices together.

What they share:

- `feasibility` and `conflict`: any allocation that keeps the rules, or why there is none.
- `demand` and `best_bundle`: the best bundle that a bidder can afford.
- `gifts`, `cancelling` and `reserving`: copies that stay empty, optional goods, and reserved seats.

`draft` is not used by `allocate`. It takes turns, for comparison.

Throughout, a *bidder* is a player or a team that must get the same goods, and bidders are numbered from the richest.
`held` is an allocation as a (bidders, goods) mask, and money is in whole *ticks*. A bidder is *exact* if they can
afford no bundle that they prefer to their own.
"""
