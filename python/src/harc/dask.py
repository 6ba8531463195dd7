"""Reads archives as a Dask bag."""

import itertools
import os
import uuid
from collections.abc import Sequence
from typing import Any

import dask.bag

from harc._query import Filter, Time, text_lines
from harc._tasks import DEFAULT_BLOCKSIZE, Task, plan

__all__ = ["read_text"]


class _Read:
    """A task as a function, so that Dask does not look inside it."""

    def __init__(self, task: Task, errors: str, include_path: bool) -> None:
        self.task, self.errors, self.include_path = task, errors, include_path

    def __call__(self) -> list[str | tuple[str, str]]:
        items: list[str | tuple[str, str]] = []
        for piece, selection in self.task.run():
            lines = text_lines(selection, self.errors)
            items += zip(lines, itertools.repeat(piece.path)) if self.include_path else lines
        return items


def read_text(
    urlpath: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    blocksize: int | str | None = DEFAULT_BLOCKSIZE,
    grep: str | bytes | None = None,
    since: Time = None,
    until: Time = None,
    *,
    errors: str = "replace",
    include_path: bool = False,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> dask.bag.Bag:
    """A bag of the selected lines, each with its newline, of files, folders or globs.

    A partition has about `blocksize` bytes of the original; with `None`, a file. With `include_path`, each item is a pair
    of a line and its file's path. The other options are those of `harc.lines`, such as `where`.
    """
    urls = [urlpath] if isinstance(urlpath, (str, os.PathLike)) else urlpath
    tasks = plan(urls, blocksize, Filter.of(grep, since, until, **options), storage_options or {})
    name = f"read-harc-{uuid.uuid4().hex}"
    reads: list[Any] = [_Read(task, errors, include_path) for task in tasks]
    return dask.bag.Bag({(name, index): (read,) for index, read in enumerate(reads)}, name, len(reads))
