"""Feast's definitions for `script.py`. `feast-calls.test.ts` has the same ones for Hindcast."""

from datetime import timedelta

from feast import Entity, FeatureService, FeatureView, Field, FileSource, PushSource, ValueType
from feast.types import Array, Bool, Float32, Float64, Int64, String, UnixTimestamp

driver = Entity(name="driver", join_keys=["driver_id"], value_type=ValueType.INT64)

stats = FeatureView(
    name="stats",
    entities=[driver],
    ttl=timedelta(days=365),
    source=FileSource(path="stats.parquet", timestamp_field="ts", created_timestamp_column="created"),
    schema=[
        Field(name="rate", dtype=Float32),
        Field(name="trips", dtype=Int64),
        Field(name="city", dtype=String),
        Field(name="active", dtype=Bool),
        Field(name="seen", dtype=UnixTimestamp),
        Field(name="stars", dtype=Array(Int64)),
    ],
)

fresh = FeatureView(
    name="fresh",
    entities=[driver],
    ttl=timedelta(days=365),
    source=PushSource(name="speeds", batch_source=FileSource(path="fresh.parquet", timestamp_field="ts")),
    schema=[Field(name="speed", dtype=Float64)],
)

activity = FeatureService(name="activity", features=[stats[["rate", "trips"]], fresh])
