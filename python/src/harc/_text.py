"""Archives as text. UTF-8 is read by the line without Python's text layer, which would take four times as long as decompressing."""

import codecs
import io
import operator
import os
import re
from collections.abc import Iterator
from typing import Any

from harc import _native
from harc._reader import Reader, in_turn

_LINE_END = re.compile(b"[\r\n]")
# Others may make or join line ends, as `ignore` does in CR, a bad byte and LF.
_HANDLERS = ("strict", "replace", "surrogateescape", "backslashreplace")
# A position from `tell` that is this large holds the state of a decoder too.
_STATEFUL = 1 << 64


def text_reader(binary: Reader, encoding: str, errors: str | None, newline: str | None) -> io.TextIOWrapper:
    wrapper = _TextReader(binary, encoding, errors, newline)
    if newline or wrapper.errors not in _HANDLERS or codecs.lookup(wrapper.encoding).name != "utf-8":
        return wrapper
    return _LineReader(wrapper.encoding, errors, newline, wrapper.detach())


class _TextReader(io.TextIOWrapper):
    """Python's text layer, which threads may share."""

    def __init__(self, binary: Any, encoding: str, errors: str | None, newline: str | None) -> None:
        self._turn: _native.Turn = binary._turn
        super().__init__(binary, encoding, errors, newline)

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        super().__iter__()
        return _native.Lines(self._turn, super().readline)

    close = in_turn(io.TextIOWrapper.close)
    read = in_turn(io.TextIOWrapper.read)
    readline = in_turn(io.TextIOWrapper.readline)
    seek = in_turn(io.TextIOWrapper.seek)
    tell = in_turn(io.TextIOWrapper.tell)


class _LineReader(_TextReader):
    """Lines are made from what the buffer holds, which gives them up only once they have been returned. So the text layer
    can take over at any time, and does if it is asked for anything but whole lines.

    A line is taken from `_ahead` in one step, which needs no turn. All else does.
    """

    def __init__(self, encoding: str, errors: str | None, newline: str | None, binary: Any) -> None:
        super().__init__(binary, encoding, errors, newline)
        self._binary, self._newline, self._direct, self._reconfigured = binary, newline, True, False
        self._piece = b""
        self._lines: list[str] = []
        self._ahead = iter(self._lines)

    def _settle(self) -> None:
        """Moves the buffer past the lines that were returned, and forgets the others."""
        if left := len(list(self._ahead)):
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

    @in_turn
    def _batch(self) -> Iterator[str] | None:
        """The next lines; `None` at the end."""
        if operator.length_hint(self._ahead):
            return self._ahead
        if not self._direct:
            return iter((line,)) if (line := self._read_line()) else None
        self._settle()
        held = self._binary.peek()
        # A CR at the very end may be half of a CRLF.
        piece = held[: max(held.rfind(b"\n"), held.rfind(b"\r", 0, -1)) + 1]
        try:
            lines, used = _native.decode_lines(piece or self._take_line(), self.errors or "strict", self._newline)
        except UnicodeDecodeError:
            # A caller who goes on gets the line after it.
            if piece:
                self._take_line()
            raise
        self._lines, self._piece, self._ahead = lines, piece[:used], iter(lines)
        return self._ahead if lines else None

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        return _native.Batches(self._batch) if self._direct else _native.Lines(self._turn, self._read_line)

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if size < 0 and (line := next(self._ahead, "")):
            return line
        return self._turn.run(self._read_line, size)

    def _read_line(self, size: int = -1) -> str:
        if size >= 0:
            self._hand_over()
        if not self._direct:
            return io.TextIOWrapper.readline(self, size)
        # Other threads may empty a batch before this one has had a line of it.
        while (batch := self._batch()) and not (line := next(batch, "")):
            pass
        return line if batch else ""

    @in_turn
    def read(self, size: int | None = -1, /) -> str:
        self._hand_over()
        return super().read(size)

    @in_turn
    def tell(self) -> int:
        # A loop that asks after each line would otherwise have the whole buffer decoded again for each.
        self._hand_over()
        return super().tell()

    @in_turn
    def seek(self, cookie: int, whence: int = os.SEEK_SET, /) -> int:
        self._settle()
        position = super().seek(cookie, whence)
        self._direct = position < _STATEFUL and not self._reconfigured
        return position

    @in_turn
    def reconfigure(self, **options: Any) -> None:
        self._hand_over()
        self._reconfigured = True
        super().reconfigure(**options)

    @in_turn
    def detach(self) -> Any:
        self._hand_over()
        return super().detach()

    @in_turn
    def close(self) -> None:
        self._hand_over()
        super().close()
