"""The methods of `FeatureStore` that watch the data in production."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ._driver import Driver
from ._frames import Source, is_query
from ._reports import Report, check_tables, drift_tables
from ._selection import Named, ReadOptions, Time, name_of, names, read_options
from ._send import send_source

if TYPE_CHECKING:
    from typing_extensions import Unpack


class MonitoringMethods:
    _driver: Driver

    def check(self, feature_views: Iterable[str] | None = None, *, at: Time | None = None) -> Report:
        """Tests the data against its `checks` and `freshness`. A failure is no exception: it makes `ok` false."""
        return Report(self._driver.call("check", tables=names(feature_views), at=at), check_tables)

    def drift(
        self,
        service: Named | str,
        entity_df: Source | None = None,
        *,
        served: bool = False,
        from_: Time | None = None,
        to: Time | None = None,
        threshold: float = 0.2,
        **read: Unpack[ReadOptions],
    ) -> Report:
        """Compares each feature with the train part of a fitted version. A PSI above `threshold` makes `ok` false.

        The rows are `entity_df`, or with `served` those that the service logged from `from_` on and before `to`.
        """
        period = {"from": from_, "to": to}
        options = {
            "service": name_of(service),
            "served": served,
            "threshold": threshold,
            **period,
            **read_options(read),
        }
        with self._driver.connection() as connection:
            if is_query(entity_df):
                options["entities_query"] = entity_df
            elif entity_df is not None:
                options["entities"] = send_source(connection, entity_df, "entity_df")
            return Report(connection.call("drift", **options), drift_tables)
