"""A feature store that lives in git and runs on ClickHouse: DataFrames in, DataFrames out.

This package is a thin client. The work is done by Hindcast's TypeScript library, in a child process.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import DefinitionsError, HindcastError, HindcastWarning, InputError, StoreError, UnavailableError

if TYPE_CHECKING:
    from ._fitted import FittedVersion
    from ._ingest import PushMode
    from ._online import OnlineResponse
    from ._reports import Catalog, Records, Report
    from ._rows import RetrievalJob, Rows
    from ._selection import FeatureService
    from ._server import Server
    from ._store import FeatureStore

# These load on first use, so that the `hindcast` command does not wait for pandas and Arrow to be imported.
_MODULES = {
    "Catalog": "_reports",
    "FeatureService": "_selection",
    "FeatureStore": "_store",
    "FittedVersion": "_fitted",
    "OnlineResponse": "_online",
    "PushMode": "_ingest",
    "Records": "_reports",
    "Report": "_reports",
    "RetrievalJob": "_rows",
    "Rows": "_rows",
    "Server": "_server",
}

__all__ = [
    "Catalog",
    "DefinitionsError",
    "FeatureService",
    "FeatureStore",
    "FittedVersion",
    "HindcastError",
    "HindcastWarning",
    "InputError",
    "OnlineResponse",
    "PushMode",
    "Records",
    "Report",
    "RetrievalJob",
    "Rows",
    "Server",
    "StoreError",
    "UnavailableError",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("._node", __name__).version()
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
