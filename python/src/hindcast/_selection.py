"""The arguments that several methods share."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypedDict, runtime_checkable

from ._errors import InputError

Time = dt.datetime | dt.date | str
"""A time with no zone is UTC."""

Times = Time | Sequence[Time]


@dataclass(frozen=True)
class FeatureService:
    """A feature service, or as `NAME@N` one of its fitted versions."""

    name: str


@runtime_checkable
class Named(Protocol):
    """A `FeatureService` or a `FittedVersion`."""

    @property
    def name(self) -> str: ...


Features = Named | str | Iterable[str]
"""A service or fitted version, or its name, or features such as `["user_stats:tier", "orders:*"]`."""


def name_of(service: Named | str) -> str:
    return service if isinstance(service, str) else service.name


def selection(features: Features | None, service: Named | str | None = None) -> dict[str, object]:
    """The library's options for what to read."""
    if features is not None and service is not None:
        raise InputError("say what to read: give either features or service, and not both.")
    given = features if service is None else service
    if isinstance(given, str):
        return {"features": given.split(",")} if ":" in given else {"service": given}
    if isinstance(given, FeatureService):
        return {"service": given.name}
    if isinstance(given, (list, Iterable)):
        return {"features": list(given)}
    if given is None:
        raise InputError('say what to read: a feature service, or features such as ["table:feature"].')
    return {"service": given.name}


class ReadOptions(TypedDict, total=False):
    """How to read rows. `timezone` is the zone of times that have none; the others are for text."""

    timezone: str
    date_order: Literal["dmy", "mdy"]
    decimal: Literal["point", "comma"]
    encoding: str


_CHOICES = {"date_order": ("dmy", "mdy"), "decimal": ("point", "comma")}


def read_options(given: Mapping[str, object]) -> dict[str, object]:
    """Checks a method's remaining keyword arguments, so that a misspelled one is not ignored."""
    for name, value in given.items():
        if name not in ReadOptions.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if value is not None and name in _CHOICES and value not in _CHOICES[name]:
            raise InputError(f"{name} is {value!r}. Choose from: {', '.join(_CHOICES[name])}.")
    return {name: None if value is None else str(value) for name, value in given.items()}


def names(given: Iterable[str] | None) -> list[str] | None:
    return None if given is None else [given] if isinstance(given, str) else list(given)


def duration(given: dt.timedelta | str | None) -> str | None:
    return f"{given // dt.timedelta(milliseconds=1)}ms" if isinstance(given, dt.timedelta) else given


def schedule(
    entity_df: object,
    at: Times | None,
    from_: Time | None,
    to: Time | None,
    every: dt.timedelta | str | None,
    active_within: dt.timedelta | str | None,
) -> dict[str, object]:
    """The library's options for the entity rows that it generates. They take the place of `entity_df`."""
    given = [name for name, value in (("at", at), ("from_", from_), ("to", to), ("every", every)) if value is not None]
    if entity_df is None and not given:
        raise InputError("give the entity rows: entity_df, at= for every key at one time, or from_= and to=.")
    if entity_df is not None and given:
        raise InputError(f"give only one of entity_df and {given[0]}.")
    return {"at": at, "from": from_, "to": to, "every": duration(every), "active_within": duration(active_within)}
