"""Archives as files and as bytes, with the interface of the `gzip` module."""

import io
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, overload

from harc import _native
from harc._input import File, Input, parse_size
from harc._reader import Reader
from harc._text import text_reader
from harc._writer import Output, TextWriter, Writer

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# The original's last change, or "now" to follow the clock as the lines are written.
Mtime = float | datetime | Literal["now"] | None


def _bytes(data: "ReadableBuffer") -> bytes:
    return data if isinstance(data, bytes) else bytes(memoryview(data))


def _settings(level: int, block_size: int | str | None, threads: int, year: int | None, mtime: Mtime, compatible: bool) -> _native.Settings:
    if not 0 <= level <= 9:
        raise ValueError(f"level {level} is not from 0 to 9")
    if compatible and (year is not None or mtime is not None):
        raise ValueError("a compatible archive has no place for a year or an mtime")
    if isinstance(mtime, str) and mtime != "now":
        raise ValueError(f"mtime is a Unix time, a datetime or 'now', and not {mtime!r}")
    seconds = mtime.timestamp() if isinstance(mtime, datetime) else None if isinstance(mtime, str) else mtime
    size = None if block_size is None else parse_size(block_size)
    return _native.Settings(level, size, threads, year, seconds, mtime == "now", compatible)


def compress(
    data: "ReadableBuffer",
    compresslevel: int = 6,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
    year: int | None = None,
    mtime: Mtime = None,
    compatible: bool = False,
) -> bytes:
    """An archive of `data`. Level 0 is Huffman coding alone, and 0 threads are one for each CPU.

    Stamps that have no year keep one if `year`, that of the last line, or `mtime` is given. harc 1.1 and 1.2 can read an
    archive that is `compatible`.
    """
    return _native.compress(_bytes(data), _settings(compresslevel, block_size, threads, year, mtime, compatible))


def decompress(data: "ReadableBuffer", *, threads: int = 0) -> bytes:
    """The original of an archive, which may have several members."""
    return _native.decompress(_bytes(data), threads)


@overload
def open(
    filename: File,
    mode: Literal["r", "rb", "w", "wb", "a", "ab", "x", "xb"] = "rb",
    compresslevel: int = 6,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
    year: int | None = None,
    mtime: Mtime = None,
    compatible: bool = False,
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
    year: int | None = None,
    mtime: Mtime = None,
    compatible: bool = False,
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
    year: int | None = None,
    mtime: Mtime = None,
    compatible: bool = False,
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Opens an archive, by its path or in a file object, which is then not closed with it."""
    return _open(
        filename,
        mode,
        compresslevel,
        encoding,
        errors,
        newline,
        block_size=block_size,
        threads=threads,
        year=year,
        mtime=mtime,
        compatible=compatible,
    )


def open_for_fsspec(file: Any, mode: str = "rb", **options: Any) -> Any:
    """`file` is closed with the archive. After `fs.open` nobody else has it, and a store gets no bytes until it is closed."""
    return _open(file, mode, owned=True, **options)


def _open(
    file: File,
    mode: str,
    compresslevel: int = 6,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    block_size: int | str | None = None,
    threads: int = 0,
    year: int | None = None,
    mtime: Mtime = None,
    compatible: bool = False,
    owned: bool = False,
) -> io.BufferedIOBase | io.TextIOWrapper:
    action = mode.replace("t", "", 1) if "t" in mode else mode.replace("b", "", 1)
    if action not in ("r", "w", "a", "x"):
        raise ValueError(f"invalid mode: {mode!r}")
    if "t" not in mode and (encoding, errors, newline) != (None, None, None):
        raise ValueError("binary mode takes no encoding, errors or newline")
    if action == "r":
        reader = Reader(Input(file, owned=owned), threads)
        return text_reader(reader, io.text_encoding(encoding), errors, newline) if "t" in mode else reader
    # All that can be refused is tried before the file is emptied.
    settings = _settings(compresslevel, block_size, threads, year, mtime, compatible)
    if "t" in mode:
        encoding = io.text_encoding(encoding)
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary: Any = Writer(Output.of(file, action + "b", owned), action + "b", settings)
    return TextWriter(binary, encoding, errors, newline) if "t" in mode else binary
