"""A file for each aim. Each narrows the allocations that keep the rules down to those that it prefers."""
