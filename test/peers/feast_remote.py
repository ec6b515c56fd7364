"""Writes and reads through Feast's own SDK, whose online store is the server at the URL in the first argument.

It prints each value that it read as Python shows it, so that a float can be told from an integer.
"""

import json
import sys
from urllib.error import HTTPError
from urllib.request import urlopen

import pandas as pd
from feast import (
    Entity,
    FeatureService,
    FeatureStore,
    FeatureView,
    Field,
    FileSource,
    PushSource,
    RepoConfig,
    ValueType,
)
from feast.types import Array, Bool, Float32, Float64, Int64, String, UnixTimestamp

url = sys.argv[1]
store = FeatureStore(
    config=RepoConfig(
        project="shop",
        provider="local",
        registry="registry.db",
        online_store={"type": "remote", "path": url},
        entity_key_serialization_version=3,
    )
)

rows = pd.DataFrame(
    {
        "id": [1, 2],
        "ts": pd.to_datetime(["2025-03-01T19:00:00+09:00"] * 2),
        "score": [3.0, 1.7091],
        "ratio": [2.0, 0.5],
        "vector": [[3.0, 2.5], [0.0, 1.0]],
        "visits": [3, 2**53 + 1],
        "active": [True, False],
        "name": ["Ada", "7"],
        "born": pd.to_datetime(["1969-07-20T20:17:40Z", "2001-02-03T04:05:06Z"]),
    }
)
rows.to_parquet("rows.parquet")

types = {
    "score": Float64,
    "ratio": Float32,
    "vector": Array(Float64),
    "visits": Int64,
    "active": Bool,
    "name": String,
    "born": UnixTimestamp,
}
thing = Entity(name="thing", join_keys=["id"], value_type=ValueType.INT64)
source = PushSource(name="things", batch_source=FileSource(path="rows.parquet", timestamp_field="ts"))
view = FeatureView(
    name="t", entities=[thing], source=source, schema=[Field(name=name, dtype=dtype) for name, dtype in types.items()]
)
service = FeatureService(name="s", features=[view])
store.apply([thing, source, view, service])

store.write_to_online_store("t", rows[:1])
store.push("things", rows[1:])
store.write_to_online_store("t", rows[:1].assign(id=4, score=float("nan"), born=pd.NaT))


def read(features: object) -> dict[str, str]:
    answer = store.get_online_features(features=features, entity_rows=[{"id": key} for key in (1, 2, 3)])
    return {name: repr(values) for name, values in answer.to_dict().items()}


def status_of_huge_body() -> int:
    try:
        return urlopen(f"{url}/push", b" " * (40 << 20)).status
    except HTTPError as error:
        return error.code


features = read([f"t:{name}" for name in types])
print(json.dumps({"features": features, "service": read(service), "hugeBody": status_of_huge_body()}))
