"""The methods of `FeatureStore` that check and explain features."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ._driver import Driver
from ._frames import Source
from ._reports import Catalog, Report, audit_tables, explanation_tables, verification_tables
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
    ) -> Report:
        """Compares online with historical values. A difference is no exception: it makes `ok` false."""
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
        )
        return Report(reply, verification_tables)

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
