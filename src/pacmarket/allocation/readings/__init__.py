"""Fitting a *reading*, a valuation of all bundles, to each player's own answers.

`fitting` is the entry point. Plain ratings and ranks need nothing more. For answers about whole bundles, it uses the
Bayesian model in `belief`, which `inference` fits.
"""
