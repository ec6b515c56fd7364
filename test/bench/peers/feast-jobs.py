"""Feast's side of the benchmark.

Usage: feast-jobs.py REPO apply FILES... | retrieve LABELS OUTPUT | materialize all|latest

It writes the job's own time to file descriptor 3. That leaves out Python's start, the imports and opening the store.
"""

import datetime as dt
import json
import os
import sys
import time

# Feast imports these only when a job first needs them.
import feast.infra.compute_engines.local.compute  # noqa: F401
import ibis.backends.duckdb  # noqa: F401
import pyarrow.parquet as pq
from feast import Entity, FeatureService, FeatureStore, FeatureView, Field, FileSource, ValueType
from feast.types import Float64, Int64, String

TYPES = {"double": Float64, "int64": Int64, "string": String}


def apply(store, *files):
    user = Entity(name="user", join_keys=["user_id"], value_type=ValueType.INT64)
    views = [
        FeatureView(
            name=f"t{index}",
            entities=[user],
            ttl=dt.timedelta(days=30),
            source=FileSource(name=f"t{index}", path=file, timestamp_field="ts"),
            schema=[
                Field(name=one.name, dtype=TYPES[str(one.type)]) for one in pq.read_schema(file) if one.name != "ts"
            ],
        )
        for index, file in enumerate(files)
    ]
    store.apply([user, *views, FeatureService(name="all", features=views)])


def retrieve(store, labels, output):
    job = store.get_historical_features(pq.read_table(labels).to_pandas(), store.get_feature_service("all"))
    pq.write_table(job.to_arrow(), output)


def materialize(store, rows):
    store.config.materialization_config.pull_latest_features = rows == "latest"
    store.materialize(dt.datetime(2000, 1, 1, tzinfo=dt.timezone.utc), dt.datetime.now(dt.timezone.utc))


repo, job, *arguments = sys.argv[1:]
opened = FeatureStore(repo)
# Feast opens its registry and its stores on first use.
_ = opened.registry, opened.provider.offline_store, opened.provider.online_store
start = time.perf_counter()
{"apply": apply, "retrieve": retrieve, "materialize": materialize}[job](opened, *arguments)
os.write(3, json.dumps({"workSeconds": time.perf_counter() - start}).encode())
