"""Reading a market from the tables of players, goods, pools and rules.

- `read_market` is the public entry point.
- `players_table`, `goods_table`, `pools_table` and `rules_table` each read one table. `listings` has the steps
  that the first three share, and `composed_names` names goods from several columns. `shift_tables` turns a list or
  a grid of shifts into a table of goods.
- `rule_columns` reads the columns that state a known rule, with `dates` for the days on which goods meet.
- `suspect_columns` refuses unknown columns that seem to matter, and `extra_columns` keeps the others as details.
- `assembly` puts the tables together as a `Market`.
- `lenient` reads the tables for `learn`, leaving out the columns that it cannot use.
- `fallback` reads some tables again, with an existing market standing in for the others. `earlier_releases`
  does that without the columns that an outcome's release passed over.
- `shortlists` reads which goods each player should be asked about.
"""
