"""Checks and drift."""

import json

import pandas as pd
from support import command

from hindcast import FeatureStore

DEFINITIONS = """
entities: { user: { keys: { id: int64 } } }
tables:
  people: { entities: [user], timestamp: ts, freshness: 1d, features: { age: { type: int64, checks: { max: 120 } } } }
feature_services:
  quote: { inputs: { price: float64, channel: string }, log: { sample: 1 } }
"""


def test_checks_and_drift_are_reports_with_the_commands_figures(tmp_path):
    (tmp_path / "feature_store.yaml").write_text("project: watched\n")
    (tmp_path / "d.yaml").write_text(DEFINITIONS)
    with FeatureStore(tmp_path) as store:
        store.apply()
        store.write("people", pd.DataFrame({"id": [1, 2], "ts": ["2025-03-01", "2025-03-02"], "age": [30, 2**62 + 1]}))
        assert store.check("people", at="2025-03-01")
        failed = store.check(at="2025-03-02")
        assert not failed
        assert failed.to_df()["ok"].tolist() == [True, False]
        assert f"age={2**62 + 1}" in failed._repr_html_()

        train = pd.DataFrame({"price": range(100), "channel": "web"})
        fitted = store.fit("quote", entity_df=train)
        assert store.drift(fitted.version, train)
        moved = store.drift("quote@1", train.assign(channel="app"))
        assert moved.to_df()["verdict"].tolist() == ["stable", "drifted"]
        assert "Unseen categories" in moved._repr_html_()
        assert store.drift("quote", "SELECT 1 AS price, 'web' AS channel").rows == 1
        assert store.drift("quote@1", served=True, from_="2025-03-01").rows == 0
    printed = command(tmp_path, "check", "--at", "2025-03-02", "--json")
    assert printed.returncode == 2
    assert json.loads(printed.stdout) == failed.to_dict()
