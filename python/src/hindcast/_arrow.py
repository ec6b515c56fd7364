"""Arrow tables on their way to the child process and back."""

import datetime as dt
import json
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._errors import InputError

_BATCH_ROWS = 65_536


def _jsonable(value: object) -> object:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, dt.date):
        return value.isoformat()
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")


def _holds_struct(kind: pa.DataType) -> bool:
    return bool(pa.types.is_struct(kind) or (pa.types.is_list(kind) and _holds_struct(kind.value_type)))


def _column_of_objects(values: Any) -> pa.Array:
    """Dicts, and lists that Arrow has no type for, become JSON text. As a struct, each would gain the others' keys."""
    try:
        column = pa.array(values)
        if not _holds_struct(column.type):
            return column
    except (pa.ArrowException, OverflowError):
        if not any(isinstance(value, (dict, list)) for value in values):
            raise
    texts = (json.dumps(value, default=_jsonable, ensure_ascii=False) for value in values)
    return pa.array([None if text in ("null", "NaN") else text for text in texts], pa.string())


def column_of(values: Any, name: str, label: str) -> pa.Array | pa.ChunkedArray:
    """Converts one column. As everywhere in pandas, a NaN in a pandas column is a null."""
    try:
        objects = isinstance(values, (list, tuple)) or getattr(values, "dtype", None) is np.dtype(object)
        return _column_of_objects(values) if objects else pa.array(values)
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise InputError(
            f'the column "{name}" of {label} cannot be converted to Arrow: {error}. Give its values one type.'
        ) from None


def _portable_type(kind: pa.DataType) -> pa.DataType:
    """The nearest type that every reader on the other side has. No value changes in it."""
    if pa.types.is_dictionary(kind):
        return _portable_type(kind.value_type)
    if pa.types.is_timestamp(kind) and kind.tz:
        return pa.timestamp(kind.unit, "UTC")
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(_portable_type(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_portable_type(field.type)) for field in kind])
    simpler = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary(), pa.float16(): pa.float32()}
    return simpler.get(kind, kind)


def _portable(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    kind = column.type
    if isinstance(kind, pa.UuidType):
        return pa.array([str(value) if isinstance(value, uuid.UUID) else None for value in column.to_pylist()], "str")
    if isinstance(kind, pa.BaseExtensionType):
        return _portable(column.cast(kind.storage_type))
    if pa.types.is_dictionary(kind):
        # Arrow cannot decode a dictionary of string views, which is how Polars exports a categorical.
        column = column.cast(pa.dictionary(kind.index_type, _portable_type(kind.value_type)))
    return column.cast(_portable_type(kind))


def write_table(table: pa.Table, path: Path) -> None:
    portable = pa.Table.from_arrays([_portable(column) for column in table.columns], names=table.column_names)
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, portable.schema) as writer:
        writer.write_table(portable, max_chunksize=_BATCH_ROWS)


def read_table(path: Path | str) -> pa.Table:
    """Maps the file into memory, so that nothing is copied. The table outlives the file's name."""
    with pa.memory_map(str(path)) as file:
        return pa.ipc.open_file(file).read_all()


def nullable_columns(table: pa.Table) -> set[str]:
    """The integer and bool columns that hold a null, for which NumPy has no exact type."""
    return {
        field.name
        for field, column in zip(table.schema, table.columns, strict=True)
        if column.null_count and (pa.types.is_integer(field.type) or pa.types.is_boolean(field.type))
    }


def _masked_dtype(kind: pa.DataType) -> Any:
    if pa.types.is_boolean(kind):
        return pd.BooleanDtype()
    return pd.api.types.pandas_dtype(f"{'U' * pa.types.is_unsigned_integer(kind)}Int{kind.bit_width}")


def to_pandas(table: pa.Table, nullable: Collection[str]) -> pd.DataFrame:
    """The `nullable` columns take pandas' nullable types, such as `Int64`, where Arrow would make floats of them."""
    masked = [place for place, name in enumerate(table.column_names) if name in nullable]
    rest = table.select([place for place in range(table.num_columns) if place not in masked])
    for place, field in enumerate(rest.schema):
        # Polars numbers its categories with unsigned integers, which older releases of Arrow cannot give to pandas.
        if pa.types.is_dictionary(field.type) and pa.types.is_unsigned_integer(field.type.index_type):
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            rest = rest.set_column(place, field.name, rest.column(place).cast(signed))
    frame: pd.DataFrame = rest.to_pandas(integer_object_nulls=True, ignore_metadata=True)
    frame.index = pd.RangeIndex(table.num_rows)
    for place in masked:
        values = table.select([place]).to_pandas(types_mapper=_masked_dtype, ignore_metadata=True).iloc[:, 0]
        frame.insert(place, table.column_names[place], values, allow_duplicates=True)
    return frame


def to_numpy(column: pa.ChunkedArray, what: str) -> np.ndarray[Any, Any]:
    """A column as one writable array. Integers with nulls become floats, unless that would round one."""
    if column.null_count and (pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)):
        try:
            column = column.cast(pa.float64())
        except pa.ArrowInvalid:
            raise InputError(f"{what} has nulls, and integers that a float cannot hold. Use to_df().") from None
    if pa.types.is_dictionary(column.type):
        column = _portable(column)
    return np.array(column.to_numpy())
