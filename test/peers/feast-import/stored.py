"""A Feast repo that reads Postgres if its settings name that, and otherwise a Delta table."""

import datetime as dt
from pathlib import Path

import pandas as pd
from deltalake import write_deltalake
from feast import Entity, FeatureView, Field, FileSource, ValueType
from feast.data_format import DeltaFormat
from feast.infra.offline_stores.contrib.postgres_offline_store.postgres_source import PostgreSQLSource
from feast.types import Float64

HERE = Path(__file__).parent

if "postgres" in (HERE / "feature_store.yaml").read_text():
    # Postgres folds this name to lower case.
    source = PostgreSQLSource(name="scores", table="Scores", timestamp_field="ts")
else:
    times = pd.to_datetime(["2025-03-01", "2025-03-04", "2025-03-01"], utc=True)
    # The first version's file stays in the folder, and must not be read.
    for scores in ([9.0, 9.0, 9.0], [0.5, 1.5, 2.5]):
        rows = pd.DataFrame({"user_id": [1, 1, 2], "ts": times, "score": scores})
        write_deltalake(HERE / "scores", rows, mode="overwrite")
    source = FileSource(name="scores", path=str(HERE / "scores"), file_format=DeltaFormat(), timestamp_field="ts")

user = Entity(name="user", join_keys=["user_id"], value_type=ValueType.INT64)
scores = FeatureView(
    name="scores", entities=[user], ttl=dt.timedelta(days=2), source=source, schema=[Field(name="score", dtype=Float64)]
)
