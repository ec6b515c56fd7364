"""Sends entity rows to the library, and joins its answer to them. src/bridge/layout.ts says which columns travel."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ._driver import Connection, Driver
from ._errors import InputError, warn
from ._frames import Frame, Source, frame_of, is_query
from ._paths import is_s3_url
from ._result import Result
from ._send import send_table

_LABEL = "entity_df"
_POSITION = "__hindcast_position"


class Entities:
    """The entity rows of one call of the library's `method`. Making it checks the selection and the frame's columns."""

    def __init__(self, driver: Driver, method: str, source: "Source | None", options: Mapping[str, object]) -> None:
        self._frame: Frame | None = None
        self._options = dict(options)
        described = None
        if is_query(source):
            self._options["entities_query"] = source
        elif isinstance(source, (str, os.PathLike)):
            self._options["entities"] = source if is_s3_url(source) else os.path.abspath(source)
        elif source is not None:
            self._frame = frame_of(source, _LABEL)
            described = {"label": _LABEL, "columns": self._frame.names(), "times": self._frame.times()}
        self.layout: dict[str, Any] = driver.call("layout", **options, purpose=method, frame=described)
        if "inferredTime" in self.layout:
            time = self.layout["inferredTime"]
            warn(f'{_LABEL} has no column "event_timestamp", so "{time}" is used as the time of each row.')
        # A fit that ends before the rows are read must not change which version encodes them.
        if "version" in self.layout:
            self._options["service"] = self.layout["version"]

    def send(self, connection: Connection) -> dict[str, Any]:
        """The library's options, with the frame's columns in a file."""
        if self._frame is None:
            return self._options
        table = self._frame.select(self.layout["send"], _LABEL)
        columns, names = table.columns, table.column_names
        if "inferredTime" in self.layout:
            columns.append(self._frame.select([self.layout["inferredTime"]], _LABEL).column(0))
            names.append("event_timestamp")
        table = pa.Table.from_arrays([*columns, np.arange(len(self._frame))], names=[*names, _POSITION])
        return {**self._options, "entities": send_table(connection, table, _LABEL)}

    def join(self, answer: pa.Table) -> Result:
        if self._frame is None:
            return Result(answer, list(answer.column_names))
        positions = answer[_POSITION].to_numpy()
        # A pipeline may skip rows, and a split deals them out.
        whole = len(positions) == len(self._frame) and np.array_equal(positions, np.arange(len(positions)))
        frame = self._frame if whole else self._frame.take(positions)
        kept = frame.drop(self.layout["dropped"])
        added = [name for name in answer.column_names if name != _POSITION and name not in self.layout["echoed"]]
        for name in set(added) & set(kept.names()):
            raise InputError(f'two outputs are named "{name}": a column of {_LABEL}, and a result. Rename the column.')
        label = self.layout.get("labelColumn")
        return Result(answer, added, kept, None if label is None else (label, frame.drop(set(frame.names()) - {label})))
