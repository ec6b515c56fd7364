"""The caller's columns come back as they were, and features come exact."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import command, utc

from hindcast import HindcastWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.* finer than a microsecond")

KEY = 2**62 + 1
FEATURES = ["big", "small", "ratio", "amount", "name", "flag", "day", "seen", "ids"]


def test_features_equal_a_brute_force_search(shop):
    random = np.random.default_rng(7)
    seconds = random.integers(0, 100 * 86_400, 300)
    times = utc("2025-01-01") + pd.to_timedelta(seconds, unit="s")
    rows = pd.DataFrame({"user_id": random.integers(0, 15, 300), "event_timestamp": times})
    stats = pd.read_csv(shop.repo_path / "data/user_stats.csv")
    history = list(zip(stats["user_id"], pd.to_datetime(stats["ts"], utc=True), stats["sessions_7d"], strict=True))

    def newest(user, time):
        seen = [(at, value) for key, at, value in history if key == user and time - pd.Timedelta(days=14) <= at <= time]
        return max(seen)[1] if seen else None

    expected = [newest(user, time) for user, time in zip(rows["user_id"], times, strict=True)]
    assert 0 < expected.count(None) < 300
    assert shop.get_historical_features(rows, ["user_stats:sessions_7d"]).to_arrow()[2].to_pylist() == expected


def test_a_pandas_frame_keeps_its_types_zones_categories_and_index(owned):
    given = pd.DataFrame(
        {
            "note": [{"any": object()}, {1, 2}, None],
            "user_id": pd.array([KEY, 2, None], "Int64"),
            "event_timestamp": pd.to_datetime(["2025-02-01 00:00:00.123456789"] * 3).tz_localize("Asia/Kolkata"),
            "grade": pd.Categorical(["b", "a", None], categories=["c", "b", "a"], ordered=True),
            "naive": pd.to_datetime(["2025-02-01"] * 3).as_unit("s"),
            "price": [Decimal("0.10"), Decimal("1e-30"), None],
            "tiny": np.array([1, 2, 255], "uint8"),
            "span": pd.to_timedelta([1, 2, None], unit="ns"),
            "month": pd.period_range("2025-01", periods=3, freq="M"),
            7: [np.nan, -0.0, np.inf],
        }
    ).set_axis(pd.MultiIndex.from_tuples([("z", 1), ("z", 1), ("a", 0)], names=["left", None]))
    with pytest.warns(HindcastWarning, match="1 entity row with an empty key"):
        result = owned.get_historical_features(given, ["facts:big"]).to_df()
    pd.testing.assert_frame_equal(result.drop(columns="big"), given, check_exact=True)
    assert list(result.columns) == [*given.columns, "big"]
    assert result["big"].dtype == "Int64"
    assert result["big"].tolist() == [2**63 - 1, pd.NA, pd.NA]


def test_every_type_of_feature_is_exact_in_every_form(owned, facts, tmp_path):
    job = owned.get_historical_features({"user_id": [KEY, 2], "event_timestamp": [utc("2025-02-01")] * 2}, ["facts:*"])
    expected = facts.select(FEATURES)
    job.to_parquet(tmp_path / "out.parquet")
    for table in (job.to_arrow(), pq.read_table(tmp_path / "out.parquet")):
        assert table.select(FEATURES).equals(expected)
    polars.testing.assert_frame_equal(job.to_polars()[FEATURES], pl.from_arrow(expected), check_exact=True)
    frame = job.to_df()
    assert frame[FEATURES].iloc[1].isna().all()
    assert frame[["big", "small", "ratio", "flag"]].dtypes.tolist() == ["Int64", "Int32", "float32", "boolean"]
    assert [frame[name][0] for name in FEATURES[:-1]] == list(expected.to_pylist()[0].values())[:-1]
    assert list(frame["ids"][0]) == [2**53 + 1, None]


def test_a_polars_frame_keeps_its_types(owned):
    given = pl.DataFrame(
        {
            "grade": pl.Series(["b", "a"], dtype=pl.Enum(["c", "b", "a"])),
            "user_id": pl.Series([str(KEY), "2"], dtype=pl.Categorical),
            "event_timestamp": pl.Series([1_740_000_000_123_456_789] * 2).cast(pl.Datetime("ns", "America/Lima")),
            "count": [2**53 + 1, None],
        }
    )
    job = owned.get_historical_features(given.lazy(), ["facts:big"])
    polars.testing.assert_frame_equal(job.to_polars(), given.with_columns(big=pl.Series([2**63 - 1, None])))
    assert job.to_df()["count"].tolist() == [2**53 + 1, pd.NA]


def test_an_arrow_stream_keeps_its_schema(owned):
    given = pa.table(
        {
            "user_id": pa.array([KEY, 2]).dictionary_encode(),
            "event_timestamp": pa.array([1_740_000_000] * 2, pa.timestamp("s", "+05:45")),
            "pairs": pa.array([[("a", 1)], None], pa.map_(pa.string(), pa.int8())),
        },
        metadata={"made": "here"},
    )
    result = owned.get_historical_features(given.to_reader(), ["facts:big"]).to_arrow()
    assert result.drop_columns("big").equals(given, check_metadata=True)
    assert result["big"].to_pylist() == [2**63 - 1, None]


def test_a_nanosecond_before_a_row_does_not_see_it_and_zones_count(owned):
    times = pd.to_datetime(["2024-12-31 18:59:59.999999999", "2024-12-31 19:00:00.000000000"])
    naive = pd.DataFrame({"user_id": KEY, "event_timestamp": times})
    zoned = naive.assign(event_timestamp=times.tz_localize("America/New_York"))
    for job in (
        owned.get_historical_features(zoned, ["facts:small"]),
        owned.get_historical_features(naive, ["facts:small"], timezone="America/New_York"),
    ):
        assert job.to_arrow()["small"].to_pylist() == [None, -(2**31)]


def test_a_path_and_a_query_give_what_the_command_gives(shop, labels, monkeypatch):
    path = shop.repo_path / "data/labels.csv"
    printed = command(shop.repo_path, "get-historical", "--service", "churn_features", "--entities", path).stdout
    expected = pd.read_json(io.StringIO(printed), lines=True, precise_float=True)["avg_amount_30d"].tolist()
    monkeypatch.chdir(path.parent)
    for source in (path, "labels.csv", labels, f"SELECT * FROM file('{path}')"):
        assert shop.get_historical_features(source, "churn_features").to_df()["avg_amount_30d"].tolist() == expected
    assert len(shop.get_historical_features(features=["user_stats:tier"], at=dt.date(2025, 3, 1))) == 12


def test_keys_may_be_in_the_index_and_loosely_spelled(shop, labels):
    expected = shop.get_historical_features(labels, ["user_stats:tier"]).to_df()["tier"].tolist()
    given = labels.rename(columns={"user_id": "User_ID"}).set_index(["User_ID", "event_timestamp"])
    job = shop.get_historical_features(given, ["user_stats:tier"])
    assert list(job.to_df().columns) == ["churned", "tier"]
    assert job.to_df()["tier"].tolist() == expected
    assert job.to_arrow().column_names == ["churned", "User_ID", "event_timestamp", "tier"]


def test_the_only_time_column_is_inferred_and_one_of_two_is_not(shop, labels):
    renamed = labels.rename(columns={"event_timestamp": "asked"})
    with pytest.warns(HindcastWarning, match='"asked" is used as the time'):
        result = shop.get_historical_features(renamed, "churn_features").to_df()
    expected = shop.get_historical_features(labels, "churn_features").to_df()
    pd.testing.assert_frame_equal(result, expected.rename(columns={"event_timestamp": "asked"}))
    two = renamed.assign(born=utc("2000-01-01"))
    with pytest.raises(InputError, match='entity_df has no column "event_timestamp"'):
        shop.get_historical_features(two, ["user_stats:tier"])
    named = shop.get_historical_features(two, ["user_stats:tier"], timestamp_column="asked").to_df()
    assert named["tier"].equals(expected["tier"])


def test_batches_add_up_to_the_whole_with_the_same_types(shop, labels):
    given = pd.concat([labels] * 3000)
    job = shop.get_historical_features(given, ["user_stats:*"])
    whole = job.to_df()
    pd.testing.assert_frame_equal(pd.concat(batch.to_df() for batch in job.batches(50_000)), whole)
    assert next(job.batches(1)).to_df().dtypes.equals(whole.dtypes)
    batches = list(job.to_batches(10_000))
    assert max(len(batch) for batch in batches) == 10_000
    assert pa.Table.from_batches(batches).equals(job.to_arrow())
    pd.testing.assert_frame_equal(whole.tail(24), whole.head(24))


def test_an_empty_frame_gives_typed_columns(shop, labels):
    result = shop.get_historical_features(labels.head(0), ["orders:*"]).to_df()
    assert result.shape == (0, 5)
    assert result["orders_30d"].dtype == "int64"


def test_a_result_shares_nothing_that_can_be_changed(shop, labels):
    job = shop.get_historical_features(labels, ["orders:*"])
    labels.loc[0, "user_id"] = 99
    result = job.to_df()
    expected = result.copy()
    result.loc[1, ["user_id", "orders_30d"]] = -1
    assert (expected["user_id"][0], labels["user_id"][1]) == (1, 2)
    pd.testing.assert_frame_equal(job.to_df(), expected)


def test_as_known_hides_what_was_created_later(owned):
    rows = {"user_id": [KEY] * 2, "event_timestamp": [utc("2025-01-02"), utc("2025-01-06")]}
    job = owned.get_historical_features(rows, ["facts:flag"], filter_by_created_timestamp=True)
    assert job.to_arrow()["flag"].to_pylist() == [None, True]
    assert "SELECT" in job.explain()
    with pytest.warns(HindcastWarning, match="matched nothing"):
        before = owned.get_historical_features(rows, ["facts:flag"], known_at=utc("2025-01-04")).to_arrow()
    assert before["flag"].to_pylist() == [None, None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.rename(columns={"user_id": "userid"}), 'no column "user_id".*"userid"'),
        (lambda rows: rows.assign(tier=1), 'two outputs are named "tier": a column of entity_df'),
        (lambda rows: rows.assign(user_id=[1, 2.5] * 12), r'entity_df.*2.*"2\.5"'),
        (lambda rows: rows.assign(user_id=[1, "a"] * 12), '"user_id" of entity_df cannot be converted'),
        (lambda rows: pd.concat([rows, rows["user_id"]], axis=1), 'entity_df.*"user_id"'),
        (lambda rows: rows.to_numpy(), "entity_df is a ndarray"),
    ],
)
def test_a_bad_frame_is_refused_by_name(shop, labels, change, message):
    with pytest.raises(InputError, match=message):
        shop.get_historical_features(change(labels), ["user_stats:tier"]).to_df()


def test_an_s3_url_is_never_taken_for_a_local_path(shop, labels, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r'"s3:///rows\.csv" names no bucket'):
        shop.get_historical_features("s3:///rows.csv", ["user_stats:sessions_7d"]).to_arrow()
    with pytest.raises(InputError, match="does not write to S3"):
        shop.get_historical_features(labels, ["user_stats:sessions_7d"]).to_parquet("s3://bucket/rows.parquet")
    assert list(tmp_path.iterdir()) == []
