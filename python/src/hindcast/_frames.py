"""The caller's rows: a pandas, Polars or Arrow table that stays in this process, or a path or a query."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from ._arrow import nullable_columns, take_rows, to_pandas
from ._columns import column_of
from ._errors import InputError

if TYPE_CHECKING:
    import polars as pl


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Table: TypeAlias = "pd.DataFrame | pl.LazyFrame | ArrowStream | Mapping[str, Any] | Sequence[Mapping[str, Any]]"
Source: TypeAlias = "Table | str | os.PathLike[str]"
Positions: TypeAlias = "slice | np.ndarray[Any, Any]"

_SQL = re.compile(r"\s*(\(|--|/\*|(select|with|from)[\s(*])", re.IGNORECASE)


@dataclass(frozen=True)
class PandasFrame:
    data: pd.DataFrame

    def __len__(self) -> int:
        return len(self.data)

    def _columns(self) -> list[tuple[str, Any]]:
        """A named level of the index counts as a column, as it does in a file that pandas wrote."""
        index = self.data.index
        levels = [(name, at) for at, name in enumerate(index.names) if name is not None and name not in self.data]
        return [
            *((str(name), column) for name, column in self.data.items()),
            *((str(name), index.get_level_values(at)) for name, at in levels),
        ]

    def names(self) -> list[str]:
        return [name for name, _ in self._columns()]

    def times(self) -> list[str]:
        return [name for name, column in self._columns() if pd.api.types.is_datetime64_any_dtype(column)]

    def select(self, names: Collection[str], label: str) -> pa.Table:
        chosen = [(name, column_of(column, name, label)) for name, column in self._columns() if name in names]
        return pa.Table.from_arrays([column for _, column in chosen], names=[name for name, _ in chosen])

    def take(self, positions: Positions) -> PandasFrame:
        return PandasFrame(self.data.iloc[positions])

    def drop(self, names: Collection[str]) -> PandasFrame:
        return PandasFrame(self.data.loc[:, ~self.data.columns.isin(names)]) if names else self

    def nullable(self) -> set[str]:
        return set()

    def to_pandas(self, nullable: Collection[str]) -> pd.DataFrame:
        return self.data

    def to_arrow(self) -> pa.Table:
        named = any(name is not None and name not in self.data for name in self.data.index.names)
        try:
            return pa.Table.from_pandas(self.data, preserve_index=named)
        except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
            raise InputError(f"your columns cannot be converted to Arrow: {error}. Use to_df().") from None

    def to_polars(self) -> pl.DataFrame:
        return polars_of(self.to_arrow())


@dataclass(frozen=True)
class ArrowFrame:
    data: pa.Table

    def __len__(self) -> int:
        return int(self.data.num_rows)

    def names(self) -> list[str]:
        return list(self.data.column_names)

    def times(self) -> list[str]:
        return [field.name for field in self.data.schema if pa.types.is_timestamp(field.type)]

    def select(self, names: Collection[str], label: str) -> pa.Table:
        return self.data.select([at for at, name in enumerate(self.names()) if name in names])

    def take(self, positions: Positions) -> ArrowFrame:
        return ArrowFrame(self.data[positions] if isinstance(positions, slice) else take_rows(self.data, positions))

    def drop(self, names: Collection[str]) -> ArrowFrame:
        return ArrowFrame(self.select(set(self.names()) - set(names), ""))

    def nullable(self) -> set[str]:
        return nullable_columns(self.data)

    def to_pandas(self, nullable: Collection[str]) -> pd.DataFrame:
        return to_pandas(self.data, nullable)

    def to_arrow(self) -> pa.Table:
        return self.data

    def to_polars(self) -> pl.DataFrame:
        return polars_of(self.data)


@dataclass(frozen=True)
class PolarsFrame:
    data: pl.DataFrame

    def __len__(self) -> int:
        return self.data.height

    def names(self) -> list[str]:
        return self.data.columns

    def times(self) -> list[str]:
        import polars as pl

        return [name for name, kind in self.data.schema.items() if kind == pl.Datetime]

    def select(self, names: Collection[str], label: str) -> pa.Table:
        return self.data[[name for name in self.names() if name in names]].to_arrow()

    def take(self, positions: Positions) -> PolarsFrame:
        return PolarsFrame(self.data[positions])

    def drop(self, names: Collection[str]) -> PolarsFrame:
        return PolarsFrame(self.data[[name for name in self.names() if name not in names]]) if names else self

    def nullable(self) -> set[str]:
        import polars as pl

        exact = (column for column in self.data if column.dtype.is_integer() or column.dtype == pl.Boolean)
        return {column.name for column in exact if column.null_count()}

    def to_pandas(self, nullable: Collection[str]) -> pd.DataFrame:
        return to_pandas(self.to_arrow(), nullable)

    def to_arrow(self) -> pa.Table:
        return self.data.to_arrow()

    def to_polars(self) -> pl.DataFrame:
        return self.data


Frame: TypeAlias = PandasFrame | ArrowFrame | PolarsFrame


def polars_of(table: pa.Table) -> pl.DataFrame:
    import polars as pl

    return pl.DataFrame(pl.from_arrow(table, rechunk=False))


def frame_of(given: object, label: str) -> Frame:
    """Takes a snapshot, so that what the caller does to the table later does not change a result."""
    if isinstance(given, pd.DataFrame):
        # From pandas 3 on, a shallow copy is copied when either side is written to.
        return PandasFrame(given.copy(deep=int(pd.__version__.split(".")[0]) < 3))
    polars = sys.modules.get("polars")
    if polars and isinstance(given, (polars.DataFrame, polars.LazyFrame)):
        return PolarsFrame(given.collect() if isinstance(given, polars.LazyFrame) else given.clone())
    if hasattr(given, "__arrow_c_stream__"):
        try:
            return ArrowFrame(given if isinstance(given, pa.Table) else pa.table(given))
        except pa.ArrowInvalid as error:
            raise InputError(f"{label} is a {type(given).__name__}, and cannot be read as a table: {error}") from None
    if isinstance(given, Sequence) and not isinstance(given, str) and all(isinstance(row, Mapping) for row in given):
        given = {name: [row.get(name) for row in given] for name in {name: None for row in given for name in row}}
    if not isinstance(given, Mapping):
        raise InputError(f"{label} is a {type(given).__name__}. Give a pandas, Polars or Arrow table.")
    # Arrow would share the memory of a NumPy array.
    copies = {name: each.copy() if isinstance(each, (np.ndarray, pd.Series)) else each for name, each in given.items()}
    columns = {str(name): column_of(values, name, label) for name, values in copies.items()}
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError(f"the columns of {label} differ in length. Give every column one value for each row.")
    return ArrowFrame(pa.table(columns))


def is_query(source: object) -> bool:
    return isinstance(source, str) and _SQL.match(source) is not None and not os.path.exists(source)
