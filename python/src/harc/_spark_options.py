"""Reads Spark's options, which are all text, and refuses those that would be ignored."""

import dataclasses
import json
import typing
from collections.abc import Mapping
from typing import Any

from harc._columns import DEFAULT_SAMPLE, Wanted
from harc._query import Filter
from harc._tasks import DEFAULT_BLOCKSIZE


def _key(name: str) -> str:
    """Spark writes `ignoreCase` where Python writes `ignore_case`."""
    return name.lower().replace("_", "")


def _value(name: str, text: str, kind: Any) -> Any:
    kinds = typing.get_args(kind) or (kind,)
    try:
        if bool in kinds:
            return {"true": True, "false": False}[text.lower()]
        if list in kinds or dict in kinds:
            return kind(json.loads(text))
        return int(text) if int in kinds else text
    except (KeyError, TypeError, ValueError):
        expected = "true or false" if bool in kinds else "a whole number" if int in kinds else f"a JSON {kind.__name__}"
        # The value is not shown, since storage options hold secrets.
        raise ValueError(f"the option {name} must be {expected}") from None


def _parse(options: Mapping[str, str], kinds: dict[str, Any], action: str) -> dict[str, Any]:
    names, values = {_key(name): name for name in kinds}, {}
    for given, text in options.items():
        name = names.get(_key(given))
        if name is None:
            raise ValueError(f"harc has no option {given} for {action}; it has {', '.join(sorted(kinds))}")
        if name in values:
            raise ValueError(f"the option {name} is given twice")
        values[name] = _value(name, text, kinds[name])
    return values


def includes_path(options: Mapping[str, str]) -> bool:
    """The schema depends on this, and Spark may ask for it before it is known whether it will read or write."""
    return any(_value(name, text, bool) for name, text in options.items() if _key(name) == _key("include_path"))


def has_fields(options: Mapping[str, str]) -> bool:
    return any(_key(name) == "fields" for name in options)


def _wanted(fields: str | None, sample: str | None) -> Wanted | None:
    if fields is None:
        if sample is not None:
            raise ValueError("the option sample needs the option fields")
        return None
    names = None if fields == "*" else _value("fields", fields, list) if fields.startswith("[") else fields
    count = DEFAULT_SAMPLE if sample is None else None if sample.lower() == "none" else _value("sample", sample, int)
    return Wanted.of(names, None, count)


def _no_path(call: str) -> ValueError:
    return ValueError(
        f"{call} needs a path. Spark gives a Python source none of the options of CREATE TABLE, so for SQL use "
        "CREATE TEMPORARY VIEW name USING harc OPTIONS (path '...')"
    )


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    urls: list[str]
    selects: Filter
    blocksize: str
    include_path: bool
    storage_options: dict[str, Any]
    wanted: Wanted | None

    @staticmethod
    def of(options: Mapping[str, str]) -> "ReadOptions":
        own: dict[str, Any] = {"path": str, "paths": list, "blocksize": str, "include_path": bool, "storage_options": dict}
        own |= {"fields": str, "sample": str, "recursiveFileLookup": bool}
        given = _parse(options, own | typing.get_type_hints(Filter), "reading")
        if not given.pop("recursiveFileLookup", True):
            raise ValueError("harc always reads the folders in a folder, so recursiveFileLookup cannot be false")
        urls = given.pop("paths", []) + ([given.pop("path")] if "path" in given else [])
        if not urls:
            raise _no_path("load()")
        blocksize, include_path = given.pop("blocksize", DEFAULT_BLOCKSIZE), given.pop("include_path", False)
        storage_options = given.pop("storage_options", {})
        wanted = _wanted(given.pop("fields", None), given.pop("sample", None))
        if wanted and "extract" not in given and "records" not in given:
            # With a format, planning looks for a table's header, and keeps a table in one piece.
            given.setdefault("input_format", "auto")
        return ReadOptions(urls, Filter.of(**given), blocksize, include_path, storage_options, wanted)


@dataclasses.dataclass(frozen=True)
class WriteOptions:
    url: str
    level: int
    storage_options: dict[str, Any]

    @staticmethod
    def of(options: Mapping[str, str]) -> "WriteOptions":
        given = _parse(options, {"path": str, "level": int, "storage_options": dict}, "writing")
        if not given.get("path"):
            raise _no_path("save()")
        return WriteOptions(given["path"], given.get("level", 6), given.get("storage_options", {}))
