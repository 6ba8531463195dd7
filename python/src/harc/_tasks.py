"""Plans the tasks of a distributed read, and runs one. Files are reached through fsspec."""

import contextlib
import dataclasses
import os
import posixpath
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import fsspec

from harc import _native
from harc._input import Input, parse_size
from harc._query import Filter

DEFAULT_BLOCKSIZE = "64MiB"


@dataclasses.dataclass(frozen=True)
class Task:
    """One split of one file."""

    filesystem: Any
    path: str
    modified: float | None
    selects: Filter
    split: bytes
    whole: bool
    first: bool

    @contextlib.contextmanager
    def run(self) -> Iterator[_native.Selection]:
        # A split asks for just what it needs. A whole file is read in small pieces, which a cache gathers.
        with self.filesystem.open(self.path, "rb", **({} if self.whole else {"cache_type": "none"})) as file:
            yield _native.Query(self.selects).run(Input(file, self.path, self.modified), self.split, 1)


def _is_data(name: str) -> bool:
    """As in Hadoop, names that start with a dot or an underscore are for markers and unfinished output."""
    return not any(part.startswith((".", "_")) for part in name.split("/"))


def _files(filesystem: Any, pattern: str) -> list[str]:
    """The files that a path, a folder or a glob stands for."""
    matches = (
        [pattern]
        if filesystem.exists(pattern)
        else filter(lambda path: _is_data(posixpath.basename(path)), filesystem.glob(pattern))
    )
    files, found = [], False
    for path in sorted(matches):
        found = True
        if filesystem.isdir(path):
            files += sorted(name for name in filesystem.find(path) if _is_data(posixpath.relpath(name, path)))
        else:
            files.append(path)
    if not found:
        raise FileNotFoundError(f"no file matches {pattern}")
    return files


def plan(
    urls: Sequence[str | os.PathLike[str]], blocksize: int | str | None, selects: Filter, storage_options: dict[str, Any]
) -> list[Task]:
    """Reads only each archive's index."""
    size, query = 1 << 60 if blocksize is None else parse_size(blocksize), _native.Query(selects)

    def tasks_of(place: tuple[Any, str]) -> list[Task]:
        filesystem, path = place
        modified = None
        if selects.since or selects.until:
            with contextlib.suppress(NotImplementedError):
                modified = filesystem.modified(path).timestamp()
        with filesystem.open(path, "rb", cache_type="none") as file:
            splits = query.splits(Input(file, path, modified), size)
        return [Task(filesystem, path, modified, selects, split, whole, not index) for index, (split, whole) in enumerate(splits)]

    places = []
    for url in urls:
        filesystem, pattern = fsspec.core.url_to_fs(os.fspath(url), **storage_options)
        filesystem.invalidate_cache()
        places += [(filesystem, path) for path in _files(filesystem, pattern)]
    with ThreadPoolExecutor(16) as pool:
        return [task for tasks in pool.map(tasks_of, places) for task in tasks]
