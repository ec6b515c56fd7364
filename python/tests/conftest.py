import datetime as dt

import pandas as pd
import pyarrow as pa
import pytest
from support import copy_example, make_repo, utc

from hindcast import FeatureStore


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    """The example repo, with a sparse pipeline, a scaler and one that skips rows beside its own."""
    repo = copy_example(tmp_path_factory.mktemp("example"))
    (repo / "more.yaml").write_text("""
feature_services:
  sparse_model: { lookups: [{ from: user_stats }], label: churned, pipeline: sparse, exclude: [user_id, churned] }
  skipping_model: { lookups: [{ from: user_stats }], label: churned, pipeline: skipping }
  plain_model: { lookups: [{ from: orders, defaults: { avg_amount_30d: 0 } }], label: churned }
  scaled_model: { lookups: [{ from: orders }], label: churned, pipeline: scaled }
pipelines:
  scaled:
    stages:
      - vector_assembler: { inputs: [orders_30d], output: counts }
      - standard_scaler: { input: counts, output: scaled }
  sparse:
    stages:
      - string_indexer: { input: tier, output: tier_index }
      - one_hot_encoder: { input: tier_index, output: tier_vector, sparse: true }
  skipping:
    stages:
      - vector_assembler: { inputs: [sessions_7d], output: vector, handle_invalid: skip }
""")
    with FeatureStore(repo) as store:
        store.apply()
        store.materialize(end_date="2025-03-15T09:00:00Z")
        yield store


@pytest.fixture
def labels(shop):
    return pd.read_csv(shop.repo_path / "data/labels.csv", parse_dates=["event_timestamp"])


@pytest.fixture(scope="session")
def facts():
    """One row of extreme values, and one of nulls."""
    return pa.table(
        {
            "user_id": [2**62 + 1, 2],
            "ts": [utc("2025-01-01")] * 2,
            "created": [utc("2025-01-05")] * 2,
            "big": [2**63 - 1, None],
            "small": pa.array([-(2**31), None], pa.int32()),
            "ratio": pa.array([0.1, None], pa.float32()),
            "amount": [3.0, None],
            "name": ["<b>Zoë\n\0", None],
            "flag": [True, None],
            "day": [dt.date(1901, 2, 3), None],
            "seen": pa.array([utc("1969-12-31 23:59:59.999999"), None], pa.timestamp("us", "UTC")),
            "ids": [[2**53 + 1, None], None],
        }
    )


@pytest.fixture(scope="session")
def owned(tmp_path_factory, facts):
    """A repo whose tables have no source, with `facts` written."""
    with FeatureStore(make_repo(tmp_path_factory.mktemp("owned"))) as store:
        store.apply()
        store.write("facts", facts, online=True)
        yield store
