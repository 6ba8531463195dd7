"""Patterns of messages, and statistics of fields."""

import datetime
import json
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from harc import _native
from harc._input import File, Opener, lending
from harc._query import Filter, Time, time_text
from harc._scan import openers_of

Row: TypeAlias = dict[str, Any]

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


def _interval(interval: str | datetime.timedelta) -> datetime.timedelta:
    if isinstance(interval, datetime.timedelta):
        return interval
    if not re.fullmatch(r"([0-9]+[smhdw])+", interval):
        raise ValueError(f"{interval!r} is not an interval such as '30s', '5m', '1h30m', '1d' or '1w'")
    return datetime.timedelta(seconds=sum(int(count) * _SECONDS[unit] for count, unit in re.findall(r"([0-9]+)(.)", interval)))


def _datetime(text: str) -> datetime.datetime:
    """Python 3.10 reads only fractions of three or six digits."""
    return datetime.datetime.fromisoformat(re.sub(r"\.\d+", lambda fraction: fraction[0].ljust(7, "0")[:7], text))


def _prepare(
    paths: File | Iterable[File], inside: bool, storage_options: dict[str, Any] | None, options: dict[str, Any]
) -> tuple[_native.Query, list[Opener]]:
    selects, files = Filter.of(**options), list(map(lending, openers_of(paths, storage_options)))
    return _native.Query(selects.among_all(files, inside)), files


def _rows(query: _native.Query, answer: tuple[list[str], bytes], times: list[str]) -> list[Row]:
    query.warn_if_empty()
    columns, rows = answer
    named = [dict(zip(columns, row, strict=True)) for row in json.loads(rows)]
    for row in named:
        row.update((name, _datetime(row[name])) for name in times if row[name] is not None)
    return named


def patterns(
    paths: File | Iterable[File],
    *,
    new_since: Time = None,
    top: int | None = None,
    inside: bool = False,
    threads: int = 0,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> list[Row]:
    """Each kind of message in files, folders or globs, the most frequent first.

    A row has `count`, `first`, `last`, `pattern` and `example`. The times are datetimes, or `None` in a log without stamps.
    `new_since` keeps the patterns that were first seen from then on. The other options are those of `scan`.
    """
    query, files = _prepare(paths, inside, storage_options, options)
    return _rows(query, _native.find_patterns(query, (files, inside, threads), time_text(new_since), top), ["first", "last"])


def stats(
    paths: File | Iterable[File],
    statistics: str | Iterable[str] = "count",
    by: str | Iterable[str] = (),
    *,
    histogram: str | datetime.timedelta | None = None,
    top: int | None = None,
    inside: bool = False,
    threads: int = 0,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> list[Row]:
    """Statistics such as `count, avg(ms), p99(ms), distinct(user)`, with a row for each value of the fields `by`.

    The most frequent group comes first, and `top` keeps that many. With `histogram`, such as `"1h"`, each row is also of one
    interval, whose start is the datetime `time`. The other options are those of `scan`.
    """
    listed = statistics if isinstance(statistics, str) else ", ".join(statistics)
    fields, interval = [by] if isinstance(by, str) else list(by), None if histogram is None else _interval(histogram)
    if top is not None and interval is not None and not fields:
        raise ValueError("top keeps the most frequent groups, so it needs by")
    query, files = _prepare(paths, inside, storage_options, options)
    answer = _native.sum_up(query, (files, inside, threads), listed, fields, interval, top)
    return _rows(query, answer, [] if interval is None else ["time"])
