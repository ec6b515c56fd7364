"""Converts a column of pandas, NumPy or plain Python values to Arrow, and refuses one that Arrow would change."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._errors import InputError


def _jsonable(value: object) -> object:
    if isinstance(value, np.datetime64):
        return _jsonable(pd.Timestamp(value))
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, dt.date):
        return value.isoformat()
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")


def _item_type(kind: pa.DataType) -> pa.DataType:
    return _item_type(kind.value_type) if pa.types.is_list(kind) else kind


def _kinds_of_time(values: Iterable[Any]) -> Iterator[str]:
    for value in values:
        if isinstance(value, (list, tuple, np.ndarray)):
            yield from _kinds_of_time(value)
        elif value is None or pd.isna(value):
            continue
        elif isinstance(value, (dt.datetime, np.datetime64)):
            yield "times with a zone" if getattr(value, "tzinfo", None) else "times with no zone"
        else:
            yield "dates" if isinstance(value, dt.date) else "numbers"


def _require_one_kind_of_time(values: Iterable[Any]) -> None:
    """Arrow gives all values the type of the first, and so would drop a time of day or a zone without a word."""
    kinds = sorted(set(_kinds_of_time(values)))
    if len(kinds) > 1:
        raise ValueError(f"it mixes {' and '.join(kinds)}")


def _column_of_objects(values: Any) -> pa.Array:
    """Dicts, and lists that Arrow has no type for, become JSON text. As a struct, each would gain the others' keys."""
    try:
        column = pa.array(values)
    except (pa.ArrowException, OverflowError):
        if not any(isinstance(value, (dict, list)) for value in values):
            raise
    else:
        item = _item_type(column.type)
        if pa.types.is_timestamp(item) or pa.types.is_date(item):
            _require_one_kind_of_time(values)
        if not pa.types.is_struct(item):
            return column
    texts = (json.dumps(value, default=_jsonable, ensure_ascii=False) for value in values)
    return pa.array([None if text in ("null", "NaN") else text for text in texts], pa.string())


def require_column(values: object, name: str, label: str) -> None:
    """Text, a dict and a set can be iterated too, but would give letters, keys, or values in no order."""
    if isinstance(values, (list, tuple)):
        return
    if isinstance(values, (str, bytes, Mapping, Set)) or not isinstance(values, Iterable):
        raise InputError(
            f'the column "{name}" of {label} is a {type(values).__name__}. Give a list with one value for each row.'
        )


def column_of(values: Any, name: str, label: str) -> pa.Array | pa.ChunkedArray:
    """Converts one column. As everywhere in pandas, a NaN in a pandas column is a null."""
    require_column(values, name, label)
    if isinstance(values, (pa.Array, pa.ChunkedArray)):
        return values
    dtype = getattr(values, "dtype", None)
    try:
        if dtype is None:
            return _column_of_objects([None if value is pd.NA or value is pd.NaT else value for value in values])
        if isinstance(dtype, pd.PeriodDtype):
            # Arrow would give the number of periods since 1970.
            return pa.array(values.astype("string"))
        return _column_of_objects(values) if dtype is np.dtype(object) else pa.array(values)
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f'the column "{name}" of {label} cannot be converted to Arrow: {error}. Give its values one type.'
        ) from None
