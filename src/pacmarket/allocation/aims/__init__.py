"""The criteria that the aims are made of. Each restricts an integer program to the allocations that are best by it.

- `objective` applies an aim's criteria in order.
- `unwanted`, `total`, `choice_counts` and `leximin` have one criterion each. `lowest_scores` helps the last.
- `scores` puts the players' answers on one scale, for the criteria that compare players.
"""
