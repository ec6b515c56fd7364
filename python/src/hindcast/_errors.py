"""The exceptions and the warning of the package."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from types import FrameType
from typing import Any


class HindcastError(Exception):
    """A failure, with the message that the command would print."""


class InputError(HindcastError, ValueError):
    """The caller can correct it: a wrong name, a missing column, a value that does not fit."""


class DefinitionsError(InputError):
    """Mistakes in the YAML. Each of `diagnostics` has a `file`, `line`, `column` and `message`."""

    def __init__(self, message: str, diagnostics: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics)


class UnavailableError(HindcastError):
    """A store is down or busy, or the child process has stopped. The call may succeed later."""


class StoreError(HindcastError):
    """A store refused or failed."""


class HindcastWarning(UserWarning):
    """What the command would print as a warning."""


_KINDS = {"input": InputError, "unavailable": UnavailableError, "store": StoreError}


def error_of(failure: Mapping[str, Any]) -> HindcastError:
    if "diagnostics" in failure:
        return DefinitionsError(failure["message"], failure["diagnostics"])
    return _KINDS.get(failure.get("kind", ""), HindcastError)(failure["message"])


def warn(message: str) -> None:
    """Warns at the caller's own line, however deep in this package the warning arose."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HindcastWarning, stacklevel=level)


def refuse(argument: str, reason: str) -> InputError:
    """For an argument of Feast's that Hindcast cannot honour."""
    return InputError(f"Hindcast does not take the argument {argument}: {reason}")
