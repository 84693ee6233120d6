"""What tests and benchmarks share: random markets, brute-force oracles, real data and a test server."""
