# Usage: python polars-retrieval.py LABELS OUTPUT ORDER FILTER ENGINE TABLE...
# ORDER says how the tables are already sorted: by `key` and then time, or by `time` alone.
# Only the labels are sorted here.
# FILTER is `filtered` to cut each table down to the labels' keys before the join.
import sys

import polars as pl

labels_path, output, order, key_filter, engine, *tables = sys.argv[1:]
sort_by = ["user_id", "event_timestamp"] if order == "key" else ["event_timestamp"]
labels = pl.read_parquet(labels_path).with_row_index("position").sort(sort_by)
keys = labels.select("user_id").unique().lazy()
joined = labels.lazy()
for path in tables:
    rows = pl.scan_parquet(path)
    if key_filter == "filtered":
        rows = rows.join(keys, on="user_id", how="semi", maintain_order="left")
    joined = joined.join_asof(
        rows,
        left_on="event_timestamp",
        right_on="ts",
        by="user_id",
        tolerance="720h",
        check_sortedness=False,
    ).drop("ts")
joined.sort("position").drop("position").collect(engine=engine).write_parquet(output, compression="snappy")
