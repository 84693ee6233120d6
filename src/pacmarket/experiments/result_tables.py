"""The two tables of a sweep's results: one with a row for each run, and a summary with the means over the repeats.

A *run* is one method on one set of samples. A *cell* is all the runs that differ only in the number of their repeat.
"""

from collections.abc import Iterable

import polars as pl

from pacmarket.experiments.sweep import Row

# The runs of one cell agree in these.
_CELL_COLUMNS = ["market", "valuation", "threshold", "distribution", "samples", "method"]
_RUN_SCHEMA = {
    "market": pl.String,
    "valuation": pl.String,
    "threshold": pl.Int64,
    "distribution": pl.String,
    "samples": pl.Int64,
    "method": pl.String,
    "repeat": pl.Int64,
    "welfare": pl.Float64,
    "optimal_welfare": pl.Float64,
    "equilibrium_welfare": pl.Float64,
    "consistent": pl.Float64,
    "loss": pl.Float64,
    "envious_pairs": pl.Int64,
    "burnt_goods": pl.Int64,
    "regret": pl.Float64,
    "proven_welfare": pl.Float64,
    "false_proofs": pl.Int64,
}
RUN_COLUMNS = tuple(_RUN_SCHEMA)
# Polars may add in another order on another number of cores. Rounding to these cuts the digits that this can move.
_DECIMALS = 12
_SIGNIFICANT_DIGITS = 9


def runs_table(rows: Iterable[Row]) -> pl.DataFrame:
    """Return the runs in a fixed order, whichever worker finished first. A measure that a run lacks is null."""
    cells = [[row.get(column) for column in RUN_COLUMNS] for row in rows]
    runs = pl.DataFrame(cells, _RUN_SCHEMA, orient="row")
    return runs.sort("market", "valuation", "threshold", "distribution", "method", "samples", "repeat")


def summary_table(runs: pl.DataFrame) -> pl.DataFrame:
    """Return a row of means for each cell. The first columns are those of the paper's published results."""
    mean_welfare = pl.col("welfare").mean()
    mean_optimum = pl.col("optimal_welfare").mean()
    welfare_share = pl.when(mean_optimum > 0).then(mean_welfare / mean_optimum).otherwise(1.0)
    summary = runs.group_by(_CELL_COLUMNS, maintain_order=True).agg(
        mean_welfare,
        pl.col("welfare").var(ddof=0).alias("welfare_variance"),
        pl.col("optimal_welfare", "equilibrium_welfare").mean(),
        pl.col("consistent").mean().alias("consistent_share"),
        pl.col("loss", "envious_pairs", "burnt_goods", "regret").mean(),
        welfare_share.alias("welfare_share"),
        pl.col("proven_welfare", "false_proofs").mean(),
        *(_standard_error(column) for column in ("welfare", "loss", "burnt_goods", "regret")),
        pl.len().alias("repeats"),
    )
    return summary.with_columns(pl.col(pl.Float64).round(_DECIMALS).round_sig_figs(_SIGNIFICANT_DIGITS))


def _standard_error(column: str) -> pl.Expr:
    """Return the expression for the standard error of a column's mean, under the column's name with "_se"."""
    return (pl.col(column).std() / pl.len().sqrt()).alias(f"{column}_se")
