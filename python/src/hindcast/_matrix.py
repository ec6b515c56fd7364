"""What a model takes: vectors as a NumPy or SciPy matrix, with the names of their slots."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ._errors import InputError

Matrix = Any
"""A `numpy.ndarray`, or for a sparse vector a `scipy.sparse.csr_matrix`."""


def _flat(lists: pa.ChunkedArray, dtype: type) -> np.ndarray[Any, Any]:
    chunks = [chunk.flatten().to_numpy(zero_copy_only=False) for chunk in lists.chunks]
    return np.concatenate(chunks, dtype=dtype) if chunks else np.empty(0, dtype)


def _dense(vectors: pa.ChunkedArray, name: str, width: Callable[[], int]) -> Matrix:
    """A null vector is a row of NaN."""
    lengths = pc.unique(pc.list_value_length(vectors)).drop_null().to_pylist()
    if len(lengths) > 1:
        raise InputError(f'the lists in "{name}" differ in length, so they are not a matrix.')
    shape = (len(vectors) - vectors.null_count, lengths[0] if lengths else width())
    rows = _flat(vectors, np.float64).reshape(shape)
    if vectors.null_count == 0:
        return rows
    matrix = np.full((len(vectors), shape[1]), np.nan)
    matrix[vectors.is_valid().to_numpy()] = rows
    return matrix


def _sparse(vectors: pa.ChunkedArray, name: str, width: Callable[[], int]) -> Matrix:
    try:
        from scipy.sparse import csr_matrix
    except ImportError:
        raise ImportError(f'"{name}" is a sparse vector, whose matrix needs SciPy. Run "pip install scipy".') from None
    if vectors.null_count:
        row = pc.index(vectors.is_null(), True).as_py() + 1
        raise InputError(f'row {row} of "{name}" is null, and a sparse matrix would show it as zeros. Leave it out.')
    indices, values = (pc.struct_field(vectors, field) for field in ("indices", "values"))
    starts = np.concatenate([[0], np.cumsum(pc.list_value_length(indices).to_numpy(), dtype=np.int64)])
    size = vectors[0]["size"].as_py() if len(vectors) else width()
    return csr_matrix((_flat(values, np.float64), _flat(indices, np.int32), starts), shape=(len(vectors), size))


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind))


def _numbers(table: pa.Table, names: Sequence[str]) -> Matrix:
    matrix = np.empty((table.num_rows, len(names)))
    for place, name in enumerate(names):
        kind = table[name].type
        if not is_number(kind):
            raise InputError(
                f'"{name}" is {kind}, so it cannot be in a matrix. Encode it in a pipeline, or use to_df().'
            )
        try:
            matrix[:, place] = table[name].cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            raise InputError(f'"{name}" holds integers that a matrix of floats would round. Use to_df().') from None
    return matrix


class ModelInput:
    """Which columns of a result a model takes: the pipeline's last vector or, if there is none, every feature."""

    def __init__(self, layout: Mapping[str, Any], ask: Callable[..., Any]) -> None:
        self.version: str | None = layout.get("version")
        self.vector: str | None = layout.get("vector")
        self.features: list[str] = layout["features"]
        self.label: str | None = layout.get("label")
        self._ask = ask
        self._slots: dict[str, list[str]] = {}

    def slots(self, column: str | None = None) -> list[str]:
        column = column or self.vector
        if column is None:
            return list(self.features)
        if self.version is None:
            raise InputError(f'"{column}" is not the output of a pipeline, so its slots have no names.')
        if column not in self._slots:
            self._slots[column] = self._ask("slots", version=self.version, output=column)
        return list(self._slots[column])

    def matrix(self, table: pa.Table, column: str | None = None) -> Matrix:
        name = column or self.vector
        if name is None:
            return _numbers(table, self.features)
        if name not in table.column_names:
            raise InputError(f'the result has no feature "{name}". Choose from: {", ".join(self.features)}.')
        if pa.types.is_struct(table[name].type):
            return _sparse(table[name], name, lambda: len(self.slots(name)))
        if _is_list(table[name].type):
            return _dense(table[name], name, lambda: len(self.slots(name)))
        return _numbers(table, [name])


class NamedColumnsOnly(ModelInput):
    """For logged rows, which may come from several versions, so that no one matrix is the model's input."""

    def __init__(self, ask: Callable[..., Any]) -> None:
        super().__init__({"features": []}, ask)

    def slots(self, column: str | None = None) -> list[str]:
        raise InputError("logged rows have no slot names. Read them from the version that served the rows.")

    def matrix(self, table: pa.Table, column: str | None = None) -> Matrix:
        if column is None:
            raise InputError('logged rows have no X. Name a column, as in to_matrix("features").')
        self.features = list(table.column_names)
        return super().matrix(table, column)
