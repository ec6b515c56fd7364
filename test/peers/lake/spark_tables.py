"""Writes the Delta and Iceberg tables that only Spark can write, and beside each the rows that Spark reads from it."""

import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession

folder, jars = Path(sys.argv[1]), Path(sys.argv[2])
settings = {
    "spark.driver.extraClassPath": f"{jars}/*",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.ui.enabled": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.codegen.wholeStage": "false",
    "spark.databricks.delta.snapshotPartitions": "1",
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension,"
    "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.ice.type": "hadoop",
    "spark.sql.catalog.ice.warehouse": str(folder),
}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
jvm = spark._jvm
iceberg = jvm.org.apache.iceberg

ROWS = """SELECT id, timestamp'2025-03-01 09:00:00' AS ts, id * 10 AS v, concat('p', id % 2) AS p,
  named_struct('a', id, 'b', -id) AS s,
  if(id % 3 = 0, NULL, array(named_struct('x', id))) AS l, CAST(id AS int) AS n FROM range(0, {count}, 1, 1)"""
MERGE = "MERGE INTO {t} t USING (SELECT 5L AS id) n ON t.id = n.id WHEN MATCHED THEN UPDATE SET v = -5"
DELETES = ["DELETE FROM {t} WHERE id % 7 = 0 OR id BETWEEN 20 AND 35", MERGE]
MERGE_ON_READ = "'write.delete.mode'='merge-on-read', 'write.merge.mode'='merge-on-read'"


def write(name, properties, *statements, count=40):
    kind = name.split("_")[0]
    table = f"delta.`{folder / name}`" if kind == "delta" else f"ice.{name}"
    select = ROWS.format(count=count)
    spark.sql(f"CREATE TABLE {table} USING {kind} PARTITIONED BY (p) TBLPROPERTIES ({properties}) AS {select}")
    for statement in statements:
        spark.sql(statement.format(t=table))
    rows = spark.sql(f"SELECT id, v, p, s.a AS a, l, n FROM {table} WHERE id < 40 ORDER BY id").collect()
    (folder / f"{name}.json").write_text(json.dumps([row.asDict(True) for row in rows]))


def iceberg_table(name):
    return iceberg.spark.Spark3Util.loadIcebergTable(spark._jsparkSession, f"ice.{name}")


SWAP = [
    f"ALTER TABLE {{t}} RENAME COLUMN {change}" for change in ("s.a TO c", "s.b TO a", "v TO old", "l.element.x TO y")
]
ADD_AGAIN = ["ALTER TABLE {t} ADD COLUMN v bigint", "ALTER TABLE {t} ALTER COLUMN n TYPE bigint"]

write("delta_vectors", "'delta.enableDeletionVectors'='true', 'delta.checkpointInterval'='1'", *DELETES)
write(
    "delta_renamed",
    "'delta.enableTypeWidening'='true', 'delta.columnMapping.mode'='name', "
    "'delta.checkpointPolicy'='v2', 'delta.checkpointInterval'='3'",
    *SWAP,
    *ADD_AGAIN,
)
# So many rows take every kind of container that a Roaring bitmap has.
MANY = "DELETE FROM {t} WHERE (id < 131072 AND id % 3 = 0) OR id BETWEEN 140000 AND 250000 OR id = 299999"
write("delta_large", "'delta.enableDeletionVectors'='true', 'delta.columnMapping.mode'='id'", MANY, count=300000)
write("iceberg_positions", f"'format-version'='2', {MERGE_ON_READ}", *DELETES)
write("iceberg_vectors", f"'format-version'='3', {MERGE_ON_READ}", *DELETES)
write("iceberg_renamed", "'format-version'='1'", *SWAP, *ADD_AGAIN)

write("iceberg_defaults", "'format-version'='3'")
seven = iceberg.expressions.Literal.of(7)
iceberg_table("iceberg_defaults").updateSchema().addColumn(
    "seven", iceberg.types.Types.IntegerType.get(), seven
).commit()

# Spark's SQL writes no equality deletes, so a file with a null key is committed as one through Iceberg's own API.
write("iceberg_equality", "'format-version'='2'")
spark.sql("SELECT CAST(NULL AS bigint) AS id").write.parquet(str(folder / "keys"))
keys = next((folder / "keys").glob("*.parquet"))
ids = spark.sparkContext._gateway.new_array(jvm.int, 1)
ids[0] = 1
table = iceberg_table("iceberg_equality")
deletes = iceberg.FileMetadata.deleteFileBuilder(table.spec()).ofEqualityDeletes(ids).withPartitionPath("p=p0")
deletes = deletes.withPath(str(keys)).withFileSizeInBytes(keys.stat().st_size).withRecordCount(1)
table.newRowDelta().addDeletes(deletes.build()).commit()
