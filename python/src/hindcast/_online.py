"""The answer of an online read."""

import datetime as dt
import json
import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import pandas as pd
import pyarrow as pa

from ._arrow import nullable_columns, to_pandas
from ._matrix import Matrix, ModelInput

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)
_FLOAT32 = struct.Struct("f")

Convert = Callable[[Any], Any]


def _time(text: str) -> dt.datetime:
    return dt.datetime.fromisoformat(f"{text[:-1]}+00:00")


def _float32(number: float) -> float:
    """The library holds a float32 as its shortest decimal. Training data holds the float32 itself, and so does this."""
    return float(_FLOAT32.unpack(_FLOAT32.pack(number))[0])


def _sparse(vector: dict[str, Any]) -> dict[str, Any]:
    return {**vector, "values": [float(value) for value in vector["values"]]}


# For each type, its Arrow type and how to turn a value in a message into a Python value.
_TYPES: dict[str, tuple[pa.DataType, Convert | None]] = {
    "int32": (pa.int32(), None),
    "int64": (pa.int64(), None),
    "float32": (pa.float32(), _float32),
    "float64": (pa.float64(), float),
    "string": (pa.string(), None),
    "bool": (pa.bool_(), None),
    "date": (pa.date32(), dt.date.fromisoformat),
    "timestamp": (pa.timestamp("us", "UTC"), _time),
    "bytes": (pa.binary(), bytes.fromhex),
    "json": (pa.string(), json.loads),
    "sparse vector": (
        pa.struct([("size", pa.int32()), ("indices", pa.list_(pa.int32())), ("values", pa.list_(pa.float64()))]),
        _sparse,
    ),
}


def _convert_all(values: list[Any], convert: Convert | None) -> list[Any]:
    return list(values) if convert is None else [None if value is None else convert(value) for value in values]


def _type_of(name: str) -> tuple[pa.DataType, Convert | None]:
    if name in _TYPES:
        return _TYPES[name]
    kind, convert = _TYPES["float64" if name == "vector" else name.removeprefix("array<").removesuffix(">")]
    return pa.list_(kind), lambda items: _convert_all(items, convert)


@lru_cache(maxsize=256)
def _parse_head(text: str) -> tuple[dict[str, Any], list[tuple[pa.DataType, Convert | None]]]:
    head = json.loads(text)
    return head, [_type_of(name) for name in head["types"]]


class OnlineResponse:
    """The keys, the inputs and then the features, with one value for each entity row."""

    def __init__(self, reply: list[Any], ask: Callable[..., Any]) -> None:
        head, self._values, self._statuses, self._times, request_id = reply
        self.request_id: str | None = request_id
        """The id under which the rows are logged. None if the service has no log."""
        self._head, self._types = _parse_head(head)
        self._ask = ask

    def to_dict(self, include_event_timestamps: bool = False) -> dict[str, list[Any]]:
        """A list for each column. As in Feast, `NAME__ts` is the time of each value's row in whole seconds, or 0."""
        columns = {}
        for place, name in enumerate(self._head["names"]):
            columns[name] = _convert_all(self._values[place], self._types[place][1])
            if include_event_timestamps:
                seconds = [(_time(text) - _EPOCH) // dt.timedelta(seconds=1) for text in self._times[place]]
                columns[f"{name}__ts"] = seconds
        return columns

    def to_arrow(self, include_event_timestamps: bool = False) -> pa.Table:
        """An Arrow table with the types that a historical retrieval gives. In it, a `json` value is its text."""
        columns = self.to_dict(include_event_timestamps)
        for name, values, (kind, convert) in zip(self._head["names"], self._values, self._types, strict=True):
            columns[name] = pa.array(values if convert is json.loads else columns[name], kind)
        return pa.table(columns)

    def to_df(self, include_event_timestamps: bool = False) -> pd.DataFrame:
        """A DataFrame with the types that a historical retrieval gives."""
        table = self.to_arrow(include_event_timestamps)
        return to_pandas(table, nullable_columns(table))

    def statuses(self) -> dict[str, list[str]]:
        """For each value: `PRESENT`, `NULL_VALUE`, `OUTSIDE_MAX_AGE` or `NOT_FOUND`."""
        return dict(zip(self._head["names"], self._statuses, strict=True))

    def to_matrix(self, column: str | None = None) -> Matrix:
        """A vector column as a NumPy matrix or, if it is sparse, a SciPy CSR matrix. Default: as `X`."""
        return ModelInput(self._head, self._ask).matrix(self.to_arrow(), column)

    @property
    def X(self) -> Matrix:  # noqa: N802
        """The matrix that a model was trained on, for these rows."""
        return self.to_matrix()

    @property
    def feature_names(self) -> list[str]:
        """The name of each column of `X`."""
        return ModelInput(self._head, self._ask).slots()

    def __repr__(self) -> str:
        return f"OnlineResponse({self.to_dict()!r})"
