"""The searches for an allocation and prices."""
