"""Labels that are computed from a log."""

import pandas as pd
import pytest
from support import copy_example, utc

from hindcast import FeatureStore, InputError


def test_a_computed_label_is_y_and_matches_the_orders_that_follow(tmp_path):
    repo = copy_example(tmp_path)
    (repo / "more.yaml").write_text("""
feature_services:
  reorder:
    lookups: [{ from: orders }]
    label: { name: later, from: orders, function: count, horizon: 14d, lookup_key: friend }
""")
    orders = pd.read_csv(repo / "data/orders.csv", parse_dates=["ordered_at"])
    times = [utc("2025-02-01")] * 3 + [utc("2026-01-01")]
    rows = pd.DataFrame({"user_id": 1, "friend": [3, 7, 99, 3], "event_timestamp": times}, index=list("abcd"))
    ahead = orders[orders["ordered_at"].between(utc("2025-02-01"), utc("2025-02-15"), inclusive="left")]
    counts = [int((ahead["user_id"] == friend).sum()) for friend in (3, 7, 99)]
    assert sum(counts) > 0
    with FeatureStore(repo) as store:
        store.apply()
        fitted = store.fit("reorder", rows)
        assert (fitted.train.y.tolist(), list(fitted.train.to_df().index)) == (counts, list("abc"))
        assert "later" not in fitted.feature_names
        assert store.get_historical_features(rows, service="reorder").to_df()["later"].isna().tolist()[2:] == [0, 1]
        known = store.get_historical_features(rows, service="reorder", labels_until=utc("2026-01-15"))
        assert known.y.tolist() == [*counts, 0]
        assert "later" not in store.score(fitted, rows.drop(columns="friend")).to_df()
        with pytest.raises(InputError, match="computes its label"):
            store.fit("reorder", rows.assign(later=0))
