"""Changing an outcome after its market has changed.

`reallocation` decides who holds what. `derivation` calls it, and adds the money and the list of changes.
"""
