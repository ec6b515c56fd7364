"""Repos, commands and other processes for the tests."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT / "python/src")}
COMMAND = [sys.executable, "-m", "hindcast"]

# Gives a row only after a minute, and can be told from other statements by its alias.
SLOW_QUERY = (
    "SELECT count() AS user_id, now() AS event_timestamp"
    " FROM (SELECT * FROM numbers(1200) AS slow_one WHERE sleepEachRow(0.05) = 0 SETTINGS max_block_size = 1)"
)

OWNED = """
entities:
  user: { keys: { user_id: int64 } }
  device: { keys: { device_id: bytes } }
tables:
  facts:
    entities: [user]
    timestamp: ts
    created_timestamp: created
    features:
      big: int64
      small: int32
      ratio: float32
      amount: float64
      name: string
      flag: bool
      day: date
      seen: timestamp
      ids: array<int64>
  scores:
    entities: [user]
    timestamp: ts
    features: { score: float64 }
  blobs:
    entities: [device]
    features: { blob: bytes, doc: json }
events:
  clicks:
    entities: [user]
    timestamp: ts
    aggregations:
      clicks: { function: count, window: all }
"""


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def copy_example(folder):
    return shutil.copytree(ROOT / "feature_repo", folder / "shop", ignore=shutil.ignore_patterns(".hindcast"))


def make_repo(folder, definitions=OWNED):
    folder.mkdir(exist_ok=True)
    (folder / "feature_store.yaml").write_text("project: test\n")
    (folder / "definitions.yaml").write_text(definitions)
    return folder


def command(repo, *arguments):
    line = [*COMMAND, "--repo", repo, *arguments]
    return subprocess.run(line, env=ENVIRONMENT, capture_output=True, text=True, timeout=100, check=False)


def start(*line):
    return subprocess.Popen(line, env=ENVIRONMENT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def child_pid(store):
    return store._driver.child.pid


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return state.strip()[:1] not in ("", "Z")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def slow_queries(store, feature):
    """How many of `SLOW_QUERY` the store's engine is running."""
    query = """SELECT count() AS user_id, now() AS event_timestamp FROM system.processes
        WHERE query LIKE concat('%slow', '_one%') AND query LIKE 'INSERT%'"""
    return store.get_historical_features(query, [feature]).to_df()["user_id"][0]
