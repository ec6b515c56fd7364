"""Runs a caller's model over a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._arrow import nullable_columns, to_pandas
from ._errors import InputError
from ._matrix import ModelInput, is_number
from ._result import Result
from ._rows import BATCH_ROWS

_PREDICTION = "prediction"


def _model_rows(model: object, batch: pa.Table, nullable: set[str], model_input: ModelInput) -> Any:
    """The rows in the form that the model was trained on, as far as the model says."""
    # scikit-learn, and the libraries that follow it, remember the columns of a DataFrame that they were fitted on.
    known = getattr(model, "feature_names_in_", None)
    names = [] if known is None else [str(name) for name in known]
    if names and model_input.vector is not None and sorted(names) == sorted(model_input.slots()):
        matrix = model_input.matrix(batch)
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return pd.DataFrame(dense, columns=model_input.slots())[names]
    if names and set(names) <= set(model_input.features):
        return to_pandas(batch.select(names), nullable)
    if model_input.vector is None and not all(is_number(batch[name].type) for name in model_input.features):
        return to_pandas(batch.select(model_input.features), nullable)
    return model_input.matrix(batch)


def _column(predictions: Any, rows: int) -> pa.Array:
    values = np.asarray(predictions)
    if values.ndim not in (1, 2) or len(values) != rows:
        raise InputError(
            f"the model gave the shape {values.shape} for {rows} rows. Return one prediction for each row."
        )
    if values.ndim == 1 or values.shape[1] == 1:
        return pa.array(values.ravel())
    return pa.ListArray.from_arrays(np.arange(rows + 1, dtype=np.int32) * values.shape[1], values.ravel())


def predictor(model: Any) -> Callable[[Result, ModelInput], Result]:
    """Gives a function that adds the column `prediction`. `model` has a `predict` method, or is a function."""
    predict = getattr(model, "predict", model)
    if not callable(predict):
        raise InputError(f"model is a {type(model).__name__}, which has no predict method and is not a function.")
    # For a method such as `model.predict_proba`, this is the model.
    owner = getattr(predict, "__self__", model)

    def add_predictions(result: Result, model_input: ModelInput) -> Result:
        if _PREDICTION in result.names():
            raise InputError(
                f'two outputs are named "{_PREDICTION}": a column of the rows to score, and the model\'s. '
                "Rename the column."
            )
        nullable = nullable_columns(result.answer)
        batches = (result.answer[at : at + BATCH_ROWS] for at in range(0, len(result), BATCH_ROWS))
        chunks = [_column(predict(_model_rows(owner, batch, nullable, model_input)), len(batch)) for batch in batches]
        tables = [pa.table({_PREDICTION: chunk}) for chunk in chunks or [pa.array([], pa.float64())]]
        return result.with_column(_PREDICTION, pa.concat_tables(tables, promote_options="permissive").column(0))

    return add_predictions
