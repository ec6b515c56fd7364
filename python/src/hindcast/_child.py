"""The child process that runs the library."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from ._errors import UnavailableError, error_of
from ._node import node_command
from ._wire import Channel

# The child gives itself 20 seconds to stop.
_STOP_SECONDS = 25
_LOG_TAIL_BYTES = 1000


class Child:
    """Starts the process and waits until it listens. It ends when this one does, however that happens."""

    def __init__(self, repo: Path, memory_limit: int | str | None) -> None:
        command = [*node_command("bridge"), str(repo), *([] if memory_limit is None else [str(memory_limit)])]
        ours, theirs = socket.socketpair()
        self._lifeline = Channel(ours)
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._leftovers: list[Path] = []
        with theirs:
            # In its own session it does not get the terminal's Ctrl-C, which should cancel one call and no more.
            self._process = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=self._log, stderr=self._log, start_new_session=True
            )
        try:
            greeting = self._greeting()
        except BaseException:
            self.stop()
            raise
        self._address = greeting["socket"]
        self.folder = Path(greeting["folder"])
        self._leftovers = [self.folder, Path(self._address).parent]

    def _greeting(self) -> dict[str, str]:
        try:
            message = self._lifeline.receive()
        except ConnectionError:
            raise UnavailableError(f"Hindcast's child process could not start{self.cause_of_death()}") from None
        if "error" in message:
            raise error_of(message["error"])
        return dict(message["result"])

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def connect(self) -> Channel:
        stream = socket.socket(socket.AF_UNIX)
        channel = Channel(stream)
        try:
            stream.connect(self._address)
        except BaseException:
            channel.close()
            raise
        return channel

    def cause_of_death(self) -> str:
        """How the process ended and the last that it printed, to finish a sentence."""
        try:
            code = self._process.wait(2)
            size = os.fstat(self._log.fileno()).st_size
            tail = os.pread(self._log.fileno(), _LOG_TAIL_BYTES, max(0, size - _LOG_TAIL_BYTES))
        except (subprocess.TimeoutExpired, OSError, ValueError):
            return "."
        how = {0: "the store was closed", -9: "it was killed, perhaps for lack of memory"}.get(
            code, f"signal {-code}" if code < 0 else f"exit code {code}"
        )
        printed = tail.decode(errors="replace").strip()
        return f" ({how})." + (f"\nIt last printed: {printed}\n" if printed and code else "")

    def stop(self) -> None:
        """Returns once the process has ended, and so has let go of an embedded store."""
        self._lifeline.stop_sending()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        finally:
            self._lifeline.close()
            self._log.close()
        for folder in self._leftovers:
            shutil.rmtree(folder, ignore_errors=True)

    def disown(self) -> None:
        """For a forked process, whose copy of this object stands for its parent's child."""
        self._process.returncode = 0
        self._log.close()
