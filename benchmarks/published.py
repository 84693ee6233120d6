"""A sweep's summary.csv against the published results. Usage: published.py SWEEP_FOLDER"""

import sys
from pathlib import Path

import polars as pl
from common import data, table

from tests.support.real_markets import CELL, beside_published

gaps = beside_published(pl.read_csv(Path(sys.argv[1], "summary.csv"), infer_schema_length=None), data())
sizes = gaps.select(pl.col("welfare", "loss", "burnt_goods").abs())
print(f"{len(gaps)} rows; {(sizes['welfare'] <= 0.03).mean():.1%} within 0.03 in welfare\n")
table(
    ["gap in", "mean", "95th percentile", "largest"],
    ([gap.name, *(f"{x:.4f}" for x in (gap.mean(), gap.quantile(0.95), gap.max()))] for gap in sizes),
)
table([*CELL, "welfare", "loss", "burnt goods"], gaps.filter(pl.col("welfare").abs() > 0.045).rows())
