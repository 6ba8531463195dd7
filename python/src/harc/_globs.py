"""What a glob stands for, as in Spark. It needs no fsspec."""

import glob
import os
import re

WILDCARD = re.compile(r"[*?\[]")
_INNERMOST_BRACES = re.compile(r"\{([^{}]*)\}")
_CLASS = re.compile(r"\[([!^]?)(.[^]]*)\]")


def is_hidden(name: str) -> bool:
    """Spark's rule for markers and unfinished output. A name such as `_key=1` is that of a partition."""
    return name.startswith(".") or name.startswith("_") and "=" not in name or name.endswith("._COPYING_")


def _alternatives(pattern: str) -> list[str]:
    if not (braces := _INNERMOST_BRACES.search(pattern)):
        return [pattern]
    chosen = (pattern[: braces.start()] + choice + pattern[braces.end() :] for choice in braces[1].split(","))
    return list(dict.fromkeys(one for each in chosen for one in _alternatives(each)))


def readings(pattern: str) -> list[tuple[str, ...]]:
    """The sets of globs to try in turn: braces may be part of a name, or else `{a,b}` stands for two."""
    return list(dict.fromkeys([(pattern,), tuple(_alternatives(pattern))]))


def with_python_classes(pattern: str) -> str:
    """Hadoop and the shells write `[^a]` for Python's `[!a]`."""
    return _CLASS.sub(lambda found: f"[{found[1] and '!'}{found[2]}]", pattern)


def hides(pattern: str, path: str) -> bool:
    """Whether a path that a glob matches has a hidden name which the glob does not spell out."""
    parts = pattern.split("/")
    fixed = next((index for index, part in enumerate(parts) if WILDCARD.search(part)), len(parts))
    return any(is_hidden(part) and part not in parts[fixed:] for part in path.split("/")[fixed:])


def _local_matches(pattern: str) -> list[str]:
    if os.path.exists(pattern):
        return [pattern]
    pattern = with_python_classes(os.path.expanduser(pattern)).replace(os.sep, "/")
    return [path for path in sorted(glob.glob(pattern, recursive=True)) if not hides(pattern, path.replace(os.sep, "/"))]


def local_paths(pattern: str) -> list[str]:
    """The files and folders that a path or a glob stands for, each once."""
    for globs in readings(pattern):
        if paths := [path for one in globs for path in _local_matches(one)]:
            return list(dict.fromkeys(paths))
    return []
