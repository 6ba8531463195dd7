"""Paths and file objects, as the native code reads them."""

import contextlib
import io
import os
import re
import stat
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
File: TypeAlias = Path | IO[bytes] | io.IOBase


def is_path(file: object) -> bool:
    """Some file objects have a path too, but it is not the way to their bytes."""
    return isinstance(file, (str, bytes, os.PathLike)) and not hasattr(file, "read")


def name_of(file: object) -> str:
    """A name for messages, which is valid text even if the path is not."""
    name: Any = file if is_path(file) else getattr(file, "name", None) or getattr(file, "path", None)
    if not isinstance(name, (str, bytes, os.PathLike)):
        return "<file object>"
    return os.fsencode(name).decode(errors="replace")


def parse_size(size: int | str) -> int:
    """A number of bytes. As in Dask, `64MiB` counts in powers of 1024 and `64MB` of 1000; `64M` is as for harc -b."""
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]?)(ib|b|)\s*", str(size).lower())
    count = found and int(float(found[1]) * (1000 if found[3] == "b" else 1024) ** " kmgt".index(found[2] or " "))
    if not count:
        raise ValueError(f"{size!r} is not a size such as 4096 or '64MiB'")
    return count


class Input:
    """A path or a file object, from where that stands. It keeps a position of its own.

    A file object is closed with it only if it is `owned`.
    """

    def __init__(self, file: File, name: str | None = None, modified: float | None = None, *, owned: bool = False) -> None:
        self.name, self.modified = name or name_of(file), modified
        # A file object that unpacks, as gzip's does, has the name of the packed file.
        unpacks = isinstance(file, io.BufferedIOBase) and not isinstance(getattr(file, "raw", None), io.FileIO)
        self.suffix_counts = name is not None or not unpacks
        self._opened, self._owned = is_path(file), owned
        given: Any = file
        self._file: Any = io.FileIO(os.fspath(given)) if self._opened else given
        if not hasattr(self._file, "read") or isinstance(self._file, io.TextIOBase):
            raise TypeError("expected a path or a binary file object")
        status = os.fstat(self._file.fileno()) if self._opened else None
        if status and stat.S_ISREG(status.st_mode):
            self.modified = status.st_mtime
        self.seekable: bool = getattr(self._file, "seekable", bool)()
        self._start: int = self._file.tell() if self.seekable else 0
        self._position = self._start
        # Other classes may have a descriptor whose bytes are not theirs.
        raw = self._file.raw if type(self._file) is io.BufferedReader else self._file
        self._is_plain = self.seekable and type(raw) is io.FileIO and hasattr(os, "pread")

    def read(self, size: int) -> bytes:
        if self._is_plain:
            # A child of fork shares the descriptor's position with its parent.
            data = os.pread(self._file.fileno(), size, self._position)
            if not self._opened:
                # The caller may take the file's position for a measure of progress.
                self._file.seek(self._position + len(data))
        elif self.seekable:
            self._file.seek(self._position)
            data = self._file.read(size)
        else:
            data = getattr(self._file, "read1", self._file.read)(size)
        self._position += len(data)
        return bytes(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            end = self._file.seek(0, os.SEEK_END)
            offset += end if self._is_plain else self._file.tell()
        self._position = offset + (self._position if whence == os.SEEK_CUR else 0)
        return self._position

    def rewind(self) -> None:
        self._position = self._start

    @contextlib.contextmanager
    def from_start(self) -> Iterator[None]:
        """Lends it to a second reader, and then puts it back where the first had it."""
        position, self._position = self._position, self._start
        try:
            yield
        finally:
            self._position = position

    def close(self) -> None:
        if self._opened or self._owned:
            self._file.close()


# Opens a file at its start, as often as it is called.
Opener: TypeAlias = Callable[[], Input]


class Shared(Input):
    """A file object whose copies take turns, since an engine may run several streams of one scan at once."""

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self._turn = threading.Lock()

    def read(self, size: int) -> bytes:
        with self._turn:
            return super().read(size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._turn:
            return super().seek(offset, whence)

    def close(self) -> None:
        """Leaves the file object where it stood, for another scan."""
        with self._turn, contextlib.suppress(ValueError):
            self._file.seek(self._start)


class Lent:
    """An input that the native code keeps for as long as it needs to. It is closed when that lets go of it."""

    def __init__(self, source: Input) -> None:
        self._source = source

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def __del__(self) -> None:
        self._source.close()


def lending(opener: Opener) -> Opener:
    def lend() -> Any:
        return Lent(opener())

    return lend
