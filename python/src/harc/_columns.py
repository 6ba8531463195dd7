"""Settles the columns of a table of fields: from what the caller names, and from a sample of the records."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from harc import _native
from harc._errors import HarcWarning
from harc._query import Filter

FieldNames: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None

# Enough to meet all but rare fields, and read in a fraction of a second.
DEFAULT_SAMPLE = 100_000
# Python's names for the types, and Arrow's.
_KINDS = {kind: kind for kind in ("bool", "int", "float", "str", "bytes")}
_KINDS |= {"int64": "int", "float64": "float", "double": "float", "string": "str", "binary": "bytes"}


@dataclasses.dataclass(frozen=True)
class Column:
    """`kind` is the name of a Python type, and `is_named` says that the caller chose it."""

    name: str
    kind: str
    is_named: bool


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",")]


def _kind(field: str, given: Any) -> str:
    kind = _KINDS.get(given.__name__ if isinstance(given, type) else str(given))
    if kind is None:
        raise ValueError(f"the type of {field!r} must be bool, int, float, str or bytes, not {given!r}")
    return kind


@dataclasses.dataclass(frozen=True)
class Wanted:
    """What the caller says of the columns. Without `names`, each field gets one."""

    names: list[str] | None
    kinds: dict[str, str]
    sample: int | None

    @staticmethod
    def of(fields: FieldNames, types: Mapping[str, Any] | None, sample: int | None) -> "Wanted":
        names = None if fields is None else _split(fields) if isinstance(fields, str) else list(fields)
        given = {**(fields if isinstance(fields, Mapping) else {}), **(types or {})}
        for name in [*(names or []), *given]:
            if not isinstance(name, str) or not name or "\0" in name:
                raise ValueError(f"{name!r} cannot be the name of a column")
            if names is not None and names.count(name) != 1:
                raise ValueError(f"{name!r} must be among the fields just once")
        if names == []:
            raise ValueError("fields is empty; leave it out to get every field")
        if sample is not None and sample < 1:
            raise ValueError("sample must be at least 1, or None for every record")
        return Wanted(names, {name: _kind(name, kind) for name, kind in given.items() if kind is not None}, sample)

    def _survey(self, sources: Iterator[_native.Records]) -> _native.Survey:
        survey = _native.Survey(self.sample)
        for records in sources:
            records.show(survey)
            if survey.is_full():
                break
        return survey

    def columns(self, selects: Filter, read: Callable[[Filter], Iterator[_native.Records]]) -> list[Column]:
        """`read` gives the records of each source in turn. Nothing is read if every column has a named type."""
        found: dict[str, str | None] = {}
        if self.names is None or len(self.kinds) < len(self.names):
            survey = self._survey(read(selects))
            everything = dataclasses.replace(selects, grep=None, where=None, since=None, until=None)
            if not survey.records and everything != selects:
                # An empty result needs columns too, or a query that names one would fail.
                survey = self._survey(read(everything))
            found = dict(survey.types())
            # Beyond a full sample, a name in `types` may be that of a late field.
            if self.names is None and not survey.is_full() and (absent := [name for name in self.kinds if name not in found]):
                reason = "no record has a value there; an object gets a column only if it is among fields"
                warnings.warn(f"types names {', '.join(map(repr, absent))}, but {reason}", HarcWarning, stacklevel=2)
        return [
            Column(name, self.kinds.get(name) or found.get(name) or "str", name in self.kinds)
            # DuckDB refuses a table that has no column, as one of an empty log would.
            for name in self.names or {**found, **self.kinds} or ["record"]
        ]


class Stream:
    """Batches, as the libraries that know Arrow take them."""

    def __init__(self, columns: _native.Columns, batches: Iterator[_native.Batch]) -> None:
        self._columns, self._batches = columns, batches

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _native.stream_capsule(self._columns, self._batches)


def batches(records: _native.Records, columns: _native.Columns) -> Iterator[_native.Batch]:
    while batch := records.read(columns):
        yield batch
