"""Arrow tables on their way to the child process and back."""

import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._errors import InputError

_BATCH_ROWS = 65_536
_SIMPLER_TYPES = {
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.float16(): pa.float32(),
    # A column that holds only None has this type, which ClickHouse cannot read. Null text fits any declared type.
    pa.null(): pa.string(),
}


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
    return _SIMPLER_TYPES.get(kind, kind)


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


def _javascript_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_list(kind):
        return pa.list_(_javascript_type(kind.value_type))
    return pa.string() if pa.types.is_decimal(kind) or pa.types.is_time(kind) else kind


def for_javascript(table: pa.Table) -> pa.Table:
    """A push or an online read takes each value into JavaScript. It has no decimal and no time of day, so those go as
    their exact text."""
    columns = (_portable(column) for column in table.columns)
    return pa.Table.from_arrays([each.cast(_javascript_type(each.type)) for each in columns], names=table.column_names)


def take_rows(table: pa.Table, positions: np.ndarray[Any, Any]) -> pa.Table:
    """`Table.take`, also for the string views in a table that came from Polars, which Arrow cannot take from."""

    def take(column: pa.ChunkedArray) -> pa.ChunkedArray:
        try:
            return column.take(positions)
        except pa.ArrowNotImplementedError:
            return _portable(column).take(positions).cast(column.type)

    return pa.Table.from_arrays([take(column) for column in table.columns], schema=table.schema)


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
