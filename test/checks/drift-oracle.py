"""The PSI of each column of two JSON Lines files, from NumPy alone. Arguments: the train rows, and the other rows."""

import json
import sys

import numpy as np


def column(path, name):
    with open(path, encoding="utf-8") as lines:
        return [json.loads(line)[name] for line in lines]


def numbers(values, name):
    given = [value for value in values if value is not None]
    if name == "sizes":
        return np.array([len(value) for value in given], float)
    if name in ("day", "seen"):
        unit = "D" if name == "day" else "us"
        return np.array([value.rstrip("Z") for value in given], f"datetime64[{unit}]").astype("int64").astype(float)
    return np.array(given, float)


def number_counts(train, other, name):
    known = numbers(train, name)
    edges, repeats = np.unique(np.quantile(known[np.isfinite(known)], np.arange(1, 10) / 10), return_counts=True)
    tied = edges[repeats > 1]

    def counts(values):
        points = numbers(values, name)
        plain = points[~np.isnan(points) & ~np.isin(points, tied)]
        ranges = np.bincount(np.searchsorted(edges, plain, side="left"), minlength=len(edges) + 1)
        return [*ranges, *[(points == value).sum() for value in tied], np.isnan(points).sum(), values.count(None)]

    return counts(train), counts(other)


def category_counts(train, other):
    seen = [*(set(train) - {None}), None]
    unseen = sum(value not in seen for value in other)
    return [*map(train.count, seen), 0], [*map(other.count, seen), unseen]


def psi(name):
    train, other = (column(path, name) for path in sys.argv[1:3])
    counts = category_counts(train, other) if name in ("tier", "flag") else number_counts(train, other, name)
    before, after = (np.where(np.array(side) == 0, 1e-4, np.array(side) / sum(side)) for side in counts)
    return float(((after - before) * np.log(after / before)).sum())


print(json.dumps({name: psi(name) for name in sys.argv[3:]}))
