"""The `harc` data source for Spark."""

import contextlib
import dataclasses
import json
import posixpath
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import fsspec
import pyarrow
import pyarrow.compute
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceArrowWriter, DataSourceReader, InputPartition, WriterCommitMessage
from pyspark.sql.types import StringType, StructType
from pyspark.taskcontext import TaskContext

import harc
from harc._query import Filter
from harc._tasks import DEFAULT_BLOCKSIZE, plan

__all__ = ["HarcDataSource", "register"]

_TEXT_OPTIONS = ("time_field", "time_format", "time_zone", "encoding")
_FLAG_OPTIONS = ("ignore_case", "fixed")


def register(spark: SparkSession) -> None:
    """Lets the session read and write the format `harc`."""
    spark.dataSource.register(HarcDataSource)


def _check_schema(schema: StructType) -> None:
    if len(schema.fields) != 1 or not isinstance(schema.fields[0].dataType, StringType):
        raise ValueError(f"harc has one column of strings, not {schema.simpleString()}")


def _storage_options(options: Mapping[str, str]) -> dict[str, Any]:
    return dict(json.loads(options.get("storage_options", "{}")))


class _Reader(DataSourceReader):
    def __init__(self, options: Mapping[str, str], column: str) -> None:
        self.column, self.storage_options = column, _storage_options(options)
        self.urls = json.loads(options.get("paths", "[]")) + ([options["path"]] if "path" in options else [])
        if not self.urls:
            raise ValueError("load() needs a path")
        self.blocksize = options.get("blocksize", DEFAULT_BLOCKSIZE)
        others: dict[str, Any] = {name: options.get(name) for name in _TEXT_OPTIONS}
        others |= {name: options.get(name, "").lower() == "true" for name in _FLAG_OPTIONS}
        self.selects = Filter.of(options.get("grep"), options.get("since"), options.get("until"), **others)

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(task) for task in plan(self.urls, self.blocksize, self.selects, self.storage_options)]

    def read(self, partition: InputPartition | None) -> Iterator[Any]:
        # Spark runs one task even if nothing was planned.
        if partition is None:
            return
        with partition.value.run() as selection:
            first = partition.value.first
            while len((buffers := selection.read_rows(first))[0]) > 4:
                rows = pyarrow.StringArray.from_buffers(len(buffers[0]) // 4 - 1, *map(pyarrow.py_buffer, buffers))
                yield pyarrow.RecordBatch.from_arrays([rows], [self.column])
                first = False


@dataclasses.dataclass
class _Written(WriterCommitMessage):
    """The file that one attempt at a partition has finished."""

    partition: int
    path: str


class _Writer(DataSourceArrowWriter):
    """Each attempt writes a file of its own in a folder that readers pass over. Only those that Spark accepts are moved out."""

    def __init__(self, options: Mapping[str, str], overwrite: bool) -> None:
        if "path" not in options:
            raise ValueError("save() needs a path")
        self.filesystem, self.folder = fsspec.core.url_to_fs(options["path"], **_storage_options(options))
        self.overwrite, self.job, self.level = overwrite, uuid.uuid4().hex, int(options.get("level", "6"))
        self.staging = posixpath.join(self.folder, f"_harc-{self.job}")

    def write(self, iterator: Iterator[Any]) -> _Written:
        context = TaskContext.get()
        written = _Written(context.partitionId() if context else 0, posixpath.join(self.staging, uuid.uuid4().hex))
        self.filesystem.makedirs(self.staging, exist_ok=True)
        with self.filesystem.open(written.path, "wb") as file, harc.open(file, "wb", self.level, threads=1) as archive:
            for batch in iterator:
                # As in Spark's text source, a null is an empty line.
                rows = batch.column(0).cast(pyarrow.large_string()).fill_null("")
                nothing, newline = (pyarrow.scalar(text, pyarrow.large_string()) for text in ("", "\n"))
                lines = pyarrow.compute.binary_join_element_wise(rows, nothing, newline)
                if len(lines):
                    archive.write(lines.buffers()[2][: pyarrow.compute.sum(pyarrow.compute.binary_length(lines)).as_py()])
        return written

    def commit(self, messages: list[Any]) -> None:
        self.filesystem.invalidate_cache()
        older = self.filesystem.ls(self.folder, detail=False) if self.overwrite and self.filesystem.exists(self.folder) else []
        moved = []
        try:
            for written in messages:
                moved.append(posixpath.join(self.folder, f"part-{written.partition:05}-{self.job}.harc"))
                self.filesystem.mv(written.path, moved[-1])
        except BaseException:
            self._remove(moved)
            raise
        # The old data goes last, so a failure never leaves neither.
        self._remove([*older, self.staging])

    def abort(self, messages: list[Any]) -> None:
        self._remove([self.staging])

    def _remove(self, paths: list[str]) -> None:
        self.filesystem.invalidate_cache()
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                self.filesystem.rm(path, recursive=True)


class HarcDataSource(DataSource):
    """One row a line, in the column `value`."""

    @classmethod
    def name(cls) -> str:
        return "harc"

    def schema(self) -> str:
        return "value string"

    def reader(self, schema: StructType) -> DataSourceReader:
        _check_schema(schema)
        return _Reader(self.options, schema.fields[0].name)

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        _check_schema(schema)
        return _Writer(self.options, overwrite)
