"""Runs one job of the benchmark in a local Spark session, and appends the job's own time and memory to a report."""

import json
import os
import re
import sys
import time
from pathlib import Path

from pyspark.sql import SparkSession

job, output, report = sys.argv[1:4]
given = json.loads(sys.argv[4])

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
settings = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "6g",
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "ERROR",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.shuffle.partitions": str(2 * os.cpu_count()),
    "spark.sql.join.preferSortMergeJoin": "false",
}
spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()


def numbered(path):
    """Spark is not asked to keep the order of the rows. It only gives each its place, for the comparison."""
    return spark.read.parquet(path).selectExpr("*", "_metadata.row_index AS place")


def pipeline():
    # Only this job pays for importing MLlib and NumPy.
    from pyspark.ml import Pipeline
    from pyspark.ml.feature import OneHotEncoder, StandardScaler, StringIndexer, VectorAssembler
    from pyspark.ml.functions import vector_to_array

    rows = numbered(given["rows"])
    indexes, hots = ([f"{name}_{suffix}" for name in given["categories"]] for suffix in ("index", "hot"))
    stages = [
        StringIndexer(inputCols=given["categories"], outputCols=indexes, handleInvalid="keep"),
        OneHotEncoder(inputCols=indexes, outputCols=hots),
        VectorAssembler(inputCols=given["numbers"] + hots, outputCol="assembled"),
        StandardScaler(inputCol="assembled", outputCol="scaled"),
    ]
    encoded = Pipeline(stages=stages).fit(rows).transform(rows)
    return encoded.select("place", "label", vector_to_array("scaled").alias("features"))


def query():
    tables = {"events": spark.read.parquet(given["events"]), "labels": numbered(given["labels"])}
    return spark.sql(given["query"], **tables)


start = time.perf_counter()
{"pipeline": pipeline, "query": query}[job]().write.mode("overwrite").parquet(output)
seconds = time.perf_counter() - start

status = Path(f"/proc/{spark._jvm.java.lang.ProcessHandle.current().pid()}/status")
peak = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 if status.exists() else 0
with open(report, "a") as file:
    print(json.dumps({"seconds": seconds, "bytes": peak}), file=file)
spark.stop()
