"""Answers the same requests with Feast or with Hindcast, and saves the values in one form.

Usage: answers.py feast|hindcast REPO REQUESTS.json ANSWERS.json
"""

import datetime as dt
import decimal
import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

library, repo, requests_file, answers_file = sys.argv[1:]


def plain(value):
    """Numbers become exact text, since Feast makes floats of integers beside a null."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, (list, np.ndarray)):
        return [plain(item) for item in value]
    if isinstance(value, set):
        return sorted(plain(item) for item in value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if pd.isna(value):
        return None
    if isinstance(value, bool):
        return value
    if isinstance(value, (int, float)):
        return str(int(value)) if float(value).is_integer() else repr(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, dt.datetime):
        return pd.to_datetime(value, utc=True).isoformat()
    if isinstance(value, decimal.Decimal):
        return str(value)
    # Hindcast's Python package gives JSON as its text.
    return plain(json.loads(value)) if str(value).startswith(("{", "[")) else str(value)


def answer(store, request):
    features = request.get("features") or store.get_feature_service(request["service"])
    options = request.get("options", {})
    if request.get("online"):
        columns = store.get_online_features(features=features, entity_rows=request["rows"], **options).to_dict()
    else:
        rows = pd.DataFrame(request["rows"]).reset_index(names="row")
        rows["event_timestamp"] = pd.to_datetime(rows["event_timestamp"], utc=True, format="ISO8601")
        table = store.get_historical_features(entity_df=rows, features=features, **options).to_arrow()
        columns = table.sort_by("row").to_pydict()
    return {name: [plain(value) for value in values] for name, values in columns.items()}


store = importlib.import_module(library).FeatureStore(repo)
given = json.loads(Path(requests_file).read_text())
if library == "hindcast":
    store.apply()
if any(request.get("online") for request in given["requests"].values()):
    start, end = dt.datetime(2000, 1, 1, tzinfo=dt.timezone.utc), dt.datetime.now(dt.timezone.utc)
    store.materialize(start, end, feature_views=given.get("materialize"))
Path(answers_file).write_text(json.dumps({name: answer(store, one) for name, one in given["requests"].items()}))
