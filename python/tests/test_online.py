"""Writes, pushes, materialization and online reads."""

import asyncio
import datetime as dt
import json
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import utc

from hindcast import FeatureStore, HindcastWarning, InputError, PushMode

KEY = 2**62 + 1


def scores(store, *users):
    return store.get_online_features(["scores:score"], {"user_id": users}).to_dict()["score"]


def test_online_values_are_exact_and_typed(owned, facts):
    response = owned.get_online_features(["facts:*"], [{"user_id": KEY}, {"user_id": np.int64(2)}])
    expected = facts.drop_columns(["ts", "created"])
    assert repr(response.to_dict()["amount"]) == "[3.0, None]"
    assert response.to_dict() == expected.to_pydict()
    assert response.to_arrow().equals(expected)
    assert response.statuses()["big"] == ["PRESENT", "NULL_VALUE"]
    assert response.to_dict(include_event_timestamps=True)["big__ts"] == [1_735_689_600] * 2
    rows = pd.DataFrame({"user_id": [KEY, 2], "event_timestamp": utc("2025-02-01")})
    historical = owned.get_historical_features(rows, ["facts:*"]).to_df()
    pd.testing.assert_frame_equal(response.to_df(), historical.drop(columns="event_timestamp"))
    pd.testing.assert_frame_equal(owned.get_online(rows, ["facts:*"]).to_df(), historical)


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_entity_rows_may_be_columns(owned, form):
    response = owned.get_online_features(["facts:small"], form({"user_id": np.array([KEY, 404])}), True)
    assert response.to_dict() == {"user_id": [KEY, 404], "facts__small": [-(2**31), None]}
    assert response.statuses()["facts__small"] == ["PRESENT", "NOT_FOUND"]


@pytest.mark.parametrize(
    ("first", "form"),
    [(10, lambda table: table), (20, pl.from_arrow), (30, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype))],
)
@pytest.mark.parametrize("how", ["push", "write"])
def test_pushed_and_written_rows_are_exact(owned, facts, first, form, how):
    users = [first + 100 * (how == "push"), first + 100 * (how == "push") + 1]
    rows = facts.set_column(0, "user_id", pa.array(users))
    if how == "push":
        owned.push("facts", form(rows), to=PushMode.ONLINE_AND_OFFLINE)
    else:
        assert owned.write("facts", form(rows), online=True).rows == 2
    expected = rows.drop_columns(["ts", "created"])
    assert owned.get_online_features(["facts:*"], {"user_id": users}).to_arrow().equals(expected)
    job = owned.get_historical_features({"user_id": users, "event_timestamp": [utc("2025-02-01")] * 2}, ["facts:*"])
    assert job.to_arrow().drop_columns("event_timestamp").equals(expected)


@pytest.mark.parametrize("how", ["push", "write"])
def test_bytes_and_json_are_exact(owned, how):
    docs = [{"a": 2**70, "b": [1, "é", None]}, {"c": {"d": 0.1}}, ["x", 1], "text", 7, None]
    keys = [how.encode() + bytes([255, place]) for place in range(len(docs))]
    blobs = [b"\xff\x00", b"", b"00ff", None, b"a", b"b"]
    rows = pd.DataFrame({"device_id": keys, "blob": blobs, "doc": docs})
    owned.push("blobs", rows, to="online_and_offline") if how == "push" else owned.write("blobs", rows, online=True)
    online = owned.get_online_features(["blobs:*"], {"device_id": keys})
    assert online.to_dict() == {"device_id": keys, "blob": blobs, "doc": docs}
    historical = owned.get_historical_features(rows[["device_id"]], ["blobs:*"]).to_arrow()
    assert historical.equals(online.to_arrow())
    assert historical["blob"].to_pylist() == blobs
    assert [text and json.loads(text) for text in historical["doc"].to_pylist()] == docs


def test_a_pushed_nanosecond_is_not_seen_early(owned):
    time = utc("2025-01-01 00:00:00.000000001").tz_convert("Europe/Paris")
    owned.push("scores", pd.DataFrame({"user_id": [1], "ts": [time], "score": [Decimal("0.5")]}), to="offline")
    rows = {"user_id": [1, 1], "event_timestamp": [utc("2025-01-01"), utc("2025-01-01 00:00:00.000001")]}
    assert owned.get_historical_features(rows, ["scores:score"]).to_arrow()["score"].to_pylist() == [None, 0.5]


def test_floats_that_json_lacks_survive(owned):
    values = [math.inf, -math.inf, math.nan, -0.0, 5e-324, 1e300]
    users = list(range(200, 206))
    owned.write_to_online_store(
        "scores", inputs={"user_id": users, "ts": [dt.datetime(2025, 1, 1)] * 6, "score": values}
    )
    assert repr(scores(owned, *users)) == repr(values)


def test_materialize_takes_feasts_dates_or_none(owned):
    days = [utc("2025-03-01"), utc("2025-03-02"), utc("2025-03-03")]
    owned.write_to_offline_store("scores", pd.DataFrame({"user_id": [301, 302, 303], "ts": days, "score": 1.0}))
    owned.materialize(dt.datetime(2025, 3, 2), days[1], ["scores"])
    assert scores(owned, 301, 302, 303) == [None, 1.0, None]
    with pytest.warns(HindcastWarning, match="in the future"):
        owned.materialize_incremental(dt.datetime.now(dt.timezone.utc) + dt.timedelta(hours=9), ["scores"])
    assert scores(owned, 303) == [1.0]
    owned.materialize_incremental(dt.datetime.now(dt.timezone.utc), ["scores"])
    assert [done["table"] for done in owned.materialize()] == ["blobs", "clicks", "facts", "scores"]
    assert scores(owned, 301) == [1.0]


def test_the_asynchronous_calls_work(owned):
    async def push_and_read():
        await owned.push_async("scores", [{"user_id": 400, "ts": "2025-01-01", "score": 4}])
        return await owned.get_online_features_async(["scores:score"], [{"user_id": 400}])

    assert asyncio.run(push_and_read()).to_dict()["score"] == [4.0]


def test_a_bad_row_stores_nothing(owned):
    rows = pd.DataFrame({"user_id": [500, None], "ts": utc("2025-01-01"), "score": 1.0})
    with pytest.raises(InputError, match=r"df.* 2.*is empty"):
        owned.push("scores", rows)
    with pytest.raises(InputError, match=r"df.*2.*is empty"):
        owned.write("scores", rows, online=True)
    assert scores(owned, 500) == [None]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("config", lambda store: FeatureStore(store.repo_path, config=object())),
        ("fs_yaml_file", lambda store: FeatureStore(store.repo_path, fs_yaml_file="other.yaml")),
        ("start_date", lambda store: store.get_historical_features(features=["facts:*"], start_date=utc("2025"))),
        (
            "validation_reference",
            lambda store: store.get_historical_features(None, "facts:*", at="2025-01-01").to_df(1),
        ),
        (
            "include_feature_view_version_metadata",
            lambda store: store.get_online_features(["facts:*"], [], False, True),
        ),
        ("version", lambda store: store.materialize(version="v2")),
        ("run_async", lambda store: store.materialize_incremental(run_async=True)),
    ],
)
def test_an_argument_of_feasts_that_cannot_be_honoured_is_refused_by_name(owned, name, call):
    with pytest.raises(InputError, match=f"does not take the argument {name}:"):
        call(owned)


def test_a_misspelled_argument_is_not_ignored(owned):
    with pytest.raises(TypeError, match="as_know"):
        owned.get_historical_features("labels.csv", ["facts:*"], as_know=True)
    with pytest.raises(InputError, match=r"PushMode\.ONLINE"):
        owned.push("scores", [], to="both")
