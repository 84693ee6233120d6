"""The solver for the market aims when players take several goods each. Start with `search`.

1. `smooth` finds the equilibrium of a market in which goods can be split. That gives nearly the right prices.
2. `auction` goes on from there by tâtonnement with whole bundles. `bidding` is one round of it.
3. `mending` moves a few bidders if the auction only comes close to clearing.

`attempt` takes those three steps. `search` repeats them while the result has flaws, applies the aim, and uses
`settling` and `joint_program` as last resorts in small markets. Under rules about time, it tries `reweighting` first.
"""
