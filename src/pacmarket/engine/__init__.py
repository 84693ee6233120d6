"""The machinery that makes the searches fast. Nothing here knows what a market is.

- `kernels`, `compiler` and `code_cache`: loops that Numba compiles once that pays.
- `threads`: sharing work between cores without changing any result.
- `packed_bundles` and `subsets`: bundles as rows of bits, and finding which contain which.
- `solvers`: the one interface to the linear and integer solvers.
- `conflict_search`: finding a few conditions that conflict among many.
"""
