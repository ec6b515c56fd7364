"""Feast keeps `PushMode` in a module of this name, so a script's imports need only `feast` changed to `hindcast`."""

from ._ingest import PushMode

__all__ = ["PushMode"]
