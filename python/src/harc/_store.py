"""Finds, moves and removes files through fsspec.

Its `glob`, `rm`, `mv` and `copy` read `*`, `?` and `[` as patterns, and `rm` reads `out/` as all that is under it. So a
name that was found is only ever given to calls that take it as it is.
"""

import contextlib
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from fsspec.implementations.local import LocalFileSystem

_WILDCARD = re.compile(r"[*?\[]")
# A store is slow to answer, and answers many requests at once.
_REQUESTS_AT_ONCE = 16
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def for_each(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(work, items))


def _is_hidden(name: str) -> bool:
    """As in Hadoop, names that start with a dot or an underscore are for markers and unfinished output."""
    return name.startswith((".", "_"))


def _walk(filesystem: Any, folder: str, enters: Callable[[str], bool]) -> Iterator[tuple[str, bool]]:
    """What is under a folder, and whether it is a folder too, which then follows its content. Links are not followed.

    The marker key that a console makes for a folder, `out/`, comes as a file. Folders that `enters` refuses may be left out.
    """
    prefix = folder.rstrip("/") + "/"
    if filesystem.async_impl:
        # A store lists all that is under a prefix at once. There a name can be both a key and a folder.
        files = [name for name in filesystem.find(folder) if name.startswith(prefix)]
        folders = {name[:end] for name in files for end in range(len(prefix), len(name)) if name[end] == "/"}
        yield from ((name, False) for name in files)
        yield from ((name, True) for name in sorted(folders, reverse=True))
        return
    # Here `find` would pass over a folder that cannot be read, and say nothing.
    for entry in filesystem.ls(folder, detail=True):
        name, is_folder = entry["name"].rstrip("/"), entry["type"] == "directory"
        if name.startswith(prefix):
            if is_folder and enters(posixpath.basename(name)):
                yield from _walk(filesystem, name, enters)
            yield name, is_folder


def _data_under(filesystem: Any, folder: str) -> list[str]:
    start = len(folder.rstrip("/")) + 1
    found = (name for name, is_folder in _walk(filesystem, folder, lambda name: not _is_hidden(name)) if not is_folder)
    return sorted(name for name in found if not name.endswith("/") and not any(map(_is_hidden, name[start:].split("/"))))


def data_files(filesystem: Any, pattern: str) -> list[str]:
    """The files that a path, a folder or a glob stands for, each once. A hidden name counts only if it is spelt out."""
    filesystem.invalidate_cache()
    if filesystem.exists(pattern):
        return _data_under(filesystem, pattern) if filesystem.isdir(pattern) else [pattern]
    parts = pattern.split("/")
    fixed = next((index for index, part in enumerate(parts) if _WILDCARD.search(part)), len(parts))
    files: dict[str, None] = {}
    folders: list[str] = []
    for name, entry in sorted(filesystem.glob(pattern, detail=True).items()):
        path = name.rstrip("/")
        if any(_is_hidden(part) and part not in parts[fixed:] for part in path.split("/")[fixed:]):
            continue
        is_link = entry["type"] == "other"
        if entry["type"] == "file" and path == name or is_link and not filesystem.isdir(path):
            files[path] = None
        elif is_link or _is_hidden(posixpath.basename(path)) or not f"{path}/".startswith(tuple(folders)):
            folders.append(f"{path}/")
            files |= dict.fromkeys(_data_under(filesystem, path))
    if not files and not folders:
        raise FileNotFoundError(f"no file matches {pattern}")
    return list(files)


def content(filesystem: Any, folder: str) -> list[tuple[str, bool]]:
    """All that is under a folder, if there is one, for `remove`."""
    filesystem.invalidate_cache()
    return list(_walk(filesystem, folder, lambda name: True)) if filesystem.exists(folder) else []


def remove(filesystem: Any, entries: list[tuple[str, bool]]) -> None:
    """Removes just these files, and then these folders, if the file system has real ones."""

    def remove_file(name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            filesystem.rm_file(name)

    for_each(remove_file, [name for name, is_folder in entries if not is_folder])
    filesystem.invalidate_cache()
    for name, is_folder in entries:
        # In a store a folder goes with its last key. Elsewhere, one that has gained a file since it was listed stays.
        with contextlib.suppress(OSError):
            if is_folder and filesystem.isdir(name):
                filesystem.rmdir(name)


def move(filesystem: Any, source: str, target: str) -> None:
    if isinstance(filesystem, LocalFileSystem) or not _WILDCARD.search(source):
        filesystem.mv(source, target)
    else:
        filesystem.cp_file(source, target)
        filesystem.rm_file(source)
