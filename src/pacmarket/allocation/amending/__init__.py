"""Changing an outcome after the market has changed."""
