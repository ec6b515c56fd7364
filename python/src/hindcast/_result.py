"""The library's answer beside the caller's own columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from ._arrow import nullable_columns, to_pandas
from ._frames import Frame, polars_of

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Result:
    answer: pa.Table
    """Every column that the library gave."""
    added: list[str]
    """The columns of `answer` that follow the caller's."""
    frame: Frame | None = None
    """The caller's columns, row for row with `answer`. None when the rows came from a file or a query."""
    labels: tuple[str, Frame] | None = None
    """The name of the caller's label column, and a frame that has it."""
    nullable: set[str] | None = None
    """For a batch, the nullable columns of the whole, so that every batch has the same pandas types."""

    def __len__(self) -> int:
        return int(self.answer.num_rows)

    def _nullable(self) -> set[str]:
        if self.nullable is not None:
            return self.nullable
        return nullable_columns(self.answer.select(self.added)) | (
            set() if self.frame is None else self.frame.nullable()
        )

    def batch(self, start: int, rows: int) -> Result:
        span = slice(start, start + rows)
        return Result(
            self.answer[span],
            self.added,
            None if self.frame is None else self.frame.take(span),
            self.labels and (self.labels[0], self.labels[1].take(span)),
            self._nullable(),
        )

    def with_column(self, name: str, values: pa.ChunkedArray) -> Result:
        return replace(self, answer=self.answer.append_column(name, values), added=[*self.added, name])

    def names(self) -> list[str]:
        return [*([] if self.frame is None else self.frame.names()), *self.added]

    def to_pandas(self) -> pd.DataFrame:
        nullable = self._nullable()
        added = to_pandas(self.answer.select(self.added), nullable)
        if self.frame is None:
            return added
        own = self.frame.to_pandas(nullable)
        if len(own.columns) == 0 and len(own) != len(added):
            return added
        # Joined by position, since an index may repeat.
        joined = pd.concat([own.reset_index(drop=True), added], axis=1) if self.added else own.copy()
        joined.index = own.index
        joined.attrs = own.attrs
        return joined

    def to_arrow(self) -> pa.Table:
        added = self.answer.select(self.added)
        own = None if self.frame is None else self.frame.to_arrow()
        if own is None or own.num_columns == 0:
            return added
        schema = pa.schema([*own.schema, *added.schema], own.schema.metadata)
        return pa.Table.from_arrays([*own.columns, *added.columns], schema=schema)

    def to_polars(self) -> pl.DataFrame:
        added = polars_of(self.answer.select(self.added))
        own = None if self.frame is None else self.frame.to_polars()
        return added if own is None or own.width == 0 else own.hstack(added.get_columns())
