"""`learn`: an allocation and prices, from the players' values for sampled bundles.

This is the part of pacmarket that implements "The Price is (Probably) Right" (Viswanathan, Lev, Patel and Zick).

- `learn` has the public functions. They run a learner and audit its result.
- `arguments` checks what the caller passed, and `assumptions` words what an outcome rests on.
- `learner` defines what a learner is given and what it returns, and `methods` lists the learners.
- `paper` has the paper's five algorithms.
- `certified` is the default method, which covers more markets than those do. `estimates` steers its search.
"""
