"""What the reporting methods return. Each prints as text in a terminal, and displays as tables in a notebook."""

import html
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._rows import write_atomically

Record = dict[str, Any]


def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name)


def _table_html(records: list[Record]) -> str:
    """Each cell is shown as text, so that no integer is turned into a float. pandas escapes that text."""
    names = list({name: None for record in records for name in record})
    cells = [["null" if (cell := record.get(name, "")) is None else str(cell) for name in names] for record in records]
    with pd.option_context("display.max_colwidth", None):
        return pd.DataFrame(cells, columns=names).to_html(index=False, escape=True)


def _frame(records: list[Record]) -> pd.DataFrame:
    """Beside a null or a float, pandas makes a float of an integer. A column in which that rounds one holds objects."""
    frame = pd.DataFrame(records)
    for name in frame.select_dtypes(float).columns:
        cells = [record.get(name) for record in records]
        if any(isinstance(cell, int) and float(cell) != cell for cell in cells):
            frame[name] = pd.Series(cells, dtype=object)
    return frame


class Records(list[Record]):
    """A list of dicts, with the keys that the command prints with `--json`."""

    def to_df(self) -> pd.DataFrame:
        return _frame(self)

    def _repr_html_(self) -> str | None:
        return _table_html(self) if self else None


class Report:
    """What the command prints with `--json`, by key or as attributes. `str(report)` is what it prints without."""

    def __init__(self, reply: Mapping[str, Any], tables: Callable[[Record], dict[str, list[Record]]] | None = None):
        self._data: Record = reply["data"]
        self._text: str = reply["text"]
        self._tables = tables(self._data) if tables else {}

    def __getitem__(self, key: str) -> Any:
        return self._data[key]

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def __getattr__(self, name: str) -> Any:
        for key, value in self.__dict__.get("_data", {}).items():
            if _snake_case(key) == name:
                return value
        raise AttributeError(f"this report has no {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *map(_snake_case, self._data)]

    def __bool__(self) -> bool:
        """False for a check that found a difference, so that `assert store.verify(...)` means what it says."""
        return bool(self._data.get("ok", True))

    def to_dict(self) -> Record:
        return self._data

    def to_df(self) -> pd.DataFrame:
        """The report's main table."""
        return _frame(next(iter(self._tables.values()), [self._data]))

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        tables = [f"<h4>{html.escape(title)}</h4>{_table_html(rows)}" for title, rows in self._tables.items() if rows]
        if not tables:
            return f"<pre>{html.escape(self._text)}</pre>"
        # The last paragraph of a check's text is its verdict and advice.
        verdict = self._text.rsplit("\n\n", 1)[-1] if "ok" in self._data else ""
        text = f"<details><summary>As text</summary><pre>{html.escape(self._text)}</pre></details>"
        return f"<div><pre>{html.escape(verdict)}</pre>{''.join(tables)}{text}</div>"


def _pairs(row: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in row.items())


def _scalars(record: Mapping[str, Any]) -> Record:
    return {_snake_case(key): value for key, value in record.items() if not isinstance(value, (list, dict))}


def verification_tables(data: Record) -> dict[str, list[Record]]:
    outputs = [{"from": "served", **data["outputs"]}] if "outputs" in data else []
    differences = [
        {"from": part["from"], "key": _pairs(example["key"]), **_scalars(example), **feature}
        for part in [*data["lookups"], *outputs]
        for example in part["examples"]
        for feature in example["features"]
    ]
    return {
        "Keys": [_scalars(lookup) for lookup in data["lookups"]],
        "Served rows": [_scalars(part) for part in outputs],
        "Differences": differences,
    }


def served_tables(data: Record) -> dict[str, list[Record]]:
    differences = [
        {"feature": feature["name"], **{_snake_case(key): value for key, value in example.items()}}
        | {"key": _pairs(example["key"])}
        for feature in data["features"]
        for example in feature["examples"]
    ]
    return {
        "Features": [_scalars(feature) | feature["causes"] for feature in data["features"]],
        "Differences": differences,
        "Not compared": data["notCompared"],
    }


def explanation_tables(data: Record) -> dict[str, list[Record]]:
    origins = {name: lookup["from"] for lookup in data["lookups"] for name in lookup["features"]}
    origins |= {derived["name"]: derived["sql"] for derived in data["derived"]}
    values = [{"name": name, "value": value, "from": origins.get(name)} for name, value in data["values"].items()]
    tables = {"Values": values}
    for lookup in data["lookups"]:
        bounds = "".join(f", {word} {lookup[word]}" for word in ("since", "where") if word in lookup)
        title = f"{', '.join(lookup['features'])}: {lookup['from']} at {lookup['at']}{bounds}"
        tables[title] = [{**_scalars(row), "values": _pairs(row["values"])} for row in lookup["rows"]]
    return tables


def audit_tables(data: Record) -> dict[str, list[Record]]:
    examples = [
        {"feature": feature["name"], **{_snake_case(key): value for key, value in example.items()}}
        | {"entity": _pairs(example["entity"])}
        for feature in data["features"]
        for example in feature["examples"]
    ]
    return {"Cells": [_scalars(feature) for feature in data["features"]], "Examples": examples}


def check_tables(data: Record) -> dict[str, list[Record]]:
    checks: list[Record] = []
    offending: list[Record] = []
    for table in data["tables"]:
        name = {"table": table["table"]}
        if "problem" in table:
            checks.append({**name, "ok": False, "problem": table["problem"]})
        if "freshness" in table:
            checks.append({**name, "check": "freshness", **_scalars(table["freshness"])})
        for check in table["checks"]:
            checks.append({**name, **_scalars(check), "rows": table["rows"]})
            offending += [{**name, "check": check["check"], "row": _pairs(row)} for row in check["examples"]]
    return {"Checks": checks, "Offending rows": offending}


def drift_tables(data: Record) -> dict[str, list[Record]]:
    features = data["features"]
    unseen = [{"feature": one["name"], **one["unseen"]} for one in features if one.get("unseen", {}).get("rows")]
    return {"Features": [_scalars(feature) for feature in features], "Unseen categories": unseen}


class Catalog(Report):
    """The catalog's contents, and its page as `html`. A notebook shows the page."""

    def __init__(self, data: Record, page: str) -> None:
        text = f"The catalog of {data['project']} at revision {data['revision']}. Call save(path) for its page."
        super().__init__({"data": data, "text": text}, lambda _: {"Tables": [_scalars(one) for one in data["tables"]]})
        self.html = page

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(Path(path), lambda partial: partial.write_text(self.html, encoding="utf-8"))

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and script apart from the notebook's.
        style = "width: 100%; height: 40em; border: 1px solid #8884"
        # Without this base, the page's links to its own sections would load the notebook's address in the frame.
        page = self.html.replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
