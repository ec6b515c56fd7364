"""Runs a caller's model over a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._arrow import nullable_columns, to_pandas
from ._errors import InputError, warn
from ._matrix import ModelInput, is_number
from ._result import Result
from ._rows import BATCH_ROWS

_PREDICTION = "prediction"


def _slot_frame(batch: pa.Table, model_input: ModelInput) -> pd.DataFrame:
    matrix = model_input.matrix(batch)
    return pd.DataFrame(matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), columns=model_input.slots())


def _warn_if_ambiguous(slots: pd.DataFrame, features: pd.DataFrame) -> None:
    """A scaler keeps the names of its slots, so the names alone do not say which of the two a model was fitted on."""
    if not np.array_equal(slots.to_numpy(), features.to_numpy(float, na_value=np.nan), equal_nan=True):
        warn(
            "the model's columns name both the slots of the pipeline's vector and features with other values. It gets "
            "the slots. If it was fitted on the features, call it on the columns of score(...).to_df() instead."
        )


def _named_rows(names: list[str], batch: pa.Table, nullable: set[str], model_input: ModelInput) -> pd.DataFrame | None:
    """The columns that a model asks for by name. None if it knows none of ours, as when it made its names up."""
    wanted, features = set(names), set(model_input.features)
    slots = set() if model_input.vector is None else set(model_input.slots())
    if wanted <= features and wanted != slots:
        return to_pandas(batch.select(names), nullable)
    if wanted <= slots:
        frame = _slot_frame(batch, model_input)[names]
        if wanted <= features and all(is_number(batch[name].type) for name in names):
            _warn_if_ambiguous(frame, to_pandas(batch.select(names), nullable))
        return frame
    if wanted.isdisjoint(features | slots):
        return None
    missing = min(wanted - features, wanted - slots, key=len)
    raise InputError(
        f"the model was fitted on columns that this version does not give: {', '.join(sorted(missing))}. "
        "Score with the version that it was trained on, or give a function of X as the model."
    )


def _model_rows(model: object, batch: pa.Table, nullable: set[str], model_input: ModelInput) -> Any:
    """The rows in the form that the model was trained on, as far as the model says."""
    # scikit-learn, and the libraries that follow it, remember the columns of a DataFrame that they were fitted on.
    names = getattr(model, "feature_names_in_", None)
    if names is not None and len(names) > 0:
        named = _named_rows([str(name) for name in names], batch, nullable, model_input)
        if named is not None:
            return named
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
