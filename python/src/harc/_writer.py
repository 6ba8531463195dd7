"""An archive as a binary file that is written."""

import codecs
import contextlib
import dataclasses
import gc
import io
import os
import stat
import weakref
from typing import Any

from harc import _native
from harc._input import File, is_path, name_of

_ZEROS = 256 << 10
# Polars takes an object of just these classes for a plain file, and writes straight to its descriptor if it has one.
_PLAIN_WRAPPERS = (io.TextIOWrapper, io.BufferedWriter)


@dataclasses.dataclass(frozen=True)
class Output:
    """A file object, and what the native code must know of it."""

    file: Any
    name: str
    # It is closed with the archive.
    owned: bool
    # A write may take only some of the bytes.
    raw: bool
    # A write is one system call, so one that raises has taken nothing.
    direct: bool
    seekable: bool

    @staticmethod
    def of(file: File, mode: str, owned: bool) -> "Output":
        # With no buffer, a child of fork has no bytes of its parent's to write a second time.
        opened: Any = io.FileIO(os.fspath(file), mode) if is_path(file) else file  # type: ignore[arg-type]
        if not hasattr(opened, "write") or isinstance(opened, io.TextIOBase):
            raise TypeError("expected a path or a binary file object")
        raw, direct = isinstance(opened, io.RawIOBase), type(opened) is io.FileIO
        return Output(opened, name_of(file), owned or opened is not file, raw, direct, _is_seekable(opened))


def _is_seekable(file: Any) -> bool:
    try:
        return bool(file.seekable())
    except (AttributeError, OSError):
        return False


class Writer(_native.WriterMethods, io.BufferedIOBase):
    """Threads may share it, and each `write` stays in one piece.

    No Python code runs in `write`, `flush`, `close` or `closed`. Ctrl-C could end it before its first step, when a text
    layer has already given up the bytes that it passes.
    """

    def __init__(self, output: Output, mode: str, settings: _native.Settings) -> None:
        self.name, self.mode, self._file = output.name, mode, output.file
        self._archive, self._may_be_wrapped = _native.Writer(output, settings), False
        if output.owned and output.direct and stat.S_ISREG(os.fstat(output.file.fileno()).st_mode):
            _on_disk[id(self)] = self

    def tell(self) -> int:
        return self._archive.tell()

    def writable(self) -> bool:
        self.tell()
        # Each wrapper asks this when it is made.
        self._may_be_wrapped = True
        return True

    def readable(self) -> bool:
        return not self.writable()

    def seekable(self) -> bool:
        """Only so does a text wrapper know that it is at the start, and write a byte order mark."""
        return self.writable()

    def fileno(self) -> int:
        """The descriptor of the archive itself, as for `os.fsync` after `flush`. It is not given to a plain wrapper."""
        self.tell()
        # The search goes through every object, so one that finds nothing is not repeated.
        if self._may_be_wrapped and any(type(holder) in _PLAIN_WRAPPERS for holder in gc.get_referrers(self)):
            raise io.UnsupportedOperation(f"{self.name}: an archive inside a wrapper of the io module has no fileno")
        self._may_be_wrapped = False
        descriptor = int(getattr(self._file, "fileno", super().fileno)())
        self._archive.watch()
        return descriptor

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Goes forward, over zeros."""
        target = offset + (self.tell() if whence == os.SEEK_CUR else 0)
        if whence == os.SEEK_END or target < self.tell():
            raise io.UnsupportedOperation(f"{self.name}: an archive that is being written cannot go back")
        while (gap := target - self.tell()) > 0:
            self.write(bytes(min(gap, _ZEROS)))
        return target


class TextWriter(_native.TextWriterMethods, io.TextIOWrapper):
    """It writes through. What a text layer holds back can be lost to another thread, and is out of reach before a fork."""

    _write = io.TextIOWrapper.write
    _close = io.TextIOWrapper.close

    def __init__(self, binary: Any, encoding: str | None, errors: str | None, newline: str | None) -> None:
        io.TextIOWrapper.__init__(self, binary, encoding, errors, newline, write_through=True)
        keeps_newlines = (os.linesep if newline is None else newline) in ("", "\n")
        self._archive = binary._archive if keeps_newlines and codecs.lookup(self.encoding).name == "utf-8" else None

    def reconfigure(self, **options: Any) -> None:
        self._archive = None
        super().reconfigure(**options)

    def detach(self) -> Any:
        self._archive = None
        return super().detach()


_on_disk: weakref.WeakValueDictionary[int, Writer] = weakref.WeakValueDictionary()


def _end_members() -> None:
    """A child of fork cannot write, and its parent may leave by `os._exit`. So what was written is made whole first.

    Only regular files are treated so: a pipe may be waiting for the very child that is to be made.
    """
    for reference in _on_disk.valuerefs():
        if (writer := reference()) is not None:
            # The file's next write or its close reports the failure.
            with contextlib.suppress(OSError):
                writer._archive.end_member()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_end_members)
