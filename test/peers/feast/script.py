"""A Feast user's script. The test runs it as it is, and again with `feast` changed to `hindcast` in its imports.

Usage: python script.py REPO OUTPUT
"""

import json
import sys
from datetime import datetime, timezone
from pathlib import Path

import pandas as pd
from feast import FeatureStore
from feast.data_source import PushMode

store = FeatureStore(repo_path=sys.argv[1])
results = {}
DRIVERS = [1, 2, 2**60 + 1]
STATS = [f"stats:{name}" for name in ("rate", "trips", "city", "active", "seen", "stars")]


def keep(name, columns):
    """Keeps each value's repr, so that 3 differs from 3.0, and a float32 from its shortest decimal."""
    results[name] = {column: [repr(value) for value in values] for column, values in columns.items()}


def keep_rows(name, frame):
    """Feast gives its rows in no fixed order."""
    columns = frame.sort_values("label").to_dict("list")
    keep(
        name,
        {column: [getattr(value, "tolist", lambda v=value: v)() for value in columns[column]] for column in columns},
    )


def pushed(driver, day, speed):
    return pd.DataFrame({"driver_id": [driver], "ts": [pd.Timestamp(2025, 1, day, tz="UTC")], "speed": [speed]})


def keep_speeds(name):
    keep(f"{name}, online", store.get_online_features(["fresh:speed"], {"driver_id": DRIVERS}).to_dict())
    late = labels.assign(event_timestamp=pd.date_range("2025-02-01", periods=len(labels), tz="UTC"))
    keep_rows(f"{name}, offline", store.get_historical_features(late, ["fresh:speed"]).to_df())


labels = pd.DataFrame(
    {
        "driver_id": DRIVERS * 2,
        "event_timestamp": pd.date_range("2025-01-09", periods=6, freq="-19h", tz="UTC"),
        "label": range(6),
    }
)
service = store.get_feature_service("activity", allow_cache=False)

keep_rows("features", store.get_historical_features(entity_df=labels, features=STATS).to_df())
keep_rows("a service", store.get_historical_features(entity_df=labels, features=service).to_df(timeout=600))
keep_rows("full names", store.get_historical_features(labels, service, True).to_arrow().to_pandas())
asked = labels.rename(columns={"event_timestamp": "asked_at"})
keep_rows("an inferred time", store.get_historical_features(asked, ["stats:trips"]).to_df())
# With this argument Feast turns integers into floats, which rounds large ones, so a float feature is compared.
keep_rows("as known", store.get_historical_features(labels, ["stats:rate"], filter_by_created_timestamp=True).to_df())

rows = [{"driver_id": driver} for driver in [*DRIVERS, 404]]
keep("before materialize", store.get_online_features(features=STATS, entity_rows=rows).to_dict())
store.materialize(start_date=datetime(2025, 1, 1), end_date=datetime(2025, 1, 5, 12), feature_views=["stats"])
keep("materialize", store.get_online_features(features=STATS, entity_rows=rows).to_dict(include_event_timestamps=True))
store.materialize(datetime(2025, 1, 1), datetime(2025, 1, 6, 12), ["fresh"])
store.materialize_incremental(end_date=datetime.now(timezone.utc))
response = store.get_online_features(service, {"driver_id": DRIVERS}, full_feature_names=True)
keep("materialize_incremental", response.to_dict())
keep("to_df", response.to_df(include_event_timestamps=True).to_dict("list"))
keep("to_arrow", response.to_arrow().to_pydict())

store.push("speeds", pushed(1, 20, 1000.0))
keep_speeds("push")
store.push("speeds", pushed(2, 21, 2000.5), to=PushMode.OFFLINE)
keep_speeds("push offline")
store.push(push_source_name="speeds", df=pushed(1, 22, 0.1), allow_registry_cache=False, to=PushMode.ONLINE_AND_OFFLINE)
keep_speeds("push to both")
store.write_to_online_store("fresh", pushed(2, 23, 4000.0))
store.write_to_online_store("fresh", inputs={"driver_id": [1], "ts": [datetime(2025, 1, 24)], "speed": [5000.0]})
store.write_to_offline_store("fresh", pushed(DRIVERS[2], 25, 6000.0))
keep_speeds("write")

Path(sys.argv[2]).write_text(json.dumps(results))
