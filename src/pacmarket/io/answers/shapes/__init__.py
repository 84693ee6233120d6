"""Reading a table of answers by its layout, which gives each column a role. Nothing here guesses the roles.

`by_layout` is the entry point. It tells from the roles which shape the table has:

- `row_per_player`, with a column per good, or with the columns that `choice_columns` reads;
- `row_per_good`, with a column per player;
- `row_per_answer`, with a player, a good and a number in each row;
- `bundle_answers`, whose rows are about whole bundles: their values, or which of two is preferred.

`named_columns` matches the headers of the first two shapes to the goods or players.
"""
