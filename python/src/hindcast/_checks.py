"""The methods of `FeatureStore` that check and explain features."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ._arrow import read_table
from ._driver import Driver
from ._frames import Source
from ._matrix import NamedColumnsOnly
from ._reports import Catalog, Report, audit_tables, explanation_tables, served_tables, verification_tables
from ._result import Result
from ._rows import Rows
from ._selection import Features, Named, ReadOptions, Time, duration, read_options, selection
from ._send import send_source

if TYPE_CHECKING:
    from typing_extensions import Unpack


class CheckMethods:
    _driver: Driver

    def verify(
        self,
        features: Features | None = None,
        *,
        service: Named | str | None = None,
        at: Time | None = None,
        allow_lag: dt.timedelta | str | None = None,
        sample: int | None = None,
        seed: int = 0,
        inputs: Mapping[str, object] | None = None,
        full_feature_names: bool = False,
        raw: bool = False,
        served: bool = False,
        from_: Time | None = None,
        to: Time | None = None,
        request_id: str | None = None,
    ) -> Report:
        """Compares online with historical values. A difference is no exception: it makes `ok` false.

        With `served`, it compares the service's logged rows instead, each at its own time. The last three arguments
        choose those rows, as in the method `served`.
        """
        reply = self._driver.call(
            "verify",
            **selection(features, service),
            at=at,
            allow_lag=duration(allow_lag),
            sample=sample,
            seed=seed,
            inputs=inputs,
            full_feature_names=full_feature_names,
            raw=raw,
            served=served,
            **{"from": from_, "to": to, "request_id": request_id},
        )
        return Report(reply, served_tables if served else verification_tables)

    def served(
        self, service: Named | str, *, from_: Time | None = None, to: Time | None = None, request_id: str | None = None
    ) -> Rows:
        """The rows that a service's log has kept, for requests from `from_` on and before `to`."""
        options = {**selection(None, service), "from": from_, "to": to, "request_id": request_id}
        with self._driver.connection() as connection:
            path = connection.scratch_path(".arrow")
            connection.call("served", **options, rows_to=path)
            table = read_table(path)
        return Rows(Result(table, list(table.column_names)), NamedColumnsOnly(self._driver.call))

    def explain(
        self,
        features: Features | None = None,
        key: Mapping[str, object] | None = None,
        at: Time | None = None,
        *,
        service: Named | str | None = None,
        as_known: bool = False,
        known_at: Time | None = None,
        full_feature_names: bool = False,
    ) -> Report:
        """Shows why each feature of one key has its value. `key` may also hold the service's inputs."""
        options = {
            "key": key,
            "at": at,
            "as_known": as_known,
            "known_at": known_at,
            "full_feature_names": full_feature_names,
        }
        return Report(self._driver.call("explain", **selection(features, service), **options), explanation_tables)

    def audit(
        self,
        entity_df: Source,
        features: Features | None = None,
        *,
        service: Named | str | None = None,
        as_known: bool = False,
        known_at: Time | None = None,
        timestamp_column: str | None = None,
        full_feature_names: bool = False,
        **read: Unpack[ReadOptions],
    ) -> Report:
        """Checks training rows that were made elsewhere for leaks. A wrong cell makes `ok` false."""
        options = {
            **selection(features, service),
            **read_options(read),
            "as_known": as_known,
            "known_at": known_at,
            "timestamp_column": timestamp_column,
            "full_feature_names": full_feature_names,
        }
        with self._driver.connection() as connection:
            entities = send_source(connection, entity_df, "entity_df")
            return Report(connection.call("audit", entities=entities, **options), audit_tables)

    def catalog(self, output: str | os.PathLike[str] | None = None, *, profiles: bool = True) -> Catalog:
        """One self-contained page about the repo, which a notebook displays. With `output`, it is also saved there."""
        with self._driver.connection() as connection:
            page = connection.scratch_path(".html")
            catalog = Catalog(connection.call("catalog", output=page, profiles=profiles), page.read_text("utf-8"))
        if output is not None:
            catalog.save(output)
        return catalog
