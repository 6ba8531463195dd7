"""The fields of records as an Arrow stream."""

import builtins
import copy
import errno
import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from harc import _native
from harc._columns import DEFAULT_SAMPLE, Column, FieldNames, Wanted, batches
from harc._globs import local_paths
from harc._input import File, Input, Opener, Shared, is_path, lending, name_of
from harc._query import Filter, Time


def through_fsspec(url: str, storage_options: dict[str, Any]) -> list[Opener]:
    try:
        import fsspec
    except ImportError as error:
        raise ImportError(f"{url}: reading a folder or a URL needs the package fsspec") from error
    from harc import _store, _tasks

    filesystem, pattern = fsspec.core.url_to_fs(url, **storage_options)

    def open_file(path: str) -> Input:
        modified = _tasks.modified_at(filesystem, path)
        return Input(filesystem.open(path, "rb"), name_of(path), modified, owned=True)

    return [functools.partial(open_file, path) for path in _store.data_files(filesystem, pattern)]


def _openers(file: Any, storage_options: dict[str, Any]) -> list[Opener]:
    """Local files and globs need no fsspec."""
    once_only = f"{name_of(file)} can be read only once, and a scan reads its files several times"
    if not is_path(file):
        source = Shared(file)
        if not source.seekable:
            raise ValueError(once_only)
        return [functools.partial(copy.copy, source)]
    pattern = os.fsdecode(file)
    if "://" in pattern:
        return through_fsspec(pattern, storage_options)
    paths = local_paths(pattern)
    if not paths:
        raise FileNotFoundError(errno.ENOENT, "no file matches", pattern)
    if os.path.isdir(pattern) or any(map(os.path.isdir, paths)):
        return through_fsspec(pattern, {})
    if any(os.path.exists(path) and not os.path.isfile(path) for path in paths):
        raise ValueError(once_only)
    return [functools.partial(Input, os.path.join(os.getcwd(), path), name_of(path)) for path in paths]


def openers_of(paths: File | Iterable[File], storage_options: dict[str, Any] | None) -> list[Opener]:
    given: Any = paths
    files = [given] if is_path(given) or hasattr(given, "read") else list(given)
    if not files:
        raise ValueError("scan needs at least one file")
    return [opener for file in files for opener in _openers(file, storage_options or {})]


class Table:
    """The selected records of some files. Its window and its columns are settled when they are first needed."""

    def __init__(
        self, files: list[Opener], selects: Filter, wanted: Wanted, threads: int, *, inside: bool = False, merge: bool = False
    ) -> None:
        self._files, self._given, self._wanted, self._threads = list(map(lending, files)), selects, wanted, threads
        self._inside, self._merge = inside, merge

    def _records(self, query: _native.Query, merge: bool) -> _native.Records:
        return query.all_records(self._files, (self._inside, merge), self._threads, self._wanted.names)

    @functools.cached_property
    def _selects(self) -> Filter:
        return self._given.among_all(self._files, self._inside)

    @functools.cached_property
    def columns(self) -> list[Column]:
        return self._wanted.columns(self._selects, lambda selects: iter([self._records(_native.Query(selects), merge=False)]))

    def batches(self, columns: _native.Columns) -> Iterator[_native.Batch]:
        query = _native.Query(self._selects, merge=self._merge)
        yield from batches(self._records(query, self._merge), columns)
        query.warn_if_empty()


class Scan:
    """A table that reads its files each time that it is used. `harc.scan` makes one."""

    __module__ = "harc"

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def types(self) -> dict[str, type]:
        """Each column's name and type."""
        return {column.name: getattr(builtins, column.kind) for column in self._table.columns}

    def __arrow_c_schema__(self) -> object:
        return _native.schema_capsule(_native.Columns(self._table.columns))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A new stream from the first record on. As the protocol allows, a requested schema is left to the caller."""
        columns = _native.Columns(self._table.columns)
        return _native.stream_capsule(columns, self._table.batches(columns))


def scan(
    paths: File | Iterable[File],
    fields: FieldNames = None,
    where: str | None = None,
    since: Time = None,
    until: Time = None,
    grep: str | bytes | None = None,
    *,
    types: Mapping[str, Any] | None = None,
    sample: int | None = DEFAULT_SAMPLE,
    inside: bool = False,
    merge: bool = False,
    threads: int = 0,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> Scan:
    """The selected records of files, folders or globs, as a table for DuckDB, Polars, pandas and pyarrow.

    There is a column for each of `fields`, or without them for every field. `types`, or `fields` as a dict, may give a
    column the type `bool`, `int`, `float`, `str` or `bytes`. The others get theirs from the first `sample` selected
    records, or with `None` from all. A later field or value that does not fit is an error. The other options are those of
    `lines`.
    """
    selects, wanted = Filter.of(grep, since, until, where=where, **options), Wanted.of(fields, types, sample)
    return Scan(Table(openers_of(paths, storage_options), selects, wanted, threads, inside=inside, merge=merge))
