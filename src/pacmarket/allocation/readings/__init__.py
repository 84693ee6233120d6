"""Fitting a valuation to each player's answers."""
