"""The HTTP feature server, run by the child process."""

import threading

from ._driver import Driver, log


class Server:
    """A running feature server. It stops at `close()`, when its store is closed, or when this process ends."""

    def __init__(self, driver: Driver, **options: object) -> None:
        # The server lives as long as this connection does, so no other call may have it.
        self._driver = driver
        self._connection = driver.take()
        try:
            self.url: str = self._connection.call("serve", **options)
        except BaseException:
            self._connection.channel.close()
            raise
        self._listener = threading.Thread(target=self._log_remarks, name="hindcast-server", daemon=True)
        self._listener.start()

    def _log_remarks(self) -> None:
        try:
            while True:
                message = self._connection.channel.receive()
                if "warning" in message:
                    log.warning("%s", message["warning"])
                if "info" in message:
                    log.info("%s", message["info"])
        except OSError:
            self._connection.channel.close()

    def wait(self) -> None:
        """Blocks until the server stops."""
        self._listener.join()

    def close(self) -> None:
        """Returns once the requests under way are answered."""
        self._connection.channel.stop_sending()
        self.wait()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Server at {self.url}>"
