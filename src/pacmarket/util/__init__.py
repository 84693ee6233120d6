"""Small helpers that every other layer uses. Nothing here knows what a market is.

- `errors` and `limits`: what pacmarket raises, and the largest input that it accepts.
- `names`, `numbers`, `dates` and `matrices`: checking what callers pass, and writing it for people.
- `arrays`, `tolerance` and `seeds`: array types, comparing floats, and repeatable random numbers.
- `progress` and `display`: reporting progress, and how results print.
- `versions`: the versions that decide a result.
"""
