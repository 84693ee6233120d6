"""Guessing a table's layout: where its header is, each column's role, and whether its numbers are ratings or ranks.

`framing` finds the header. `guess` is the entry point for the rest, and keeps its progress in a `columns.Columns`.
It calls on:

- `people`, for the columns that name who answered;
- `choices`, for the columns whose cells name goods;
- `crossing`, for a table with a row per answer whose headers say nothing;
- `direction`, for whether 1 is best or worst.

The answers themselves are read elsewhere, by the layout alone.
"""
