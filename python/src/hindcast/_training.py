"""The methods of `FeatureStore` that fit pipelines and score."""

from __future__ import annotations

import datetime as dt
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ._arrow import read_table
from ._driver import Driver
from ._entities import Entities
from ._errors import InputError
from ._fitted import FittedVersion, PartFormat, check_format
from ._frames import Source
from ._matrix import ModelInput
from ._predict import predictor
from ._reports import Records
from ._rows import RetrievalJob, Rows
from ._selection import Named, ReadOptions, Time, Times, duration, name_of, read_options, schedule

if TYPE_CHECKING:
    from typing_extensions import Unpack


class TrainingMethods:
    _driver: Driver

    def fit(
        self,
        service: Named | str,
        entity_df: Source | None = None,
        split: str | None = None,
        *,
        at: Times | None = None,
        from_: Time | None = None,
        to: Time | None = None,
        every: dt.timedelta | str | None = None,
        active_within: dt.timedelta | str | None = None,
        gap: dt.timedelta | str | None = None,
        seed: int = 0,
        as_known: bool = False,
        known_at: Time | None = None,
        labels_until: Time | None = None,
        output_dir: str | os.PathLike[str] | None = None,
        format: PartFormat = "parquet",
        **read: Unpack[ReadOptions],
    ) -> FittedVersion:
        """Splits the labelled rows, fits the service's pipeline on the train part, and stores the next version.

        `split` is `time:2025-03-01`, `random:0.8` or `group:COLUMN:0.8`. A second value, as in `random:0.7,0.15`, adds
        a validation part. A time split leaves out the rows less than `gap` before a boundary, by default the label's
        horizon. With `output_dir`, the result is saved there.

        In place of `entity_df`, `at`, `from_`, `to`, `every` and `active_within` work as in `get_historical_features`.
        """
        check_format(format)
        options = {
            "service": name_of(service),
            **schedule(entity_df, at, from_, to, every, active_within),
            "split": split,
            "gap": duration(gap),
            "seed": seed,
            "as_known": as_known,
            "known_at": known_at,
            "labels_until": labels_until,
        }
        entities = Entities(self._driver, "fit", entity_df, {**options, **read_options(read)})
        with self._driver.connection() as connection:
            folder = connection.scratch_path()
            details = connection.call("fit", **entities.send(connection), output_dir=folder, format="arrow")
            model_input = ModelInput(connection.call("layout", service=details["name"]), self._driver.call)
            files = details["files"]
            text = Path(files.pop("fitted")).read_text("utf-8")
            parts = {name: Rows(entities.join(read_table(path)), model_input) for name, path in files.items()}
        fitted = FittedVersion(details, parts, text)
        if output_dir is not None:
            fitted.save(output_dir, format)
        return fitted

    def versions(self, service: Named | str | None = None) -> Records:
        """The fitted versions, of one service or of all."""
        return Records(self._driver.call("versions", service=service and name_of(service)))

    def export_version(self, version: Named | str) -> str:
        """The text of a version's `fitted.json`."""
        return str(self._driver.call("exportVersion", version=name_of(version)))

    def retire(self, version: Named | str) -> None:
        """Takes `NAME@N` out of use for good, so that what it reads can be removed."""
        self._driver.call("retire", version=name_of(version))

    def score(
        self,
        service: Named | str,
        entity_df: Source | None = None,
        model: object = None,
        *,
        at: Times | None = None,
        from_: Time | None = None,
        to: Time | None = None,
        every: dt.timedelta | str | None = None,
        active_within: dt.timedelta | str | None = None,
        as_known: bool | None = None,
        known_at: Time | None = None,
        onnx: str | os.PathLike[str] | None = None,
        onnx_input: str | None = None,
        onnx_output: str | None = None,
        **read: Unpack[ReadOptions],
    ) -> RetrievalJob:
        """Batch inference with a fitted version's lookups and stages. A feature that `entity_df` has is read from it.

        `model` has a `predict` method, or is a function such as `model.predict_proba`. It gets `X` in batches, and
        what it returns becomes the column `prediction`.
        """
        if model is not None and onnx is not None:
            raise InputError("give either model or onnx, and not both.")
        options = {
            **read_options(read),
            "service": name_of(service),
            **schedule(entity_df, at, from_, to, every, active_within),
            "as_known": as_known,
            "known_at": known_at,
            "onnx": onnx and os.path.abspath(onnx),
            "onnx_input": onnx_input,
            "onnx_output": onnx_output,
        }
        finish = None if model is None else predictor(model)
        return RetrievalJob(self._driver, "score", Entities(self._driver, "score", entity_df, options), finish)
