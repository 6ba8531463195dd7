"""An archive as a binary file that is read."""

import contextlib
import functools
import io
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar, cast

from harc import _native
from harc._errors import BadHarcFile
from harc._input import Input

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BUFFER = 256 << 10
_Method = TypeVar("_Method", bound=Callable[..., Any])


def in_turn(method: _Method) -> _Method:
    """Lets one thread at a time into a method. Python's own file classes lose and repeat lines when threads share them."""

    @functools.wraps(method)
    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        return self._turn.run(functools.partial(method, **options) if options else method, self, *arguments)

    return cast(_Method, call)


class _RawReader(io.RawIOBase):
    """It has no `fileno`, since libraries that find one read the compressed bytes from it."""

    mode = "rb"

    def __init__(self, source: Input, threads: int) -> None:
        self.name, self._input, self._threads = source.name, source, threads
        self._selection: _native.Selection | None = None
        self._position, self._process, self._started = 0, os.getpid(), False
        self._known_size = 0

    def readable(self) -> bool:
        self.tell()
        return True

    def seekable(self) -> bool:
        return self.readable()

    def tell(self) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._position

    def _read(self, size: int) -> bytes:
        # After an error or a fork, reading starts afresh from the position.
        selection, self._selection = self._selection, None
        if selection is None or self._process != os.getpid():
            if self._started and not self._input.seekable:
                raise io.UnsupportedOperation(f"{self.name}: a stream cannot be read again")
            self._input.rewind()
            self._process, self._started = os.getpid(), True
            selection = _native.Selection.of_bytes(self._input, self._position, self._threads)
        data = selection.read(size)
        self._position += len(data)
        self._selection = selection
        return data

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer) as view, view.cast("B") as room:
            data = self._read(len(room))
            room[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._read(64 << 20), b""))

    def _measure(self) -> int:
        with self._input.from_start():
            self._known_size = _native.original_size(self._input)
        return self._known_size

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        """As in `gzip` and `bz2`, it stops at the start and at the end."""
        if whence == os.SEEK_END:
            if not self._input.seekable:
                raise io.UnsupportedOperation(f"{self.name}: a stream has no known end")
            offset += self._measure()
        elif whence not in (os.SEEK_SET, os.SEEK_CUR):
            raise ValueError(f"invalid whence: {whence}")
        target = max(offset + (self._position if whence == os.SEEK_CUR else 0), 0)
        if self._input.seekable and target > max(self._known_size, self._position):
            # A damaged archive has no known end. Reading from the target reports the damage if it is in the way.
            with contextlib.suppress(BadHarcFile):
                target = min(target, self._measure())
        # Reading on is quicker than starting afresh for as far as the workers have got ahead.
        if not self._input.seekable or self._selection and target - self._position < 8 << 20:
            while self._position < target and self._read(min(target - self._position, _BUFFER)):
                pass
        if target < self._position and not self._input.seekable:
            raise io.UnsupportedOperation(f"{self.name}: a stream cannot go back")
        if target != self._position and self._input.seekable:
            self._position, self._selection = target, None
        return self._position

    def close(self) -> None:
        self._selection = None
        self._input.close()
        super().close()


class Reader(_native.ReaderMethods, io.BufferedReader):
    """Threads may share it: each call gets the bytes that follow those of the call before."""

    def __init__(self, source: Input, threads: int) -> None:
        self._turn = _native.Turn()
        super().__init__(_RawReader(source, threads), _BUFFER)

    def __iter__(self) -> Iterator[bytes]:
        super().__iter__()
        return _native.Lines(self._turn, self._readline)

    def writable(self) -> bool:
        return not self.readable()

    # These take their arguments by name too, as gzip's do.
    def read(self, size: int | None = -1) -> bytes:
        return self._turn.run(io.BufferedReader.read, self, size)

    def read1(self, size: int = -1) -> bytes:
        return self._turn.run(super().read1, size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._turn.run(super().seek, offset, whence)

    _readline = io.BufferedReader.readline
    close = in_turn(io.BufferedReader.close)
    peek = in_turn(io.BufferedReader.peek)
    readinto = in_turn(io.BufferedReader.readinto)
    readinto1 = in_turn(io.BufferedReader.readinto1)
    tell = in_turn(io.BufferedReader.tell)
