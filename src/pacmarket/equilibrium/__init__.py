"""Methods for finding market prices, which `learn` and `allocate` share.

- `preferences` describes the players in the form that these methods read.
- `tatonnement` moves prices up and down with excess demand, and works for bundles of any size.
- `matching` finds an equilibrium directly when each player takes at most one good.
"""
