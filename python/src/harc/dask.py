"""Reads archives as a Dask bag."""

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

    def __init__(self, task: Task, errors: str) -> None:
        self.task, self.errors = task, errors

    def __call__(self) -> list[str]:
        with self.task.run() as selection:
            return list(text_lines(selection, self.errors))


def read_text(
    urlpath: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    blocksize: int | str | None = DEFAULT_BLOCKSIZE,
    grep: str | bytes | None = None,
    since: Time = None,
    until: Time = None,
    *,
    errors: str = "replace",
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> dask.bag.Bag:
    """A bag of the selected lines, each with its newline, of files, folders or globs.

    A partition has about `blocksize` bytes of the original; with `None`, a file. The options are those of `harc.lines`.
    """
    urls = [urlpath] if isinstance(urlpath, (str, os.PathLike)) else urlpath
    tasks = plan(urls, blocksize, Filter.of(grep, since, until, **options), storage_options or {})
    name = f"read-harc-{uuid.uuid4().hex}"
    reads: list[Any] = [_Read(task, errors) for task in tasks] or [list]
    return dask.bag.Bag({(name, index): (read,) for index, read in enumerate(reads)}, name, len(reads))
