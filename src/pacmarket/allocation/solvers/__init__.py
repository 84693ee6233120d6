"""The searches for an allocation and prices. Start with `solve`, which lists the solvers in order.

The solvers:

- `matching`: one good each, a market aim, and only simple maximums.
- `turns`: one good each, under any rules and any aim.
- `optimum`: several goods each, and an aim that seeks an optimum.
- `market/`: several goods each, and a market aim.

What they share:

- `feasibility` and `conflict`: any allocation that keeps the rules, or why there is none.
- `unit_prices` and `price_fit`: prices for a given allocation, with one good each and with several.
  `relaxed_prices` gives a rota its first prices, and `price_terms` has what the programs for prices share.
- `gifts`, `cancelling` and `reserving`: copies that stay empty, optional goods, and reserved seats.
- `swaps` and `evening`: exchanges that hurt nobody, and the most even of the allocations that are equally good.

`draft` is not used by `allocate`. It is the snake draft with which `aims` compares the aims.

Throughout, a *bidder* is a player or a team that must get the same goods, and bidders are numbered from the richest.
`held` is an allocation as a (bidders, goods) mask, and money is in whole *ticks*. A bidder is *exact* if they can
afford no bundle that they prefer to their own. A *column* is a pair of a bidder and a good that they might hold.
"""
