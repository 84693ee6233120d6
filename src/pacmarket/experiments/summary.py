"""A sweep's rows as tables: one row per run, and one per cell and method."""

from collections.abc import Iterable

import polars as pl

from pacmarket.experiments.sweep import Row

CELL = ["market", "valuation", "threshold", "distribution", "samples", "method"]
_SCHEMA = {
    **dict.fromkeys(CELL, pl.String),
    **dict.fromkeys(["threshold", "samples", "repeat"], pl.Int64),
    **dict.fromkeys(["welfare", "optimal_welfare", "equilibrium_welfare", "consistent", "loss"], pl.Float64),
    **dict.fromkeys(["envious_pairs", "burnt_goods"], pl.Int64),
    **dict.fromkeys(["regret", "proven_welfare"], pl.Float64),
    "false_proofs": pl.Int64,
}
RUN_COLUMNS = tuple(_SCHEMA)


def runs_table(rows: Iterable[Row]) -> pl.DataFrame:
    """The runs in a fixed order, whichever worker finished first."""
    runs = pl.DataFrame([[row.get(name) for name in _SCHEMA] for row in rows], _SCHEMA, orient="row")
    return runs.sort(*CELL[:4], "method", "samples", "repeat")


def summary_table(runs: pl.DataFrame) -> pl.DataFrame:
    """Means over the repeats, in the columns of the published results and then some more."""
    column = pl.col

    def standard_error(name: str) -> pl.Expr:
        return (column(name).std() / pl.len().sqrt()).alias(f"{name}_se")

    optimum = column("optimal_welfare").mean()
    summary = runs.group_by(CELL, maintain_order=True).agg(
        column("welfare").mean(),
        column("welfare").var(ddof=0).alias("welfare_variance"),
        column("optimal_welfare", "equilibrium_welfare").mean(),
        column("consistent").mean().alias("consistent_share"),
        column("loss", "envious_pairs", "burnt_goods", "regret").mean(),
        pl.when(optimum > 0).then(column("welfare").mean() / optimum).otherwise(1.0).alias("welfare_share"),
        column("proven_welfare", "false_proofs").mean(),
        *map(standard_error, ("welfare", "loss", "burnt_goods", "regret")),
        pl.len().alias("repeats"),
    )
    # Polars may add in another order on another number of cores; the digits that this moves are cut.
    return summary.with_columns(pl.col(pl.Float64).round(12).round_sig_figs(9))
