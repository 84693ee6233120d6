"""Reading what people said that they want, in whatever layout it comes.

A *layout* gives each column of a table its role, such as "player" or "choice 2". It is guessed unless it has been
saved, and reading goes by it alone:

    table -> guess -> layout -> read -> answers

Answers for `allocate`:

- `read_answers` is the public entry point. `sources` reads each file, and `merging` puts them together.
- `answer_table` takes one table through the steps above, with the packages `guessing` and `shapes`.
- `preflib` reads the files of the PrefLib collection, which are not tables.
- `context` has what these steps are given and return, and `roster` the names that answers may use.
- `rows` says whose each row is and which rows count.
- `good_lists` reads cells that name goods. `answer_cells` reads ratings and ranks, by the `scale` if there is one.
- `vocabulary`, `header_wording` and `misplaced_rules` know what words mean. Guessing and reading both use them.

Input for `learn` and the experiments:

- `read_samples` reads values of bundles, with `sample_layout` for the columns and `sample_rows` for the cells.
- `read_ratings` reads complete tables of ratings.
"""
