"""The methods of `FeatureStore` that store rows."""

from __future__ import annotations

import asyncio
import enum
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ._driver import Driver
from ._errors import InputError, refuse, warn
from ._frames import Source, Table
from ._reports import Records, Report
from ._selection import ReadOptions, Time, names, read_options
from ._send import send_rows, send_source

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The library's clock counts whole milliseconds, so a time that was taken just now can be ahead of it.
_CLOCK_STEP = pd.Timedelta(milliseconds=1)


class PushMode(enum.Enum):
    """Where `push` stores its rows."""

    ONLINE = 1
    OFFLINE = 2
    ONLINE_AND_OFFLINE = 3


def _end_of_run(end: Time | None) -> Time | None:
    """Feast's scripts pass `datetime.now()`, which east of Greenwich is in the future when it is read as UTC."""
    if end is None or isinstance(end, str):
        return end
    given = pd.Timestamp(end)
    ahead = (given.tz_localize("UTC") if given.tzinfo is None else given) - pd.Timestamp.now("UTC")
    if ahead > pd.Timedelta(0):
        warn(f"end_date {given} is in the future, so rows are materialized up to now. A time with no zone is UTC.")
    return None if ahead > -_CLOCK_STEP else end


class IngestMethods:
    _driver: Driver

    def write(
        self,
        table: str,
        df: Source,
        *,
        mode: Literal["merge", "overwrite"] = "merge",
        online: bool = False,
        **read: Unpack[ReadOptions],
    ) -> Report:
        """Writes a table or file of any size, whole or not at all, to a table or log with no source.

        Returns the number of `rows`, and whether a log had been given these very rows before, as `repeated`.
        """
        options = {**read_options(read), "table": table, "mode": mode, "online": online}
        with self._driver.connection() as connection:
            written = connection.call("write", input=send_source(connection, df, "df"), **options)
        repeated = " These very events had been written before, and do not count twice." * written["repeated"]
        return Report({"data": written, "text": f"Wrote {written['rows']:,} rows to {table}.{repeated}"})

    def consume(
        self,
        feature_views: Iterable[str] | None = None,
        *,
        until_idle: bool = False,
        set_aside: bool = False,
        resume_at_oldest: bool = False,
        metrics_port: int | None = None,
        metrics_host: str | None = None,
    ) -> Records:
        """Reads Kafka topics into the tables and logs that have a `stream`, until it is interrupted.

        With `until_idle`, it returns once the messages that are there now are stored. To read in the background, use
        `serve(consume=True)`.
        """
        faults = {"set_aside": set_aside, "resume_at_oldest": resume_at_oldest}
        metrics = {"metrics_port": metrics_port, "metrics_host": metrics_host}
        tables = names(feature_views)
        return Records(self._driver.call("consume", tables=tables, until_idle=until_idle, **faults, **metrics))

    def bad_messages(self, feature_views: Iterable[str] | None = None, *, limit: int | None = None) -> Records:
        """The messages that `consume` has set aside, the latest first. By default, up to 100 for each table."""
        return Records(self._driver.call("badMessages", tables=names(feature_views), limit=limit))

    def _push(self, table: str, df: object, to: PushMode | str, **options: object) -> None:
        target = to.name.lower() if isinstance(to, enum.Enum) else to
        if target not in [mode.name.lower() for mode in PushMode]:
            raise InputError(f"to is {to!r}. Give PushMode.ONLINE, PushMode.OFFLINE or PushMode.ONLINE_AND_OFFLINE.")
        with self._driver.connection() as connection:
            file = send_rows(connection, df, "df")
            connection.call("push", table=table, file=file, to=target, **options)

    def push(
        self,
        push_source_name: str,
        df: Table,
        allow_registry_cache: bool = True,
        to: PushMode | Literal["online", "offline", "online_and_offline"] = PushMode.ONLINE,
        transform_on_write: bool = True,
    ) -> None:
        """Stores a few rows online, offline or both, at low latency. For many rows, use `write`.

        The name is that of a table or log, or a `push_source` that several have.
        Feast's `allow_registry_cache` and `transform_on_write` change nothing: a push is checked against the applied
        definitions as it is stored, and derived features are computed when they are read.
        """
        self._push(push_source_name, df, to)

    def write_to_online_store(
        self,
        feature_view_name: str,
        df: Table | None = None,
        inputs: Table | None = None,
        allow_registry_cache: bool = True,
        transform_on_write: bool = True,
    ) -> None:
        """Stores rows online only. A time with no zone is UTC."""
        if (df is None) == (inputs is None):
            raise InputError("give the rows as either df or inputs, and not both.")
        self._push(feature_view_name, inputs if df is None else df, PushMode.ONLINE, one_view=True, timezone="UTC")

    def write_to_offline_store(
        self, feature_view_name: str, df: Table, allow_registry_cache: bool = True, reorder_columns: bool = True
    ) -> None:
        """Adds rows to the history of a table or log with no source. Columns are always matched by name."""
        self._push(feature_view_name, df, PushMode.OFFLINE, one_view=True)

    async def push_async(self, *arguments: Any, **keywords: Any) -> None:
        """`push` on another thread."""
        await asyncio.to_thread(self.push, *arguments, **keywords)

    async def write_to_online_store_async(self, *arguments: Any, **keywords: Any) -> None:
        """`write_to_online_store` on another thread."""
        await asyncio.to_thread(self.write_to_online_store, *arguments, **keywords)

    def materialize(
        self,
        start_date: Time | None = None,
        end_date: Time | None = None,
        feature_views: Iterable[str] | None = None,
        disable_event_timestamp: bool = False,
        full_feature_names: bool = False,
        version: None = None,
        force: bool = False,
        run_async: bool = False,
        *,
        full: bool = False,
    ) -> Records:
        """Brings the online store up to `end_date`, or to now. `start_date` leaves out a table's earlier rows.

        `full` rebuilds, which drops every row that the history lacks. `disable_event_timestamp` ignores both dates.
        Feast's `full_feature_names` and `force` change nothing: names are chosen when features are read, and no run
        can be left stuck.
        """
        if version is not None:
            raise refuse("version", "its tables have no versions. Name the table alone.")
        if run_async:
            raise refuse("run_async", "materialize returns when it is done. Call it on another thread instead.")
        span = {} if disable_event_timestamp else {"start": start_date, "end": _end_of_run(end_date)}
        return Records(self._driver.call("materialize", **span, tables=names(feature_views), full=full))

    def materialize_incremental(
        self,
        end_date: Time | None = None,
        feature_views: Iterable[str] | None = None,
        full_feature_names: bool = False,
        version: None = None,
        force: bool = False,
        run_async: bool = False,
    ) -> Records:
        """`materialize` with no start, which reads only what is new."""
        return self.materialize(None, end_date, feature_views, False, full_feature_names, version, force, run_async)
