"""The errors of the package."""

from typing import Any


class HarcError(OSError):
    """A file cannot be read as asked. `filename` names it, and `block` is the damaged block, if there is one."""

    __module__ = "harc"

    def __init__(self, filename: str, reason: str, block: int | None = None) -> None:
        super().__init__(reason)
        self.filename, self.strerror, self.block = filename, reason, block

    def __str__(self) -> str:
        return f"{self.filename}: {self.strerror}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.filename, self.strerror, self.block)


class BadHarcFile(HarcError):
    """A file is damaged, cut short, made by a newer harc, or no archive at all."""

    __module__ = "harc"


class CutHarcFile(BadHarcFile, EOFError):
    """A file ends too soon. Code that was written for `gzip` or `bz2` catches that as `EOFError`."""


class HarcWarning(UserWarning):
    """A result may not be what was meant: a stamp was not read, no line is in the window, or no record has a field."""

    __module__ = "harc"
