"""The methods of `FeatureStore` that read features."""

from __future__ import annotations

import asyncio
import datetime as dt
from typing import TYPE_CHECKING, Any

from ._columns import require_column
from ._driver import Driver
from ._entities import Entities
from ._errors import refuse
from ._frames import Source, Table
from ._online import OnlineResponse
from ._rows import RetrievalJob
from ._selection import Features, FeatureService, Named, ReadOptions, Time, Times, read_options, schedule, selection
from ._send import send_rows

if TYPE_CHECKING:
    from typing_extensions import Unpack


class RetrievalMethods:
    _driver: Driver

    def get_feature_service(self, name: str, allow_cache: bool = False) -> FeatureService:
        """An applied feature service, or as `NAME@N` a fitted version. The registry is always read afresh."""
        self._driver.call("layout", service=name, raw=True)
        return FeatureService(name)

    def get_historical_features(
        self,
        entity_df: Source | None = None,
        features: Features | None = None,
        full_feature_names: bool = False,
        start_date: None = None,
        end_date: None = None,
        filter_by_created_timestamp: bool = False,
        *,
        service: Named | str | None = None,
        at: Times | None = None,
        from_: Time | None = None,
        to: Time | None = None,
        every: dt.timedelta | str | None = None,
        active_within: dt.timedelta | str | None = None,
        as_known: bool = False,
        known_at: Time | None = None,
        labels_until: Time | None = None,
        timestamp_column: str | None = None,
        raw: bool = False,
        **read: Unpack[ReadOptions],
    ) -> RetrievalJob:
        """Adds to each entity row its features as they were at that row's time.

        `entity_df` is a pandas, Polars or Arrow table, the path of a file, or a ClickHouse `SELECT`. In its place,
        `at` makes one row for each key seen by that time, or by each of a list of times. `from_`, `to` and `every`
        step through a period, and `active_within` keeps the keys with a recent row or event. `from_` and `to` alone
        make one row for each key and time of the first lookup.

        `as_known`, which Feast calls `filter_by_created_timestamp`, hides from each row what was created after its
        time. `known_at` hides from all rows what was created after that time. `raw` leaves a service's pipeline out.
        `labels_until` is the time up to which the log of a computed label is complete.
        """
        for name, value in (("start_date", start_date), ("end_date", end_date)):
            if value is not None:
                raise refuse(
                    name,
                    "its meaning differs among Feast's offline stores. Give at= for every key at one time, as its "
                    "file store does, or from_= and to= for each stored row of a period, as its Postgres store does.",
                )
        options = {
            **selection(features, service),
            **read_options(read),
            "full_feature_names": full_feature_names,
            "as_known": as_known or filter_by_created_timestamp,
            "known_at": known_at,
            "labels_until": labels_until,
            "timestamp_column": timestamp_column,
            **schedule(entity_df, at, from_, to, every, active_within),
            "raw": raw,
        }
        return RetrievalJob(self._driver, "getHistorical", Entities(self._driver, "getHistorical", entity_df, options))

    get_historical = get_historical_features

    def get_online_features(
        self,
        features: Features | None = None,
        entity_rows: Table | None = None,
        full_feature_names: bool = False,
        include_feature_view_version_metadata: bool = False,
        *,
        service: Named | str | None = None,
        at: Time | None = None,
        raw: bool = False,
        request_id: str | None = None,
    ) -> OnlineResponse:
        """The newest features of a few keys, at low latency.

        `entity_rows` holds the keys and inputs, as a list of dicts, a dict of lists or a table. Live logs are read
        at `at`, and ages are measured from it. If the service has a log, its rows are kept under `request_id`, or a new
        id.
        """
        if include_feature_view_version_metadata:
            raise refuse("include_feature_view_version_metadata", "its tables have no versions. See history().")
        options = selection(features, service)
        options.update(full_feature_names=full_feature_names or None, raw=raw or None, at=at, request_id=request_id)
        if isinstance(entity_rows, (list, tuple)):
            reply = self._driver.read("readOnline", rows=entity_rows, **options)
        elif isinstance(entity_rows, dict):
            for name, values in entity_rows.items():
                require_column(values, name, "entity_rows")
            reply = self._driver.read("readOnline", columns=entity_rows, **options)
        else:
            with self._driver.connection() as connection:
                reply = connection.call("readOnline", file=send_rows(connection, entity_rows, "entity_rows"), **options)
        return OnlineResponse(reply, self._driver.call)

    async def get_online_features_async(self, *arguments: Any, **keywords: Any) -> OnlineResponse:
        """`get_online_features` on another thread."""
        return await asyncio.to_thread(self.get_online_features, *arguments, **keywords)

    def get_online(
        self,
        entity_df: Source,
        features: Features | None = None,
        full_feature_names: bool = False,
        *,
        service: Named | str | None = None,
        at: Time | None = None,
        raw: bool = False,
        **read: Unpack[ReadOptions],
    ) -> RetrievalJob:
        """Adds the newest online features to a table or file of any size, and keeps its other columns."""
        options = {
            **selection(features, service),
            **read_options(read),
            "full_feature_names": full_feature_names,
            "at": at,
            "raw": raw,
        }
        return RetrievalJob(self._driver, "getOnline", Entities(self._driver, "getOnline", entity_df, options))
