"""The search behind `allocate`."""
