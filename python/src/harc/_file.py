"""Archives as files and as bytes, with the interface of the `gzip` module."""

import builtins
import io
import os
from typing import TYPE_CHECKING, Any, Literal, overload

from harc import _native
from harc._input import File, Input, is_path, name_of, parse_size
from harc._text import text_reader

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_BUFFER = 256 << 10


def _bytes(data: "ReadableBuffer") -> bytes:
    return data if isinstance(data, bytes) else bytes(memoryview(data))


def _block_size(size: int | str | None) -> int | None:
    return None if size is None else parse_size(size)


def _level(level: int) -> int:
    if not 0 <= level <= 9:
        raise ValueError(f"level {level} is not from 0 to 9")
    return level


def compress(data: "ReadableBuffer", compresslevel: int = 6, *, block_size: int | str | None = None, threads: int = 0) -> bytes:
    """An archive of `data`. Level 0 is Huffman coding alone, and 0 threads are one for each CPU."""
    return _native.compress(_bytes(data), _level(compresslevel), _block_size(block_size), threads)


def decompress(data: "ReadableBuffer", *, threads: int = 0) -> bytes:
    """The original of an archive, which may have several members."""
    return _native.decompress(_bytes(data), threads)


class _Reader(io.RawIOBase):
    """It has no `fileno`, since libraries that find one read the compressed bytes from it."""

    mode = "rb"

    def __init__(self, source: Input, threads: int) -> None:
        self.name, self._input, self._threads = source.name, source, threads
        self._selection: _native.Selection | None = None
        self._position, self._process, self._started = 0, os.getpid(), False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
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

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_END:
            if not self._input.seekable:
                raise io.UnsupportedOperation(f"{self.name}: a stream has no known end")
            self._input.rewind()
            self._selection = None
            offset += _native.original_size(self._input)
        target = offset + (self._position if whence == os.SEEK_CUR else 0)
        if target < 0:
            raise ValueError(f"negative seek position {target}")
        # Reading on is quicker than starting afresh for as far as the workers have got ahead.
        if not self._input.seekable or self._selection and target - self._position < 8 << 20:
            while self._position < target and self._read(min(target - self._position, _BUFFER)):
                pass
        if target < self._position and not self._input.seekable:
            raise io.UnsupportedOperation(f"{self.name}: a stream cannot go back")
        if target != self._position:
            self._position, self._selection = target, None
        return target

    def close(self) -> None:
        self._selection = None
        self._input.close()
        super().close()


class _Writer(io.BufferedIOBase):
    def __init__(self, file: File, mode: str, compressor: _native.Compressor) -> None:
        self._compressor: _native.Compressor | None = None
        self.name, self.mode, self._owned = name_of(file), mode, False
        # With no buffer, a child of fork has no bytes of its parent's to write a second time.
        self._file: Any = builtins.open(file, mode, buffering=0) if is_path(file) else file  # type: ignore[arg-type]  # noqa: SIM115
        if not hasattr(self._file, "write"):
            raise TypeError("expected a path or a binary file object")
        self._owned, self._compressor = self._file is not file, compressor
        self._position, self._process = 0, os.getpid()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        """Only so does a text wrapper know that it is at the start, and write a byte order mark."""
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        """Goes forward, over zeros."""
        target = offset + (self._position if whence == os.SEEK_CUR else 0)
        if whence == os.SEEK_END or target < self._position:
            raise io.UnsupportedOperation(f"{self.name}: an archive that is being written cannot go back")
        while self._position < target:
            self.write(bytes(min(target - self._position, _BUFFER)))
        return target

    def _send(self, step: Any, *data: bytes) -> None:
        """After a failure the archive gets no end, so that it cannot pass for a whole one."""
        if self.closed:
            raise ValueError("I/O operation on closed file")
        compressor, self._compressor = self._compressor, None
        if compressor is None:
            raise OSError(f"{self.name}: an earlier write failed")
        ready = step(compressor, *data)
        while ready:
            written = self._file.write(ready)
            ready = ready[written:] if isinstance(self._file, io.RawIOBase) else b""
        self._compressor = compressor

    def write(self, buffer: "ReadableBuffer", /) -> int:
        data = _bytes(buffer)
        self._send(_native.Compressor.write, data)
        self._position += len(data)
        return len(data)

    def flush(self) -> None:
        """Makes all that was written readable. Each flush ends a block, and short blocks compress less well."""
        if self._compressor and self._process == os.getpid():
            self._send(_native.Compressor.flush)
            getattr(self._file, "flush", bool)()

    def close(self) -> None:
        try:
            if self._compressor and self._process == os.getpid():
                self._send(_native.Compressor.finish)
        finally:
            self._compressor = None
            super().close()
            if self._owned:
                self._file.close()


@overload
def open(
    filename: File,
    mode: Literal["r", "rb", "w", "wb", "a", "ab", "x", "xb"] = "rb",
    compresslevel: int = 6,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
) -> io.BufferedIOBase: ...
@overload
def open(
    filename: File,
    mode: Literal["rt", "wt", "at", "xt"],
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
) -> io.TextIOWrapper: ...
@overload
def open(filename: File, mode: str, *arguments: Any, **options: Any) -> io.BufferedIOBase | io.TextIOWrapper: ...
def open(
    filename: File,
    mode: str = "rb",
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Opens an archive, by its path or in a file object, which is then not closed with it."""
    action = mode.replace("t", "", 1) if "t" in mode else mode.replace("b", "", 1)
    if action not in ("r", "w", "a", "x"):
        raise ValueError(f"invalid mode: {mode!r}")
    if "t" not in mode and (encoding, errors, newline) != (None, None, None):
        raise ValueError("binary mode takes no encoding, errors or newline")
    if action == "r":
        reader = io.BufferedReader(_Reader(Input(filename), threads), _BUFFER)
        return text_reader(reader, io.text_encoding(encoding), errors, newline) if "t" in mode else reader
    binary: Any = _Writer(filename, action + "b", _native.Compressor(_level(compresslevel), _block_size(block_size), threads))
    return io.TextIOWrapper(binary, io.text_encoding(encoding), errors, newline) if "t" in mode else binary
