"""Methods for finding market prices, which `learn` and `allocate` share.

- `preferences` describes the players in the form that these methods read.
- `matching` finds an equilibrium directly when each player takes at most one good.
"""
