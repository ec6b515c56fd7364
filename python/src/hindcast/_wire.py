"""Messages to and from the child process: one line of JSON each. src/bridge/wire.ts is the other side."""

import datetime as dt
import json
import math
import os
import select
import socket
import uuid
import weakref
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError

_MAX_EXACT_INTEGER = 2**53 - 1
_decode = json.JSONDecoder().raw_decode
_encode = json.JSONEncoder(separators=(",", ":")).encode


def plain(value: object) -> object:
    """A value in the types that JSON has. Bytes, and numbers that JavaScript would round or refuse, are wrapped."""
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, int):
        return value if abs(value) <= _MAX_EXACT_INTEGER else {"\0int": str(int(value))}
    if isinstance(value, float):
        return value if math.isfinite(value) else {"\0float": _encode(value)}
    # The commonest types are tested first, since this is on the path of every online read.
    if isinstance(value, dict):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, (list, tuple, range, np.ndarray, pd.Series, pd.Index)):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return plain(dict(value))
    return _plain_scalar(value)


def _plain_scalar(value: object) -> object:
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else pd.Timestamp(value).isoformat()
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, (bytes, bytearray)):
        return {"\0bytes": value.hex()}
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, (Decimal, uuid.UUID)):
        return str(value)
    if hasattr(value, "to_list"):
        return plain(value.to_list())
    if hasattr(value, "to_pylist"):
        return plain(value.to_pylist())
    raise InputError(f"{value!r} is a {type(value).__name__}, which Hindcast cannot take as a value.")


@cache
def _camel_case(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.capitalize() for word in rest)


def request(method: str, options: Mapping[str, object]) -> bytes:
    """Options take the library's names, so `as_known` becomes `asKnown`. Those that are None are left out."""
    given = {_camel_case(name): plain(value) for name, value in options.items() if value is not None}
    return (_encode({"method": method, "options": given}) + "\n").encode()


class Channel:
    """A socket that carries messages."""

    def __init__(self, stream: socket.socket) -> None:
        self._socket = stream
        # Whatever default timeout the program has set, waiting is done with `_readable`.
        stream.setblocking(True)
        self._readable = select.poll()
        self._readable.register(stream, select.POLLIN)
        self._buffer = bytearray()
        _channels.add(self)

    def send(self, message: bytes) -> None:
        self._socket.sendall(message)

    def receive(self, timeout: float | None = None) -> dict[str, Any]:
        """Raises `TimeoutError` if no whole message comes in time, and `ConnectionError` if none ever will."""
        end = self._buffer.find(b"\n")
        while end < 0:
            if timeout is not None and not self._readable.poll(timeout * 1000):
                raise TimeoutError
            searched = len(self._buffer)
            chunk = self._socket.recv(1 << 16)
            if not chunk:
                raise ConnectionResetError
            self._buffer += chunk
            end = self._buffer.find(b"\n", searched)
        message: dict[str, Any] = _decode(self._buffer[:end].decode())[0]
        del self._buffer[: end + 1]
        return message

    def stop_sending(self) -> None:
        """Tells the child process that this side is done. It closes its own side once it has cleaned up."""
        try:
            self._socket.shutdown(socket.SHUT_WR)
        except OSError:
            self.close()

    def finish(self, timeout: float) -> None:
        """Stops sending, waits up to `timeout` seconds for the other side to close, and closes."""
        try:
            self._socket.shutdown(socket.SHUT_WR)
            self._socket.settimeout(timeout)
            while self._socket.recv(1 << 16):
                pass
        except OSError:
            pass
        finally:
            self.close()

    def close(self) -> None:
        self._socket.close()


_channels: "weakref.WeakSet[Channel]" = weakref.WeakSet()


def _close_inherited_channels() -> None:
    """A forked process must neither read its parent's answers nor keep its parent's child process alive."""
    for channel in list(_channels):
        channel.close()


os.register_at_fork(after_in_child=_close_inherited_channels)
