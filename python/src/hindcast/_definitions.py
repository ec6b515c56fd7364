"""The methods of `FeatureStore` that deal with the definitions."""

from __future__ import annotations

import builtins
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ._driver import Driver
from ._errors import InputError
from ._reports import Records, Report
from ._rows import write_atomically
from ._selection import ReadOptions, names, read_options

if TYPE_CHECKING:
    from typing_extensions import Unpack


class DefinitionMethods:
    _driver: Driver

    def infer(
        self,
        source: str | os.PathLike[str] | None = None,
        *,
        connection: str | None = None,
        table: str | None = None,
        format: Literal["delta", "iceberg"] | None = None,
        key: str | Iterable[str] | None = None,
        timestamp: str | None = None,
        static: bool = False,
        events: bool = False,
        name: str | None = None,
        **read: Unpack[ReadOptions],
    ) -> str:
        """Definitions for a path, a URL or a database's table, as YAML to save in this repo.

        Its first lines are comments that list each choice that was made for you. `key=[]` says that there is no key.
        """
        path = None if source is None else os.fspath(source)
        place = {"source": path, "connection": connection, "table": table, "format": format}
        roles = {"key": names(key), "timestamp": timestamp, "static": static, "events": events}
        return str(self._driver.call("infer", name=name, **place, **roles, **read_options(read))["yaml"])

    def validate(self) -> dict[str, builtins.list[dict[str, Any]]]:
        """Checks the YAML without a database, and returns what it defines. Raises `DefinitionsError`."""
        return dict(self._driver.call("validate"))

    def compile(
        self, service: str | None = None, *, as_known: bool = False, output_dir: str | os.PathLike[str] | None = None
    ) -> dict[str, str]:
        """The SQL that the YAML stands for, by file name. With `output_dir`, also writes those files."""
        files = {file["path"]: file["sql"] for file in self._driver.call("compile", service=service, as_known=as_known)}
        if output_dir is not None:
            for name, sql in files.items():
                write_atomically(Path(output_dir, name), lambda partial: partial.write_text(sql, "utf-8"))  # noqa: B023
        return files

    def plan(self, *, base: str | None = None) -> Report:
        """What `apply` would do: `changes`, `breaks`, and `markdown` for a pull request.

        With `base`, compares the YAML with that of a git revision, and opens no store.
        """
        return Report(self._driver.call("plan", base=base))

    def apply(self, *, allow_data_loss: bool = False) -> Report:
        """Makes the store match the YAML. Returns the `revision` and its `changes`."""
        return Report(self._driver.call("apply", allow_data_loss=allow_data_loss))

    def list(self) -> Records:
        """The kind, name and description of each applied definition."""
        return Records(self._driver.call("list"))

    def describe(self, name: str) -> Report:
        """The applied `definitions` of that name."""
        return Report(self._driver.call("describe", name=name))

    def status(self) -> Records:
        """The size and freshness of each table and log."""
        return Records(self._driver.call("status"))

    def history(self) -> Records:
        """Who applied what, and when."""
        return Records(self._driver.call("history"))

    def teardown(self, *, yes: bool = False) -> None:
        """Removes everything that this project created in its stores."""
        if not yes:
            raise InputError(
                "teardown deletes this project's written rows, online rows, fitted versions and history for good. "
                "Pass yes=True to go ahead."
            )
        self._driver.call("teardown")
