"""Fitting, matrices and scoring."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.sparse import csr_matrix
from sklearn.linear_model import LogisticRegression
from support import utc

from hindcast import HindcastWarning, InputError

SPLIT = "time:2025-03-01"
AT = "2025-03-15T09:00:00Z"


@pytest.fixture(scope="module")
def fitted(shop):
    labels = pd.read_csv(shop.repo_path / "data/labels.csv", parse_dates=["event_timestamp"])
    return shop.fit("churn_model", entity_df=labels.set_axis(range(100, 124)).iloc[::-1], split=SPLIT)


def test_the_parts_keep_their_rows_and_the_matrix_matches_numpy(fitted, labels):
    train = fitted.train.to_df()
    given = labels.set_axis(range(100, 124)).iloc[::-1]
    pd.testing.assert_frame_equal(train[labels.columns], given[given["event_timestamp"] < utc("2025-03-01")])
    assert (len(fitted.test), fitted.validation) == (12, None)
    assert fitted.train.y.tolist() == train["churned"].tolist()
    assert fitted.feature_names[:3] == ["sessions_7d", "orders_30d", "avg_amount_30d"]
    tiers = [(train["tier"] == name.removeprefix("tier=")).astype(float) for name in fitted.feature_names[3:]]
    raw = np.column_stack([train[fitted.feature_names[:3]].to_numpy(float), *tiers])
    np.testing.assert_array_equal(fitted.train.to_matrix("assembled"), raw)
    np.testing.assert_allclose(fitted.train.X, raw / raw.std(axis=0, ddof=1), rtol=1e-12)


def test_a_version_names_itself_and_serves_the_same_vectors(shop, fitted, tmp_path):
    assert str(fitted) == fitted.version == f"churn_model@{fitted.number}"
    users = fitted.test.to_df()[["user_id"]]
    online = shop.get_online_features(fitted, users, at=AT)
    assert online.feature_names == fitted.feature_names
    fresh = fitted.test.to_df()["tier"].notna().to_numpy()
    np.testing.assert_array_equal(online.X[fresh], fitted.test.X[fresh])
    fitted.save(tmp_path)
    assert (tmp_path / "fitted.json").read_text() == shop.export_version(fitted.version)
    assert json.loads(fitted.fitted_json)["service"] == "churn_model"
    assert pd.read_parquet(tmp_path / "test.parquet")["user_id"].tolist() == users["user_id"].tolist()


def test_score_runs_any_model(shop, fitted):
    model = LogisticRegression().fit(fitted.train.X, fitted.train.y)
    rows = fitted.test.to_df()[["user_id", "event_timestamp"]]
    scored = shop.score(fitted.version, entity_df=rows, model=model).to_df()
    assert scored.index.equals(rows.index)
    np.testing.assert_array_equal(scored["prediction"], model.predict(fitted.test.X))
    shares = shop.score(fitted, rows, model.predict_proba).to_matrix("prediction")
    np.testing.assert_array_equal(shares, model.predict_proba(fitted.test.X))
    with pytest.raises(InputError, match="one prediction for each row"):
        shop.score(fitted, rows, lambda matrix: [1]).to_df()
    assert shop.score(fitted, rows.head(0), model).to_df().shape[0] == 0


def test_a_model_that_was_fitted_on_a_frame_gets_one(shop, fitted):
    rows = fitted.test.to_df()[["user_id", "event_timestamp"]]

    def named(part):
        return pd.DataFrame(part.X, columns=fitted.feature_names).iloc[:, ::-1]

    def raw(part):
        return part.to_df()[["avg_amount_30d", "orders_30d"]]

    for frame_of in (named, raw):
        model = LogisticRegression().fit(frame_of(fitted.train), fitted.train.y)
        scores = shop.score(fitted, rows, model.predict_proba).to_matrix("prediction")
        np.testing.assert_allclose(scores, model.predict_proba(frame_of(fitted.test)), rtol=1e-12)


def test_a_model_with_a_column_that_the_version_lacks_is_refused(shop, fitted):
    names = [*fitted.feature_names[:0:-1], "age"]
    model = LogisticRegression().fit(pd.DataFrame(fitted.train.X, columns=names), fitted.train.y)
    with pytest.raises(InputError, match=r"does not give: age\."):
        shop.score(fitted, at=AT, model=model).to_df()


def test_a_model_whose_columns_are_both_features_and_scaled_slots_is_warned_of(shop, labels):
    fitted = shop.fit("scaled_model", labels)
    slots = pd.DataFrame(fitted.train.X, columns=fitted.feature_names)
    model = LogisticRegression().fit(slots, fitted.train.y)
    with pytest.warns(HindcastWarning, match="It gets the slots"):
        scores = shop.score(fitted, labels, model.predict_proba).to_matrix("prediction")
    np.testing.assert_allclose(scores, model.predict_proba(slots), rtol=1e-12)


def test_a_split_in_three_keeps_a_gap_and_saves_its_validation_part(shop, tmp_path):
    times = pd.date_range("2025-02-01", periods=10, tz="UTC")
    rows = pd.DataFrame({"user_id": range(1, 11), "event_timestamp": times, "churned": 0})
    split = "time:2025-02-06,2025-02-09"
    fitted = shop.fit("churn_features", rows, split, gap=pd.Timedelta(days=2), output_dir=tmp_path)
    parts = [fitted.train, fitted.validation, fitted.test]
    assert [part.to_df()["user_id"].tolist() for part in parts] == [[1, 2, 3, 4], [6, 7], [9, 10]]
    assert pd.read_parquet(tmp_path / "validation.parquet")["user_id"].tolist() == [6, 7]


def test_a_split_keeps_the_string_views_of_an_arrow_table(shop, labels):
    names = [str(row) for row in labels.index]
    given = pa.Table.from_pandas(labels).append_column("row", pa.array(names, pa.string_view()))
    given = given.append_column("rows", pa.array([[name] for name in names], pa.large_list(pa.string_view())))
    late = labels.index[labels["event_timestamp"] >= utc("2025-03-01")]
    test = shop.fit("scaled_model", given, SPLIT).test.to_arrow().select(given.column_names)
    assert test.schema == given.schema
    assert test.to_pylist() == [given.to_pylist()[row] for row in late]


def test_score_reads_a_given_feature_and_computes_stages_again(shop, fitted):
    given = fitted.test.to_df().assign(orders_30d=np.int8(100))
    job = shop.score(fitted, given)
    assert job.to_df()["orders_30d"].dtype == "int8"
    assert sorted(job.to_df().columns) == sorted(given.columns)
    assert set(job.to_matrix("assembled")[:, 1]) == {100}


def test_a_sparse_vector_is_a_csr_matrix_and_an_excluded_label_is_still_y(shop, labels, tmp_path):
    labels["team"] = labels["user_id"] % 4
    fitted = shop.fit("sparse_model", labels, "group:team:0.5", output_dir=tmp_path, format="arrow")
    train = fitted.train.to_df()
    assert list(train.columns) == ["event_timestamp", "team", "sessions_7d", "tier", "tier_index", "tier_vector"]
    assert set(train["team"]).isdisjoint(fitted.test.to_df()["team"])
    assert fitted.train.y.tolist() == labels["churned"][train.index].tolist()
    assert isinstance(fitted.train.X, csr_matrix)
    expected = np.column_stack([train["tier"] == name.removeprefix("tier=") for name in fitted.feature_names])
    np.testing.assert_array_equal(fitted.train.X.toarray(), expected)
    assert shop.get_online_features(fitted, [{"user_id": 3}], at=AT).X.shape == (1, len(fitted.feature_names))
    assert len(pd.read_feather(tmp_path / "train.arrow")) == len(train)


def test_skipped_rows_leave_the_others_beside_their_own_features(shop, labels):
    labels.index = labels.index * 10
    whole = shop.get_historical_features(labels, ["user_stats:sessions_7d"]).to_df().dropna()
    with pytest.warns(HindcastWarning, match="skip"):
        parts = [shop.fit("skipping_model", labels).train, shop.score("skipping_model", labels)]
        frames = [part.to_df() for part in parts]
    for part, frame in zip(parts, frames, strict=True):
        pd.testing.assert_frame_equal(frame[labels.columns], whole[labels.columns])
        assert part.X.ravel().tolist() == whole["sessions_7d"].tolist()
    assert len(whole) == 22


def test_with_no_pipeline_the_matrix_holds_the_features(shop):
    path = shop.repo_path / "data/labels.csv"
    fitted = shop.fit("plain_model", path)
    assert fitted.feature_names == ["orders_30d", "avg_amount_30d"]
    np.testing.assert_array_equal(fitted.train.X, fitted.train.to_df()[fitted.feature_names])
    assert (fitted.test.X.shape, len(fitted.train.y)) == ((0, 2), 24)
    scored = shop.score(fitted, path, lambda matrix: matrix.sum(axis=1)).to_df()
    np.testing.assert_array_equal(scored["prediction"], scored["orders_30d"] + scored["avg_amount_30d"])
    with pytest.raises(InputError, match='"tier" is string'):
        shop.get_historical_features(path, ["user_stats:*"]).to_matrix()
    shop.retire(fitted)
    assert [version["status"] for version in shop.versions("plain_model")] == ["retired"]
