"""What players read: the explanation of their result, and the published pages.

- The public functions are in `explain` and `publishing`. `explanation_record` is what `explain` returns.
- After `learn`: `learned_explanation`, with `proof_text`.
- After `allocate`: `allocated_explanation` puts together `plain_result`, which does not mention money, and `spending`,
  `out_of_reach` and `pencil_table`, which do. `context` holds what those share, and `reasons` finds which reasons
  are true.
"""
