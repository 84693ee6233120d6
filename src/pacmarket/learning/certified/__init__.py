"""The `certified` method."""
