"""The log of served rows."""

import pandas as pd
import pytest

from hindcast import FeatureStore, InputError, PushMode

DEFINITIONS = """
entities: { thing: { keys: { id: int64 } } }
tables: { t: { entities: [thing], timestamp: ts, features: { v: int64 } } }
feature_services: { s: { lookups: [{ from: t }], log: { sample: 1 } } }
"""
BIG = 2**53 + 1


def test_served_rows_are_logged_and_compared_with_history(tmp_path):
    (tmp_path / "feature_store.yaml").write_text("project: p\n")
    (tmp_path / "d.yaml").write_text(DEFINITIONS)
    with FeatureStore(tmp_path) as store:
        store.apply()
        store.push("t", pd.DataFrame({"id": [1], "ts": ["2025-01-01"], "v": [BIG]}), to=PushMode.ONLINE_AND_OFFLINE)
        first = store.get_online_features("s", [{"id": 1}]).request_id
        bulk = store.get_online(pd.DataFrame({"id": [2]}), "s", at="2025-02-01").request_id
        assert store.verify("s", served=True)
        store.push("t", pd.DataFrame({"id": [1], "ts": ["2025-01-02"], "v": [777]}), to=PushMode.ONLINE)
        assert store.get_online_features("s", [{"id": 1}], request_id="mine").request_id == "mine"
        # Closing ends the child process, which must flush the last row.
        store.close()

        logged = store.served("s")
        assert logged.to_arrow().select(["request_id", "v"]).to_pydict() == {
            "request_id": [bulk, first, "mine"],
            "v": [None, BIG, 777],
        }
        assert len(store.served("s", from_="2025-01-01", to="2025-03-01")) == 1
        with pytest.raises(InputError, match="logged rows have no X"):
            logged.to_matrix()
        report = store.verify("s", served=True, request_id="mine")
        assert not report
        assert report.to_df().to_dict("records") == [
            {"name": "v", "rows": 1, "different": 1, "share": 1, "only online": 1}
        ]
