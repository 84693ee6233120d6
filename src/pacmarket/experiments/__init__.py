"""Markets with a known truth, baselines that may see it, and sweeps that compare learners on them."""
