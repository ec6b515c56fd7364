"""The `FeatureStore` class. Its methods are grouped by job in the classes that it inherits."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from ._checks import CheckMethods
from ._definitions import DefinitionMethods
from ._driver import Driver
from ._errors import InputError, refuse
from ._ingest import IngestMethods
from ._monitoring import MonitoringMethods
from ._node import node_command
from ._reports import Report
from ._retrieval import RetrievalMethods
from ._server import Server
from ._training import TrainingMethods

_CONFIG_FILE = "feature_store.yaml"


def _find_repo(given: str | os.PathLike[str] | None) -> Path:
    """The command's rule, repeated here so that a wrong path is reported before the child process starts."""
    places = [Path(os.path.abspath(place)) for place in ([".", "feature_repo"] if given is None else [given])]
    for place in places:
        if (place / _CONFIG_FILE).exists():
            return place
    looked = " or ".join(map(str, places))
    raise InputError(f"no {_CONFIG_FILE} in {looked}. Name a repo with repo_path, or make one with FeatureStore.init.")


def _run_command(*arguments: str) -> str:
    """Runs a command that makes a repo, and so has no store to run in. Returns what it printed."""
    done = subprocess.run([*node_command("cli"), *arguments], capture_output=True, encoding="utf-8", check=False)
    if done.returncode != 0:
        raise InputError(done.stderr.strip().removeprefix("error: "))
    return done.stdout


class FeatureStore(
    DefinitionMethods, RetrievalMethods, IngestMethods, TrainingMethods, CheckMethods, MonitoringMethods
):
    """A feature repo and its store.

    `repo_path` defaults to `.`, else `./feature_repo`. `memory_limit` caps one operation, in bytes or as `"2GB"`.
    `progress` turns the progress bar on or off; by default it shows in a terminal or a notebook.

    The work is done in a child process, which starts on first use and ends with this one. The store may be used from
    several threads, after a fork, and from other processes at the same time.
    """

    def __init__(
        self,
        repo_path: str | os.PathLike[str] | None = None,
        config: None = None,
        fs_yaml_file: str | os.PathLike[str] | None = None,
        embedding_provider: None = None,
        *,
        memory_limit: int | str | None = None,
        progress: bool | None = None,
    ) -> None:
        if config is not None:
            raise refuse("config", f"settings are read from {_CONFIG_FILE}, which can name environment variables.")
        if embedding_provider is not None:
            raise refuse("embedding_provider", "it does not compute embeddings.")
        if fs_yaml_file is not None:
            repo_path = Path(fs_yaml_file).parent if repo_path is None else repo_path
            if Path(fs_yaml_file).resolve() != Path(repo_path, _CONFIG_FILE).resolve():
                raise refuse("fs_yaml_file", f"settings are read from the repo's own {_CONFIG_FILE}.")
        self.repo_path = _find_repo(repo_path)
        self._settings = (memory_limit, progress)
        self._driver = Driver(self.repo_path, memory_limit, progress)

    @classmethod
    def init(cls, repo_path: str | os.PathLike[str] = "feature_repo") -> "FeatureStore":
        """Makes a working example repo, and opens it."""
        _run_command("init", os.path.abspath(repo_path))
        return cls(repo_path)

    @staticmethod
    def import_feast(
        path: str | os.PathLike[str],
        output_dir: str | os.PathLike[str] | None = None,
        *,
        project: str | None = None,
        feast_repo: str | os.PathLike[str] | None = None,
    ) -> Report:
        """Makes a repo from a Feast repo's folder, its `registry.db`, or the JSON of `feast registry-dump`.

        The report has the new repo's `dir`, and `notes` on what differs and what is left to do.
        """
        given = {"output-dir": output_dir, "project": project, "feast-repo": feast_repo}
        flags = [f"--{flag}={os.fspath(value)}" for flag, value in given.items() if value is not None]
        data = json.loads(_run_command("import", "feast", "--json", *flags, "--", os.fspath(path)))
        notes = [f"{note['kind']}: {note['subject']}: {note['message']}" for note in data["notes"]]
        text = "\n".join([*notes, "", f"Wrote a repo to {data['dir']}."])
        return Report({"data": data, "text": text}, lambda imported: {"Notes": imported["notes"]})

    def serve(
        self,
        host: str | None = None,
        port: int | None = None,
        *,
        allow_unauthenticated: bool = False,
        max_keys: int | None = None,
        max_body_size: int | None = None,
        max_response_size: int | None = None,
        consume: bool = False,
        set_aside: bool = False,
    ) -> Server:
        """Starts the HTTP feature server in the background, by default on 127.0.0.1:6566. Port 0 picks a free one."""
        limits = {"max_keys": max_keys, "max_body_size": max_body_size, "max_response_size": max_response_size}
        options = {**limits, "consume": consume, "set_aside": set_aside}
        return Server(self._driver, host=host, port=port, allow_unauthenticated=allow_unauthenticated, **options)

    def close(self) -> None:
        """Ends the child process, which lets go of an embedded store. A later call starts it again."""
        self._driver.close()

    def __enter__(self) -> "FeatureStore":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> tuple[Any, ...]:
        """A pickled store, as `multiprocessing` makes one, opens the same repo with a child process of its own."""
        return self.repo_path, self._settings

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.repo_path, self._settings = state
        self._driver = Driver(self.repo_path, *self._settings)

    def __repr__(self) -> str:
        return f"FeatureStore({str(self.repo_path)!r})"
