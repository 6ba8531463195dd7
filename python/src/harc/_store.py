"""Finds, moves and removes files through fsspec.

Its `glob`, `rm`, `mv` and `copy` read `*`, `?` and `[` as patterns, and `rm` reads `out/` as all that is under it. So a
name that was found is only ever given to calls that take it as it is.
"""

import contextlib
import errno
import os
import posixpath
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from fsspec.implementations.local import LocalFileSystem

from harc._globs import WILDCARD, hides, is_hidden, readings, with_python_classes

# s3fs takes this, and all that follows it in a key, for the choice of a version.
_VERSION = "?versionId="
# A store is slow to answer, and answers many requests at once.
_REQUESTS_AT_ONCE = 16
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def for_each(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(work, items))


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


def _data_under(filesystem: Any, folder: str, above: tuple[Path, ...] = ()) -> Iterator[str]:
    """Links to folders are followed. `above` has the real folders of the links that led here."""
    start = len(folder.rstrip("/")) + 1
    found = (name for name, is_folder in _walk(filesystem, folder, lambda name: not is_hidden(name)) if not is_folder)
    for name in sorted(name for name in found if not name.endswith("/") and not any(map(is_hidden, name[start:].split("/")))):
        if isinstance(filesystem, LocalFileSystem) and os.path.isdir(name):
            holders, target = (*above, Path(name).parent.resolve()), Path(name).resolve()
            if any(holder.is_relative_to(target) for holder in holders):
                raise OSError(errno.ELOOP, "this link leads back to a folder that holds it", name)
            yield from _data_under(filesystem, name, holders)
        else:
            yield name


def _is_misread(filesystem: Any, name: str) -> bool:
    return _VERSION in name and hasattr(filesystem, "call_s3")


def data_files(filesystem: Any, pattern: str) -> list[str]:
    """The files that a path, a folder or a glob stands for, each once. A hidden name counts only if it is spelt out."""
    filesystem.invalidate_cache()
    for globs in readings(pattern):
        if matches := [names for glob in globs if (names := _matches(filesystem, glob)) is not None]:
            files = list(dict.fromkeys(name for names in matches for name in names))
            for name in files:
                if name != pattern and _is_misread(filesystem, name):
                    raise OSError(f"{name}: s3fs cannot read a key that has {_VERSION} in it")
            return files
    raise FileNotFoundError(f"no file matches {pattern}")


def _matches(filesystem: Any, pattern: str) -> list[str] | None:
    """`None` if not even a folder matches."""
    if filesystem.exists(pattern):
        return list(_data_under(filesystem, pattern)) if filesystem.isdir(pattern) else [pattern]
    pattern = with_python_classes(pattern)
    files: dict[str, None] = {}
    folders: list[str] = []
    for name, entry in sorted(filesystem.glob(pattern, detail=True).items()):
        path = name.rstrip("/")
        if hides(pattern, path):
            continue
        is_link = entry["type"] == "other"
        if entry["type"] == "file" and path == name or is_link and not filesystem.isdir(path):
            files[path] = None
        elif is_link or is_hidden(posixpath.basename(path)) or not f"{path}/".startswith(tuple(folders)):
            folders.append(f"{path}/")
            files |= dict.fromkeys(_data_under(filesystem, path))
    return list(files) if files or folders else None


def content(filesystem: Any, folder: str) -> list[tuple[str, bool]]:
    """All that is under a folder, if there is one, for `remove`."""
    filesystem.invalidate_cache()
    return list(_walk(filesystem, folder, lambda name: True)) if filesystem.exists(folder) else []


def remove(filesystem: Any, entries: list[tuple[str, bool]]) -> None:
    """Removes just these files, and then these folders, if the file system has real ones."""

    def remove_file(name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            if _is_misread(filesystem, name):
                bucket = filesystem.split_path(name)[0]
                filesystem.call_s3("delete_object", Bucket=bucket, Key=name[len(bucket) + 1 :])
            else:
                filesystem.rm_file(name)

    for_each(remove_file, [name for name, is_folder in entries if not is_folder])
    filesystem.invalidate_cache()
    for name, is_folder in entries:
        # In a store a folder goes with its last key. Elsewhere, one that has gained a file since it was listed stays.
        with contextlib.suppress(OSError):
            if is_folder and filesystem.isdir(name):
                filesystem.rmdir(name)


def move(filesystem: Any, source: str, target: str) -> None:
    if isinstance(filesystem, LocalFileSystem) or not WILDCARD.search(source):
        filesystem.mv(source, target)
    else:
        filesystem.cp_file(source, target)
        filesystem.rm_file(source)
