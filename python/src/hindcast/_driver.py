"""Runs calls in the child process: starts it, gives each call a connection of its own, and cancels on Ctrl-C."""

import contextlib
import logging
import os
import shutil
import threading
import time
import uuid
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ._child import Child
from ._errors import UnavailableError, error_of, warn
from ._progress import ProgressBar
from ._wire import request

log = logging.getLogger("hindcast")

_TICK_SECONDS = 0.2
_CLEAN_UP_SECONDS = 15
_WRITES = {"write", "push", "fit", "apply", "retire", "teardown"}


class ChildStoppedError(UnavailableError):
    """The child process ended during a call."""


class Connection:
    """Carries one call at a time."""

    def __init__(self, child: Child, progress: bool | None) -> None:
        self.child = child
        self.channel = child.connect()
        self.usable = True
        self._progress = progress
        self._paths: list[Path] = []

    def call(self, method: str, /, **options: object) -> Any:
        return self.call_within(None, method, options)

    def call_within(self, timeout: float | None, method: str, options: Mapping[str, object]) -> Any:
        message = request(method, options)
        warnings: list[str] = []
        self.usable = False
        try:
            self.channel.send(message)
            reply = self._wait(warnings, timeout)
        except ConnectionError:
            outcome = " Its change may or may not have been stored: check before you repeat it." * (method in _WRITES)
            cause = self.child.cause_of_death()
            raise ChildStoppedError(
                f"Hindcast's child process stopped during {method}{cause}{outcome} The next call starts it again."
            ) from None
        except BaseException:
            # This cancels the work. A second Ctrl-C ends the wait, and the child cleans up by itself.
            self.channel.finish(_CLEAN_UP_SECONDS)
            raise
        self.usable = True
        for warning in dict.fromkeys(warnings):
            warn(warning)
        if "error" in reply:
            raise error_of(reply["error"])
        return reply["result"]

    def _wait(self, warnings: list[str], timeout: float | None) -> dict[str, Any]:
        bar = ProgressBar(self._progress)
        try:
            while timeout is None or time.monotonic() - bar.began < timeout:
                try:
                    message = self.channel.receive(_TICK_SECONDS)
                except TimeoutError:
                    message = {}
                if "result" in message or "error" in message:
                    return message
                if "warning" in message:
                    warnings.append(message["warning"])
                if "info" in message:
                    log.info("%s", message["info"])
                if message.get("info", "").startswith("waiting"):
                    bar.activity = message["info"]
                bar.activity = message.get("progress") or bar.activity
                bar.tick()
        finally:
            bar.close()
        raise TimeoutError(f"the work took longer than the timeout of {timeout} seconds, and was cancelled.")

    def scratch_path(self, suffix: str = "") -> Path:
        """A path for a file or folder that is removed when the connection is given back."""
        self._paths.append(self.child.folder / f"{uuid.uuid4().hex}{suffix}")
        return self._paths[-1]

    def remove_scratch(self) -> None:
        while self._paths:
            path = self._paths.pop()
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


class Driver:
    """One store's child process and its idle connections. Any number of threads may use it."""

    def __init__(self, repo: Path, memory_limit: int | str | None, progress: bool | None) -> None:
        self._repo = repo
        self._memory_limit = memory_limit
        self._progress = progress
        self._lock = threading.RLock()
        self._idle: list[Connection] = []
        self.child: Child | None = None
        _drivers.add(self)

    def call(self, method: str, /, **options: object) -> Any:
        with self.connection() as connection:
            return connection.call(method, **options)

    def read(self, method: str, /, **options: object) -> Any:
        """For a call that must be quick and changes nothing: it skips `prepare`, and is repeated after a crash."""
        try:
            connection = self._idle.pop()
        except IndexError:
            return self.call(method, **options)
        try:
            return connection.call(method, **options)
        except ChildStoppedError:
            return self.call(method, **options)
        finally:
            self._give_back(connection)

    @contextlib.contextmanager
    def connection(self) -> Iterator[Connection]:
        connection = self.take()
        try:
            yield connection
        finally:
            connection.remove_scratch()
            self._give_back(connection)

    def take(self) -> Connection:
        """A connection that has just answered, so that a write is never sent to a process that is already dead."""
        child = self._running_child()
        try:
            return self._prepared(child)
        except (ChildStoppedError, ConnectionError, FileNotFoundError):
            self._stop(child)
            return self._prepared(self._running_child())

    def _prepared(self, child: Child) -> Connection:
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = Connection(child, self._progress)
        try:
            connection.call("prepare", cwd=_working_folder(), env=dict(os.environ))
        except BaseException:
            connection.channel.close()
            raise
        return connection

    def _running_child(self) -> Child:
        with self._lock:
            if self.child and not self.child.running:
                self._stop(self.child)
            if self.child is None:
                self.child = Child(self._repo, self._memory_limit)
                # This also runs when nothing refers to the driver any more, and when the interpreter exits.
                self._stop_child = weakref.finalize(self, _stop, self.child, self._idle)
            return self.child

    def _give_back(self, connection: Connection) -> None:
        with self._lock:
            if connection.usable and connection.child is self.child:
                self._idle.append(connection)
            else:
                connection.channel.close()

    def _stop(self, child: Child | None) -> None:
        with self._lock:
            if child is None or child is not self.child:
                return
            self._idle, self.child = [], None
            self._stop_child()

    def close(self) -> None:
        self._stop(self.child)

    def forget_child(self) -> None:
        """After a fork the child process still belongs to the parent. This process starts its own when it needs one."""
        if self.child:
            self._stop_child.detach()
            self.child.disown()
        self._lock, self._idle, self.child = threading.RLock(), [], None


def _stop(child: Child, idle: list[Connection]) -> None:
    for connection in idle:
        connection.channel.close()
    child.stop()


def _working_folder() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None


_drivers: "weakref.WeakSet[Driver]" = weakref.WeakSet()


def _forget_children() -> None:
    for driver in list(_drivers):
        driver.forget_child()


os.register_at_fork(after_in_child=_forget_children)
