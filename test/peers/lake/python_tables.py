"""Writes tables with delta-rs and PyIceberg. After each step, it keeps a copy and the rows that the writer reads."""

import json
import shutil
import sys
from datetime import date, datetime, timezone
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.transforms import DayTransform
from pyiceberg.types import LongType

folder = Path(sys.argv[1])
NINE = datetime(2025, 3, 1, 9, tzinfo=timezone.utc)
PARTITIONS = ["a b", "x/y=%41#", None]


def rows(ids, factor=10):
    return pa.table(
        {
            "id": list(ids),
            "ts": [NINE for _ in ids],
            "v": [i * factor for i in ids],
            "w": [-i for i in ids],
            "p": pa.array([PARTITIONS[i % 3] for i in ids], pa.string()),
        }
    )


def keep(kind, step, table):
    shutil.copytree(folder / kind, folder / f"{kind}_{step}")
    found = table.select(["id", "v", "p"]).sort_by("id").to_pylist()
    (folder / f"{kind}_{step}.json").write_text(json.dumps(found))


path = folder / "delta"


def keep_delta(step):
    keep("delta", step, DeltaTable(path).to_pyarrow_table())


write_deltalake(path, rows(range(6)), partition_by=["p"])
keep_delta("created")
write_deltalake(path, rows(range(6, 9)), mode="append")
keep_delta("appended")
DeltaTable(path).delete("id = 1 OR id = 6")
keep_delta("deleted")
merge = DeltaTable(path).merge(rows([2, 9], 7), "t.id = s.id", source_alias="s", target_alias="t")
merge.when_matched_update_all().when_not_matched_insert_all().execute()
keep_delta("merged")
DeltaTable(path).optimize.compact()
DeltaTable(path).create_checkpoint()
DeltaTable(path).vacuum(0, dry_run=False, enforce_retention_duration=False)
keep_delta("compacted")
write_deltalake(path, rows([3, 11], 3), mode="overwrite")
keep_delta("overwritten")
DeltaTable(path).delete()
keep_delta("emptied")

catalog = SqlCatalog("c", uri="sqlite:///:memory:", warehouse=f"file://{folder}")
catalog.create_namespace("n")


def create(name, schema):
    return catalog.create_table(f"n.{name}", schema, location=f"file://{folder}/{name}")


table = create("iceberg", rows([0]).schema)


def keep_iceberg(step):
    keep("iceberg", step, table.scan().to_arrow())


table.update_spec().add_identity("p").commit()
table.append(rows(range(6)))
keep_iceberg("created")
table.append(rows(range(6, 9)))
keep_iceberg("appended")
table.delete("id = 1 OR id = 6")
keep_iceberg("deleted")
table.upsert(rows([2, 9], 7), join_cols=["id"])
keep_iceberg("merged")
merged = table.current_snapshot().snapshot_id
table.overwrite(rows([3, 11], 3))
keep_iceberg("overwritten")
table.manage_snapshots().rollback_to_snapshot(merged).commit()
table.manage_snapshots().create_branch(merged, "audit").commit()
table.append(rows([12]), branch="audit")
keep_iceberg("rolled_back")
for old, new in [("v", "x"), ("w", "v"), ("x", "w")]:
    table.update_schema().rename_column(old, new).commit()
keep_iceberg("swapped")
table.update_schema().delete_column("v").commit()
table.update_schema().add_column("v", LongType()).commit()
keep_iceberg("added_again")
table.delete()
keep_iceberg("emptied")

create("remade", rows([0]).schema).append(rows([1]))
catalog.drop_table("n.remade")
create("remade", rows([0]).schema)

odd = pa.table(
    {
        "id": [0, 1, 2],
        "ts": [datetime(1969, 12, 30, 9, tzinfo=timezone.utc), NINE, NINE],
        "instant": [NINE] * 3,
        "wall": [datetime(2025, 3, 1, 9)] * 3,
        "items": [None, [], [1, None]],
        "s": [None, {"a": 1}, {"a": 2}],
        "until": [date(9999, 12, 31), date(2025, 3, 1), None],
        "p": ["", "NA", None],
        "x": [1.234, 2.5, None],
    }
)
write_deltalake(folder / "delta_odd", odd, partition_by=["p", "instant", "x"])
table = create("iceberg_odd", odd.schema)
table.update_spec().add_field("ts", DayTransform(), "day").commit()
table.append(odd)

typed = pa.table(
    {
        "id": [0, 1],
        "ts": [date(1969, 12, 30), date(2025, 3, 1)],
        "big": [2**53 + 1, -1],
        "flag": [True, False],
        "x": [1e20, 1.5e-7],
        "wall": [datetime(2025, 3, 1, 9, 0, 0, 5), None],
    }
)
write_deltalake(folder / "delta_partitions", typed, partition_by=["ts", "big", "flag", "x", "wall"])

# An imported file has no field ids, so the table finds its columns by a name mapping.
table = create("iceberg_imported", rows([0]).schema)
pq.write_table(rows([1, 2]), folder / "outside.parquet")
table.add_files([f"file://{folder}/outside.parquet"])
table.update_schema().rename_column("v", "x").commit()
