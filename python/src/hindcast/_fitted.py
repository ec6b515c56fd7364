"""A fitted version with the parts of its rows."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from ._errors import InputError
from ._rows import Rows, write_atomically

PartFormat = Literal["parquet", "arrow"]


def check_format(format: str) -> None:
    if format not in ("parquet", "arrow"):
        raise InputError(f'the parts are saved as "parquet" or "arrow", not {format!r}. For text, use to_df().')


class FittedVersion:
    """What `fit` made. It can be given wherever a service can, and so can its `version`."""

    def __init__(self, details: Mapping[str, Any], parts: Mapping[str, Rows], fitted_json: str) -> None:
        self.version: str = details["name"]
        """`NAME@N`. Save it beside the model: it always gives the vectors that the model was trained on."""
        self.service: str = details["service"]
        self.number: int = details["version"]
        self.train = parts["train"]
        self.validation = parts.get("validation")
        """None unless the split has three parts."""
        self.test = parts["test"]
        self.fitted_json = fitted_json
        """The text of the version's `fitted.json`."""
        self._parts = parts

    @property
    def name(self) -> str:
        return self.version

    @property
    def feature_names(self) -> list[str]:
        """The name of each column of `train.X`."""
        return self.train.feature_names

    def save(self, folder: str | os.PathLike[str], format: PartFormat = "parquet") -> None:
        """Writes `fitted.json`, and each part as a file such as `train.parquet`."""
        import pyarrow.feather as feather

        check_format(format)
        for name, part in self._parts.items():
            path = Path(folder, f"{name}.{format}")
            if format == "parquet":
                part.to_parquet(path)
            else:
                table = part.to_arrow()
                write_atomically(path, lambda partial: feather.write_feather(table, partial, "uncompressed"))  # noqa: B023
        write_atomically(Path(folder, "fitted.json"), lambda partial: partial.write_text(self.fitted_json, "utf-8"))

    def __str__(self) -> str:
        return self.version

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(part):,} {name} rows" for name, part in self._parts.items())
        return f"<FittedVersion {self.version}: {counts}>"
