"""Selects lines by pattern, time and field."""

import copy
import dataclasses
import datetime
import functools
import io
from collections.abc import Iterable, Iterator
from typing import Any, Literal, TypeAlias, overload

from harc import _native
from harc._input import File, Input, Opener, Shared, is_path, lending

Time: TypeAlias = str | datetime.date | float | None


def time_text(time: Time) -> str | None:
    if isinstance(time, datetime.date):
        return time.isoformat()
    return time if time is None or isinstance(time, str) else f"@{time}"


@dataclasses.dataclass(frozen=True)
class Filter:
    """What to select, in a form that can be sent to another machine.

    Its fields are the options of `lines`, `scan`, Dask and Spark. A new one is added here and in `native/query.rs`.
    """

    grep: bytes | None = None
    since: str | None = None
    until: str | None = None
    ignore_case: bool = False
    fixed: bool = False
    time_field: str | None = None
    time_format: str | None = None
    time_zone: str | None = None
    encoding: str | None = None
    year: int | None = None
    where: str | None = None
    input_format: str | None = None
    extract: tuple[str, ...] = ()
    extract_from: str | None = None
    records: str | None = None
    zone: tuple[str, ...] = ()

    @staticmethod
    def of(grep: str | bytes | None = None, since: Time = None, until: Time = None, **options: Any) -> "Filter":
        """Checks everything, and settles what `today` and `-2h` mean."""
        zones = options.get("zone") or ()
        options["zone"] = (zones,) if isinstance(zones, str) else tuple(zones)
        patterns = options.get("extract")
        options["extract"] = (patterns,) if isinstance(patterns, str) else tuple(patterns or ())
        given = Filter(grep.encode() if isinstance(grep, str) else grep, time_text(since), time_text(until), **options)
        if given.extract_from is not None and not given.extract:
            raise ValueError("extract_from names the field that extract is applied to, so it needs extract")
        if given.records is not None and given.input_format is not None:
            raise ValueError("records says that the records are JSON, so it does not go with input_format")
        since, until = _native.Query(given).ends
        return dataclasses.replace(given, since=since, until=until)

    def among(self, inputs: Iterator[Input]) -> "Filter":
        """Gives ends that have no year the one in which `inputs` together have them."""
        since, until = _native.Query(self).among(inputs)
        return dataclasses.replace(self, since=since, until=until)

    def among_all(self, files: list[Opener], inside: bool) -> "Filter":
        """The same for files that the native code opens, and perhaps for those inside them."""
        since, until = _native.Query(self).among_all(files, inside)
        return dataclasses.replace(self, since=since, until=until)


def _opener(file: File) -> Opener:
    if is_path(file):
        return lending(functools.partial(Input, file))
    source = Shared(file)
    return functools.partial(copy.copy, source)


def text_lines(selection: _native.Selection, errors: str) -> Iterator[str]:
    while piece := selection.read_lines():
        while piece:
            decoded, used = _native.decode_lines(piece, errors, "\n")
            yield from decoded
            piece = piece[used:]


@overload
def lines(
    file: File | Iterable[File],
    grep: str | bytes | None = None,
    since: Time = None,
    until: Time = None,
    *,
    binary: Literal[False] = False,
    **options: Any,
) -> Iterator[str]: ...
@overload
def lines(
    file: File | Iterable[File],
    grep: str | bytes | None = None,
    since: Time = None,
    until: Time = None,
    *,
    binary: Literal[True],
    **options: Any,
) -> Iterator[bytes]: ...
def lines(
    file: File | Iterable[File],
    grep: str | bytes | None = None,
    since: Time = None,
    until: Time = None,
    *,
    binary: bool = False,
    errors: str = "replace",
    inside: bool = False,
    merge: bool = False,
    threads: int = 0,
    **options: Any,
) -> Iterator[str] | Iterator[bytes]:
    """The lines that match `grep` and whose time is from `since` to `until`, each with its newline.

    The file may be a harc, gzip, zstd, xz or bzip2 archive, or plain. The options are `ignore_case`, `fixed`,
    `time_field`, `time_format`, `time_zone`, `year` and `encoding`, as for harcgrep. `where` is a condition on fields, such
    as `status >= 500`, and `input_format`, `extract` or `records` may say what a record is. Doubt about the result is a
    `HarcWarning`.

    Several files are read in turn, or with `merge` interleaved by time, and `inside` reads the files in tars and zips. Each
    line then ends with a newline. `zone="GLOB=ZONE"`, or a list of those, names the time zone of some of them.
    """
    selects = Filter.of(grep, since, until, **options)
    given: Any = file
    is_one = is_path(given) or hasattr(given, "read") or not isinstance(given, Iterable)
    source = Input(given) if is_one and not inside and not merge else None
    files = [] if source else [_opener(each) for each in ([given] if is_one else given)]

    def generate() -> Iterator[Any]:
        try:
            query = _native.Query(selects if source else selects.among_all(files, inside), merge=merge)
            selection = query.run(source, None, threads) if source else query.run_all(files, (inside, merge), threads)
            while binary and (piece := selection.read_lines()):
                yield from io.BytesIO(piece)
            yield from text_lines(selection, errors)
            query.warn_if_empty()
        finally:
            if source:
                source.close()

    return generate()
