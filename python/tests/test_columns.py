"""Columns of loose Python values reach the store unchanged, or are refused."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import make_repo, utc

from hindcast import FeatureStore, InputError

FEATURES = {
    "whole": "int64",
    "real": "float64",
    "text": "string",
    "flag": "bool",
    "day": "date",
    "seen": "timestamp",
    "blob": "bytes",
    "doc": "json",
    "ids": "array<int64>",
}
NOON = dt.datetime(2025, 1, 1, 12)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    features = ", ".join(f"{name}: {kind}" for name, kind in FEATURES.items())
    definitions = f"""
entities:
  item: {{ keys: {{ item: string }} }}
tables:
  items: {{ entities: [item], timestamp: ts, features: {{ {features} }} }}
"""
    with FeatureStore(make_repo(tmp_path_factory.mktemp("columns"), definitions)) as opened:
        opened.apply()
        yield opened


@pytest.mark.filterwarnings("ignore:.* holds durations")
@pytest.mark.parametrize("method", ["write", "push"])
@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("whole", [None, None], [None, None]),
        ("whole", [2**62 + 1, pd.NA], [2**62 + 1, None]),
        ("whole", pd.to_timedelta([2, None], unit="s").as_unit("ms"), [2 * 10**9, None]),
        ("whole", [Decimal("5.00"), None], [5, None]),
        ("real", np.array([0.1, 2], "float32"), [float(np.float32(0.1)), 2]),
        ("text", [dt.time(1, 2, 3), None], ["01:02:03.000000", None]),
        ("text", pd.PeriodIndex(["2025-02", None], freq="M"), ["2025-02", None]),
        ("seen", [pd.NaT, NOON], [None, utc(NOON)]),
        ("doc", [{"at": np.datetime64(NOON, "ns")}, None], [{"at": "2025-01-01T12:00:00"}, None]),
        (
            "doc",
            pa.array([None, [("at", utc(NOON))]], pa.map_(pa.string(), pa.timestamp("us", "UTC"))),
            [None, {"at": "2025-01-01T12:00:00.000000Z"}],
        ),
        ("ids", [[], None], [[], None]),
        ("ids", pa.array([[Decimal(7)], []]), [[7], []]),
    ],
)
def test_write_and_push_store_the_same_values_beside_columns_of_none(store, request, method, name, values, expected):
    keys = [f"{request.node.name} {row}" for row in range(2)]
    rows = {"item": keys, "ts": [NOON] * 2, **{feature: [None] * 2 for feature in FEATURES}, name: values}
    if method == "write":
        store.write("items", rows, online=True)
    else:
        store.push("items", rows)
    assert store.get_online_features([f"items:{name}"], {"item": keys}).to_dict()[name] == expected


def test_a_feather_file_may_have_columns_of_none_and_of_empty_lists(store, tmp_path):
    rows = {"item": ["a", "b"], "ts": NOON, **dict.fromkeys(FEATURES), "real": [0.5, 2], "ids": [[], None]}
    pd.DataFrame(rows).to_feather(tmp_path / "rows.arrow")
    store.write("items", tmp_path / "rows.arrow", online=True)
    stored = store.get_online_features(["items:*"], {"item": ["a", "b"]}).to_dict()
    assert stored == {
        "item": ["a", "b"],
        **{name: [None] * 2 for name in FEATURES},
        "real": [0.5, 2],
        "ids": [[], None],
    }


def test_a_report_keeps_a_large_integer_beside_a_null(store):
    store.write("items", [{"item": "large", "ts": NOON, **dict.fromkeys(FEATURES), "whole": 2**62 + 1}])
    report = store.explain(["items:whole", "items:real"], {"item": "large"}, NOON)
    assert report.to_df()["value"].tolist() == [2**62 + 1, None]


def test_a_series_is_not_a_table(store):
    with pytest.raises(InputError, match="entity_df is a Series"):
        store.get_historical_features(pd.Series([1]), ["items:real"])


def test_a_frame_with_no_rows_and_no_types_gives_typed_features(store):
    result = store.get_historical_features(pd.DataFrame(columns=["item", "event_timestamp"]), ["items:real"]).to_df()
    assert (result.shape, result["real"].dtype) == ((0, 3), "float64")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([NOON.date(), NOON], "mixes dates and times with no zone"),
        ([NOON, utc(NOON)], "mixes times with a zone and times with no zone"),
        ([NOON, 1_735_732_800], "mixes numbers and times"),
        ([[NOON.date()], [NOON]], "mixes dates and times"),
    ],
)
def test_mixed_kinds_of_time_are_refused(store, times, message):
    for column in (times, pd.Series(times, dtype=object)):
        with pytest.raises(InputError, match=f'"ts" of df .*{message}'):
            store.write("items", {"item": ["a", "b"], "ts": column})


@pytest.mark.parametrize("keys", ["ab", {0: "a", 1: "b"}, {"a", "b"}, 7])
def test_a_column_that_is_not_a_list_is_refused(store, keys):
    with pytest.raises(InputError, match='"item" of entity_df is a'):
        store.get_historical_features({"item": keys, "event_timestamp": [NOON] * 2}, ["items:real"])
    with pytest.raises(InputError, match='"item" of entity_rows is a'):
        store.get_online_features(["items:real"], {"item": keys})


def test_a_later_change_to_an_array_does_not_reach_the_result(shop):
    users = np.array([3])
    job = shop.get_historical_features({"user_id": users, "event_timestamp": [utc("2025-02-15 09:00")]}, "user_stats:*")
    users[0] = 12
    assert job.to_df()[["user_id", "sessions_7d"]].to_numpy().tolist() == [[3, 11]]
