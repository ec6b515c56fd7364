"""The progress bar of long work."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 1.0
_WIDTH = 12


def is_interactive() -> bool:
    """Whether a person is watching: standard error is a terminal, or this is a notebook's kernel."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """Names the step under way and the time taken. The steps to come are not known, so the bar moves to and fro."""

    def __init__(self, enabled: bool | None) -> None:
        self.activity = "starting"
        self.began = time.monotonic()
        self._enabled = enabled
        self._ticks = 0
        self._bar: Any = None

    def tick(self) -> None:
        seconds = time.monotonic() - self.began
        if seconds < _DELAY_SECONDS or not (is_interactive() if self._enabled is None else self._enabled):
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(bar_format="{desc}", leave=False, file=sys.stderr)
        self._ticks += 1
        place = abs(self._ticks % (2 * _WIDTH) - _WIDTH)
        self._bar.set_description_str(f"|{' ' * place}###{' ' * (_WIDTH - place)}| {seconds:.0f}s {self.activity}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
