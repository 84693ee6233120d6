"""Verifying an outcome without trusting whoever made it."""
