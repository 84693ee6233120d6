"""The paper's part: `learn` and its methods."""
