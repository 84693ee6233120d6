"""The search for prices and an allocation, which `learn` and `allocate` share."""
