"""Entity rows without a frame, chains of lookups, and the time as an input."""

import datetime as dt

import pandas as pd
import pytest
from support import make_repo, utc

from hindcast import FeatureStore, InputError

DEFINITIONS = """
entities: { user: { keys: { id: int64 } }, land: { keys: { code: string } } }
tables:
  users: { entities: [user], timestamp: ts, features: { country: string } }
  lands: { entities: [land], features: { vat: int64 } }
feature_services:
  s:
    lookups: [{ from: users }, { from: lands, lookup_key: country }]
    inputs: { event_timestamp: timestamp }
    derived: { month: { type: int32, sql: toMonth(event_timestamp) } }
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with FeatureStore(make_repo(tmp_path_factory.mktemp("chain"), DEFINITIONS)) as store:
        store.apply()
        users = {"id": [1, 2], "ts": [utc("2025-01-10"), utc("2025-02-10")], "country": ["NO", "PE"]}
        store.write("users", pd.DataFrame(users), online=True)
        store.write("lands", pd.DataFrame({"code": ["NO", "PE"], "vat": [25, 18]}), online=True)
        yield store


def cells(rows):
    return rows.to_df()[["month", "id", "vat"]].to_numpy().tolist()


def test_rows_on_a_schedule_or_from_a_table(store):
    period = {"from_": dt.date(2025, 1, 31), "to": "2025-03-01"}
    monthly = [[1, 1, 25], [2, 1, 25], [2, 2, 18]]
    assert cells(store.get_historical_features(service="s", every="1mo", **period)) == monthly
    assert cells(store.get_historical_features(service="s", **period)) == [[2, 2, 18]]
    times = pd.date_range("2025-01-31", periods=2, freq="28D")
    assert cells(store.score("s", at=times, active_within=dt.timedelta(days=30))) == [[1, 1, 25], [2, 2, 18]]
    assert cells(store.fit("s", every=dt.timedelta(weeks=4), **period).train) == monthly
    with pytest.raises(InputError, match="only one of entity_df and from_"):
        store.get_historical_features({"id": [1]}, "s", **period)
    with pytest.raises(InputError, match="give the entity rows"):
        store.fit("s")


def test_a_frame_needs_neither_a_chained_key_nor_online_the_time(store):
    frame = pd.DataFrame({"id": [2], "event_timestamp": [utc("2025-04-01")]})
    assert cells(store.get_historical_features(frame, "s")) == [[4, 2, 18]]
    assert cells(store.get_online(frame, "s", at="2025-05-01")) == [[4, 2, 18]]
    online = store.get_online(frame[["id"]], "s", at="2025-05-01")
    assert cells(online) == [[5, 2, 18]]
    assert online.to_df()["event_timestamp"].tolist() == [utc("2025-05-01")]
    assert cells(store.get_online_features("s", [{"id": 1}], at="2025-06-01")) == [[6, 1, 25]]
