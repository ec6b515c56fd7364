"""Times the Python package against the command, DuckDB or the library, in turns. Prints both sides' times as JSON.

Usage: python python-package.py JOB SETTINGS
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pandas as pd

from hindcast import FeatureStore
from hindcast._node import node_command

# As many again come first, to warm up.
ONE_KEY_READS = 1000


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(runs, own, other):
    rounds = [(own(), other()) for _ in range(runs)]
    return {"own": [ours for ours, _ in rounds], "other": [theirs for _, theirs in rounds]}


def assert_same(ours, theirs):
    assert list(ours.columns) == list(theirs.columns)
    for name in ours:
        assert ours[name].isna().equals(theirs[name].isna()), name
        assert (ours[name].dropna() == theirs[name].dropna()).all(), name


def against_command(runs, repo, labels, command, output):
    """Both start a process and open the store, so that neither has the engine warm."""
    frame = pd.read_parquet(labels)

    def retrieve():
        with FeatureStore(repo) as store:
            return store.get_historical_features(frame, "all").to_df()

    def run_command():
        subprocess.run(command, check=True, capture_output=True)

    run_command()
    assert_same(retrieve(), pd.read_parquet(output))
    return in_turns(runs, lambda: seconds(retrieve), lambda: seconds(run_command))


def against_duckdb(runs, repo, labels, database, queries):
    """DuckDB keeps its connection, and so its cache of the tables. Its faster query stands for it."""
    frame = pd.read_parquet(labels)
    with FeatureStore(repo) as store, duckdb.connect(database, read_only=True) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        connection.register("numbered", frame.assign(file_row_number=range(len(frame))))

        def retrieve():
            return store.get_historical_features(frame, "all").to_df()

        for query in queries:
            assert_same(retrieve(), connection.execute(query).df())
        best = min(queries, key=lambda query: seconds(lambda: connection.execute(query).df()))
        return in_turns(3 * runs, lambda: seconds(retrieve), lambda: seconds(lambda: connection.execute(best).df()))


def against_library(runs, repo, keys):
    """The median milliseconds of a read. The library runs on the package's own Node."""

    def through_package():
        with FeatureStore(repo) as store:
            service = store.get_feature_service("all")

            def read(key):
                return seconds(lambda: store.get_online_features(service, [{"user_id": key}]).to_dict())

            times = [read(place * 7919 % keys) for place in range(2 * ONE_KEY_READS)]
        return 1000 * statistics.median(times[ONE_KEY_READS:])

    script = Path(__file__).with_name("library-one-key.mjs")
    library = [node_command("cli")[0], script, repo, str(keys), str(ONE_KEY_READS)]
    return in_turns(runs, through_package, lambda: float(subprocess.check_output(library)))


JOBS = {job.__name__: job for job in (against_command, against_duckdb, against_library)}
print(json.dumps(JOBS[sys.argv[1]](**json.loads(sys.argv[2]))))
