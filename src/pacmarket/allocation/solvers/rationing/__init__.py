"""The search for markets with several goods each, whose only shared rules are maximums on copies and pools.

Start with `ration`. `building` turns a problem into the arrays of `problem`, and `search` looks for an equilibrium
with the help of `demand` and `clearing`.
"""
