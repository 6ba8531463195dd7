"""Plans the tasks of a distributed read, and runs one. Files are reached through fsspec."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Sequence
from typing import Any

import fsspec

from harc import _native, _store
from harc._input import Input, name_of, parse_size
from harc._query import Filter

DEFAULT_BLOCKSIZE = "64MiB"
# Only harc's index tells the size of the original. For other files it is taken to be this many times their own, which is
# about what gzip makes of a log.
_GUESSED_RATIO = 10
# A task opens its files one after another, and in a store each takes a few requests however small it is.
_MOST_FILES = 256


@dataclasses.dataclass(frozen=True)
class Piece:
    """One split of one file, with about `size` bytes of the original."""

    filesystem: Any
    path: str
    modified: float | None
    split: bytes
    size: int
    whole: bool
    first: bool


@dataclasses.dataclass(frozen=True)
class Task:
    """The work of one partition."""

    selects: Filter
    pieces: list[Piece]
    sole: bool = False

    def run(self, by_row: bool = False) -> Iterator[tuple[Piece, _native.Selection]]:
        """A selection can be read until the next is asked for."""
        query = _native.Query(self.selects, by_row)
        for piece, source in self._inputs(query):
            yield piece, query.run(source, piece.split, 1)

    def records(self, names: list[str] | None) -> Iterator[tuple[Piece, _native.Records]]:
        """The same as records, with these fields or with all."""
        query = _native.Query(self.selects)
        for piece, source in self._inputs(query):
            yield piece, query.records(source, piece.split, 1, names)

    def _inputs(self, query: _native.Query) -> Iterator[tuple[Piece, Input]]:
        for piece in self.pieces:
            # A split asks for just what it needs. A whole file is read in small pieces, which a cache gathers.
            with piece.filesystem.open(piece.path, "rb", **({} if piece.whole else {"cache_type": "none"})) as file:
                yield piece, Input(file, name_of(piece.path), piece.modified)
        query.warn_if_empty(share=not self.sole)


def modified_at(filesystem: Any, path: str) -> float | None:
    """A file's time, from which stamps without a year get theirs."""
    with contextlib.suppress(NotImplementedError):
        return float(filesystem.modified(path).timestamp())
    return None


def _pack(pieces: list[Piece], size: int) -> Iterator[list[Piece]]:
    """Neighbours share a task as long as they fit in `size`, so the lines keep their order."""
    packed: list[Piece] = []
    room = size
    for piece in pieces:
        if packed and (piece.size > room or len(packed) == _MOST_FILES):
            yield packed
            packed, room = [], size
        packed.append(piece)
        room -= piece.size
    yield packed


def plan(
    urls: Sequence[str | os.PathLike[str]], blocksize: int | str | None, selects: Filter, storage_options: dict[str, Any]
) -> list[Task]:
    """Reads only each archive's index. Both engines need a task, so with nothing to read there is one with no pieces."""
    size, places = 1 << 60 if blocksize is None else parse_size(blocksize), []
    for url in urls:
        filesystem, pattern = fsspec.core.url_to_fs(os.fspath(url), **storage_options)
        places += [(filesystem, path) for path in _store.data_files(filesystem, pattern)]

    def last_change(filesystem: Any, path: str) -> float | None:
        return modified_at(filesystem, path) if selects.since or selects.until else None

    def inputs() -> Iterator[Input]:
        for filesystem, path in places:
            with filesystem.open(path, "rb") as file:
                yield Input(file, name_of(path), last_change(filesystem, path))

    selects = selects.among(inputs())
    query = _native.Query(selects)

    def pieces_of(place: tuple[Any, str]) -> list[Piece]:
        (filesystem, path), modified = place, last_change(*place)
        with filesystem.open(path, "rb", cache_type="none") as file:
            source = Input(file, name_of(path), modified)
            splits = query.splits(source, size)
            guess = source.seek(0, os.SEEK_END) * _GUESSED_RATIO if source.seekable else size
        return [
            Piece(filesystem, path, modified, split, guess if known is None else known, known is None, not index)
            for index, (split, known) in enumerate(splits)
        ]

    files = _store.for_each(pieces_of, places)
    query.warn_if_empty()
    if blocksize is None:
        shares = list(filter(None, files)) or [[]]
    else:
        shares = list(_pack([piece for pieces in files for piece in pieces], size))
    return [Task(selects, pieces, len(shares) == 1) for pieces in shares]
