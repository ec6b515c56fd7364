"""Results: rows with their features, in the form that the caller asks for."""

from __future__ import annotations

import os
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._arrow import read_table, to_numpy
from ._driver import Driver
from ._entities import Entities
from ._errors import InputError, refuse
from ._matrix import Matrix, ModelInput
from ._paths import is_s3_url
from ._result import Result

if TYPE_CHECKING:
    import polars as pl

BATCH_ROWS = 65_536


class Rows:
    """The caller's columns as they were given, and after them the features."""

    def __init__(self, result: Result, model_input: ModelInput) -> None:
        self._done = result
        self._model_input = model_input

    def _result(self, timeout: float | None = None) -> Result:
        return self._done

    def __len__(self) -> int:
        return len(self._result())

    def to_df(self, validation_reference: None = None, timeout: float | None = None) -> pd.DataFrame:
        """A pandas DataFrame with the caller's index. An integer or bool feature with nulls is `Int64` or `boolean`."""
        _refuse_validation(validation_reference)
        return self._result(timeout).to_pandas()

    def to_arrow(self, validation_reference: None = None, timeout: float | None = None) -> pa.Table:
        """An Arrow table. The named levels of a pandas index become columns."""
        _refuse_validation(validation_reference)
        return self._result(timeout).to_arrow()

    def to_polars(self) -> pl.DataFrame:
        return self._result().to_polars()

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Writes a Parquet file, which appears whole or not at all."""
        import pyarrow.parquet as pq

        table = self.to_arrow()
        write_atomically(Path(path), lambda partial: pq.write_table(table, partial))

    def batches(self, batch_size: int = BATCH_ROWS) -> Iterator[Rows]:
        """The rows in order, `batch_size` at a time. The features stay on disk until a batch is converted."""
        if batch_size < 1:
            raise InputError("batch_size must be 1 or more.")
        result = self._result()
        return (Rows(result.batch(at, batch_size), self._model_input) for at in range(0, len(result), batch_size))

    def to_batches(self, batch_size: int = BATCH_ROWS) -> Iterator[pa.RecordBatch]:
        """Arrow record batches of at most `batch_size` rows."""
        batches: list[pa.RecordBatch] = self.to_arrow().to_batches(batch_size)
        return iter(batches)

    def to_matrix(self, column: str | None = None) -> Matrix:
        """A vector column as a NumPy matrix or, if it is sparse, a SciPy CSR matrix. Default: as `X`."""
        return self._model_input.matrix(self._result().answer, column)

    def slot_names(self, column: str | None = None) -> list[str]:
        """The name of each column of `to_matrix(column)`."""
        return self._model_input.slots(column)

    @property
    def X(self) -> Matrix:  # noqa: N802
        """The pipeline's last vector as a matrix. With no vector, the features side by side, with NaN for null."""
        return self.to_matrix()

    @property
    def feature_names(self) -> list[str]:
        """The name of each column of `X`."""
        return self.slot_names()

    @property
    def y(self) -> np.ndarray[Any, Any]:
        """The service's label."""
        result, label = self._result(), self._model_input.label
        if label is None:
            raise InputError('there is no y, because the service has no "label".')
        if result.labels:
            return to_numpy(result.labels[1].select([result.labels[0]], "entity_df").column(0), "the label")
        if label not in result.answer.column_names:
            raise InputError(f'there is no y, because the rows have no column "{label}", or the service excludes it.')
        return to_numpy(result.answer[label], "the label")

    def __repr__(self) -> str:
        return f"<{len(self):,} rows: {', '.join(self._result().names())}>"


class RetrievalJob(Rows):
    """Rows that are computed when they are first read. Later reads give the same rows, and cost no more work."""

    def __init__(
        self,
        driver: Driver,
        method: str,
        entities: Entities,
        finish: Callable[[Result, ModelInput], Result] | None = None,
    ) -> None:
        self._driver = driver
        self._method = method
        self._entities = entities
        self._finish = finish
        self._model_input = ModelInput(entities.layout, driver.call)
        self._computed: Result | None = None
        self._request_id: str | None = None
        self._lock = threading.Lock()

    def _result(self, timeout: float | None = None) -> Result:
        with self._lock:
            if self._computed is None:
                with self._driver.connection() as connection:
                    path = connection.scratch_path(".arrow")
                    options = {**self._entities.send(connection), "rows_to": path}
                    self._request_id = connection.call_within(timeout, self._method, options).get("requestId")
                    result = self._entities.join(read_table(path))
                self._computed = self._finish(result, self._model_input) if self._finish else result
            return self._computed

    @property
    def request_id(self) -> str | None:
        """The id under which the rows of `get_online` are logged, if the service has a log. It runs the job."""
        self._result()
        return self._request_id

    def explain(self) -> str:
        """The plan and SQL of a historical retrieval, as `get-historical --explain` prints them."""
        if self._method != "getHistorical":
            raise InputError("only get_historical_features has a plan to explain.")
        with self._driver.connection() as connection:
            return str(connection.call("explainHistorical", **self._entities.send(connection)))

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return "<RetrievalJob, not run yet: call to_df()>" if self._computed is None else super().__repr__()


def _refuse_validation(reference: object) -> None:
    if reference is not None:
        raise refuse("validation_reference", "it does not run Great Expectations. Validate the result instead.")


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    """Lets `write` fill a hidden file beside `path`, which takes that name once it is whole."""
    if is_s3_url(path):
        raise InputError("the Python package does not write to S3. Write to a local path, and copy that.")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        write(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
