"""Live logs."""

import pandas as pd
import pytest
from support import make_repo, utc

from hindcast import FeatureStore, InputError

LIVE = """
entities:
  user: { keys: { user_id: int64 } }
events:
  orders:
    entities: [user]
    timestamp: ts
    online: live
    columns: { amount: int64 }
    aggregations:
      n: { function: count, window: 1h }
      spent: { function: sum, column: amount, window: all }
"""


def test_pushed_events_count_at_the_time_of_a_read(tmp_path):
    times = pd.date_range(utc("2025-03-01 08:00"), periods=7200, freq="s")
    with FeatureStore(make_repo(tmp_path / "repo", LIVE)) as store:
        store.apply()
        store.push("orders", pd.DataFrame({"user_id": 1, "ts": times, "amount": 2**50 + 1}))

        def read(at):
            return store.get_online_features(["orders:*"], [{"user_id": 1}, {"user_id": 2}], at=at).to_dict()

        assert read(times[-1]) == {"user_id": [1, 2], "n": [3600, 0], "spent": [7199 * (2**50 + 1), None]}
        assert read("2025-03-01T10:30:00Z")["n"] == [1800, 0]
        with pytest.raises(InputError, match="cannot be answered exactly"):
            read(times[-2])
