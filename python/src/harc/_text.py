"""Reads UTF-8 by the line without Python's text layer, which would take four times as long as decompressing."""

import codecs
import io
import operator
import os
import re
from collections.abc import Iterator
from typing import Any

from harc import _native

_LINE_END = re.compile(b"[\r\n]")
# Others may make or join line ends, as `ignore` does in CR, a bad byte and LF.
_HANDLERS = ("strict", "replace", "surrogateescape", "backslashreplace")
# A position from `tell` that is this large holds the state of a decoder too.
_STATEFUL = 1 << 64


def text_reader(binary: "io.BufferedReader[Any]", encoding: str, errors: str | None, newline: str | None) -> io.TextIOWrapper:
    wrapper = io.TextIOWrapper(binary, encoding, errors, newline)
    if newline or wrapper.errors not in _HANDLERS or codecs.lookup(wrapper.encoding).name != "utf-8":
        return wrapper
    return _LineReader(wrapper.encoding, errors, newline, wrapper.detach())


class _LineReader(io.TextIOWrapper):
    """Lines are made from what the buffer holds, which gives them up only once they have been returned. So the text layer
    can take over at any time, and does if it is asked for anything but whole lines."""

    def __init__(self, encoding: str, errors: str | None, newline: str | None, binary: Any) -> None:
        super().__init__(binary, encoding, errors, newline)
        self._binary, self._newline, self._direct, self._reconfigured = binary, newline, True, False
        self._piece = b""
        self._lines: list[str] = []
        self._ahead = iter(self._lines)

    def _settle(self) -> None:
        """Moves the buffer past the lines that were returned, and forgets the others."""
        if left := operator.length_hint(self._ahead):
            self._piece = b"".join(self._piece.splitlines(keepends=True)[:-left])
        self._lines.clear()
        piece, self._piece = self._piece, b""
        if piece and not self._binary.closed:
            self._binary.read(len(piece))

    def _hand_over(self) -> None:
        self._settle()
        self._direct = False

    def _take_line(self) -> bytes:
        """The line that the buffer has only the start of."""
        line = bytearray()
        while not line.endswith((b"\r", b"\n")) and (held := self._binary.peek()):
            end = _LINE_END.search(held)
            line += self._binary.read(end.end() if end else len(held))
        if line.endswith(b"\r") and self._binary.peek().startswith(b"\n"):
            line += self._binary.read(1)
        return bytes(line)

    def _batch(self) -> Iterator[str] | None:
        """The next lines; `None` at the end."""
        if operator.length_hint(self._ahead):
            return self._ahead
        if not self._direct:
            return iter((line,)) if (line := super().readline()) else None
        self._settle()
        held = self._binary.peek()
        # A CR at the very end may be half of a CRLF.
        piece = held[: max(held.rfind(b"\n"), held.rfind(b"\r", 0, -1)) + 1]
        self._lines = _native.decode_lines(piece or self._take_line(), self.errors or "strict", self._newline)
        self._piece, self._ahead = piece, iter(self._lines)
        return self._ahead if self._lines else None

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        return _native.Batches(self._batch) if self._direct else super().__iter__()

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if size >= 0:
            self._hand_over()
        if not self._direct:
            return super().readline(size)
        return next(self._ahead, "") or next(self._batch() or self._ahead, "")

    def read(self, size: int | None = -1, /) -> str:
        self._hand_over()
        return super().read(size)

    def tell(self) -> int:
        # A loop that asks after each line would otherwise have the whole buffer decoded again for each.
        self._hand_over()
        return super().tell()

    def seek(self, cookie: int, whence: int = os.SEEK_SET, /) -> int:
        self._settle()
        position = super().seek(cookie, whence)
        self._direct = position < _STATEFUL and not self._reconfigured
        return position

    def reconfigure(self, **options: Any) -> None:
        self._hand_over()
        self._reconfigured = True
        super().reconfigure(**options)

    def detach(self) -> Any:
        self._hand_over()
        return super().detach()

    def close(self) -> None:
        self._hand_over()
        super().close()
