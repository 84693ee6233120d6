"""Changing an outcome after its market has changed.

`reallocation` decides who holds what, with `waiting` for the waiting lists. `derivation` calls it, and adds the money
and the list of changes. `placements` refuses a placement by hand that would harm somebody else.
"""
