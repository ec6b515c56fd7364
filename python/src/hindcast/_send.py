"""Hands the caller's rows to the child process, as an Arrow file or a path."""

from __future__ import annotations

import os
from collections import Counter

import pyarrow as pa

from ._arrow import for_javascript, write_table
from ._driver import Connection
from ._errors import InputError
from ._frames import Source, frame_of


def send_table(connection: Connection, table: pa.Table, label: str) -> dict[str, str]:
    """Writes a table for the child process to read. Its messages call the rows `label`."""
    for name, count in Counter(table.column_names).items():
        if count > 1:
            raise InputError(f'{label} has two columns named "{name}". Rename or remove one.')
    path = connection.scratch_path(".arrow")
    write_table(table, path)
    return {"path": str(path), "label": label}


def send_source(connection: Connection, source: Source, label: str) -> str | dict[str, str]:
    """A path as it is, or every column of a table."""
    if isinstance(source, (str, os.PathLike)):
        return os.fspath(source)
    frame = frame_of(source, label)
    return send_table(connection, frame.select(frame.names(), label), label)


def send_rows(connection: Connection, rows: object, label: str) -> dict[str, str]:
    """Every column of a table, for a push or an online read."""
    frame = frame_of(rows, label)
    return send_table(connection, for_javascript(frame.select(frame.names(), label)), label)
