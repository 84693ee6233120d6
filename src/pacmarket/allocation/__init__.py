"""The organiser's part of pacmarket: dividing goods by people's ratings and rankings.

The entry points are `allocate`, `amend` and `compare_aims`. `mechanism` is the core of the first and
the last. Each goes through the same steps:

1. `readings/` fits a valuation to each player's answers.
2. `problem` combines those with the market's rules into the arrays that a search works on, with
   `constraint_tables`. `soft_rules` handles penalties and gaps, `duties` finds what allowances are worked out from,
   and `parameters` tunes the search.
3. `solvers/` finds a `solution`, with the objectives in `aims/`. `amending/` instead changes an existing allocation.
   Both build on the integer program in `program`, and on the searches for one bundle in `demand/`.
   `neighbourhoods` improves a hard rota by solving parts of it again.
4. The audit checks the result. It lives outside this package, and no search imports it.

docs/explanation/allocate.md describes the method and what it promises.
"""
